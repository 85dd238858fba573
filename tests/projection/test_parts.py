"""A year of several parts and kinds, against a plain simulation that shares no code with the engines."""

import math

import numpy as np
import pytest

import evt
from evt.distributions.counts import Once
from evt.projection.engines.engine import Engine
from evt.projection.model.claims_model import ClaimsModel, LossComponent, YearKind
from evt.projection.model.severity import Severity
from evt.reinsurance.losses import Form
from tests.programmes import treaties_of

YEARS = 40_000
MODEL = ClaimsModel(
    (
        LossComponent("fire", evt.Poisson(70), Severity(evt.Lognormal(0, 1), maximum_loss=30)),
        LossComponent("marine", evt.Poisson(3), Severity(evt.Exponential(8))),
        LossComponent("small", Once(), Severity(evt.Gamma(100, 0.5)), Form.ATTRITIONAL),
        LossComponent("quake", evt.Poisson(0.2), Severity(evt.Exponential(60)), Form.CATASTROPHE),
    ),
    (YearKind(0.7), YearKind(0.3, counts={"fire": 1.2, "marine": 2.0}, sizes={"fire": 1.5, "small": 1.1})),
)


def plain_year(rng):
    bad = rng.random() < 0.3
    fire = np.minimum((1.5 if bad else 1) * rng.lognormal(0, 1, rng.poisson(84 if bad else 70)), 30)
    marine = rng.exponential(8, rng.poisson(6 if bad else 3))
    return np.append(fire, marine), (1.1 if bad else 1) * rng.gamma(100, 0.5), rng.exponential(60, rng.poisson(0.2))


@pytest.fixture(scope="module")
def years():
    rng = np.random.default_rng(3)
    return [plain_year(rng) for _ in range(YEARS)]


def gross(risks, small, quakes):
    return risks.sum() + small + quakes.sum()


def after_xl(risks, small, quakes):
    return gross(np.minimum(risks / 2, 2), small / 2, quakes / 2)


def after_cat_xl(risks, small, quakes):
    return gross(risks, small, np.minimum(quakes, 10))


def after_largest(risks, small, quakes):
    return gross(np.sort(risks)[:-2], small, quakes)


def after_stop_loss(risks, small, quakes):
    total = gross(risks, small, quakes)
    return total - min(max(total - 220, 0), 50)


HALF_AND_XL = [{"type": "quota_share", "ceded": 0.5}, {"type": "per_risk_xl", "priority": 2}]
STOP_LOSS = [{"type": "stop_loss", "priority": 220, "limit": 50}]
ON_BOTH = [([], gross), (HALF_AND_XL, after_xl), (STOP_LOSS, after_stop_loss)]


@pytest.mark.parametrize(
    ("terms", "net_of", "engine"),
    [
        *((terms, net_of, engine) for terms, net_of in ON_BOTH for engine in ("lattice", "simulation")),
        ([{"type": "cat_xl", "priority": 10, "minimum_risks": 5}], after_cat_xl, "simulation"),
        ([{"type": "largest_claims", "count": 2}], after_largest, "simulation"),
    ],
)
def test_each_treaty_sees_its_own_parts_of_the_year(years, terms, net_of, engine):
    net = np.array([net_of(*year) for year in years])
    _, priced, year = next(Engine(400, 0.0, engine, YEARS).price(MODEL, [treaties_of(terms)]))
    assert priced.net_mean == pytest.approx(net.mean(), abs=4 * net.std() / math.sqrt(YEARS))
    assert priced.net_sd == pytest.approx(net.std(), rel=0.03)
    for p in (0.9, 0.1, 0.005):
        assert year.sf(np.quantile(net, [1 - p]))[0] == pytest.approx(p, abs=4 * math.sqrt(2 * p * (1 - p) / YEARS))


def test_a_catastrophe_is_no_claim_on_one_risk():
    model = ClaimsModel((MODEL.components[0], *MODEL.components[2:]))
    assert (model.largest_claim, model.events_a_year) == (30, 0.2)
    assert model.component_means[1:] == pytest.approx([50, 12], rel=1e-6)
