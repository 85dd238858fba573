import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import evt
from evt.distributions.counts import Clustered
from evt.projection.engines.engine import Engine
from evt.projection.engines.simulation import SimulatedYear
from evt.projection.model.claims_model import ClaimsModel
from evt.projection.model.portfolio import Portfolio
from evt.projection.model.severity import Severity
from evt.reinsurance.cession import cede
from evt.reinsurance.losses import Claims, Years
from evt.reinsurance.payments import UNTIMED
from evt.reinsurance.treaties.per_risk_xl import PerRiskXL
from tests.programmes import programmes, treaties_of

RISKS = Portfolio(np.array([3.0, 20.0, 150.0]), np.array([0.5, 0.4, 0.1]))
COUNTS = [evt.Poisson(4), evt.NegativeBinomial(150, 600), Clustered(evt.Poisson(60), 2, evt.NegativeBinomial(15, 150))]
YEARS = 20_000


def by_risk(count):
    return ClaimsModel.of(count, Severity(evt.Lomax(1.5, 0.5), "damage_ratio", RISKS, slope=0.5, reference=20))


def plain(count, law):
    return ClaimsModel.of(count, Severity(law))


def outcome(model, terms, choice="auto", years=YEARS):
    return next(Engine(1000, 0.1, choice, years).price(model, [treaties_of(terms)]))[1:]


@given(programmes(lattice=True), st.sampled_from(COUNTS))
def test_the_two_engines_agree_within_their_errors(terms, count):
    (exact, lattice), (sampled, simulated) = (
        outcome(by_risk(count), terms, choice) for choice in ("lattice", "simulation")
    )
    assert sampled.net_mean == pytest.approx(exact.net_mean, rel=1e-4, abs=4 * sampled.error)
    assert simulated.costs.mean() == pytest.approx(
        exact.net_mean, abs=4.5 * exact.net_sd / math.sqrt(YEARS) + 1e-4 * exact.net_mean
    )
    for p in (0.1, 0.005):
        margin = 4.5 * math.sqrt(p / YEARS)
        low, high = lattice.isf(np.array([p + margin, p - margin]))
        assert 0.999 * low <= simulated.isf(np.array([p]))[0] <= 1.001 * high


def plain_years(count, seed=5):
    """Every claim drawn singly, straight from scipy."""
    rng = np.random.default_rng(seed)
    alone, events = rng.poisson(count.alone.mean(), YEARS), rng.poisson(count.events, YEARS)
    sizes = 2 + stats.nbinom(15**2 / 135, 0.1).rvs(events.sum(), rng)
    year = np.append(np.repeat(np.arange(YEARS), alone), np.repeat(np.repeat(np.arange(YEARS), events), sizes))
    event = np.append(np.full(alone.sum(), -1), np.repeat(np.arange(len(sizes)), sizes))
    order = np.argsort(year, kind="stable")
    insured = rng.choice(RISKS.sum_insured, len(year), p=RISKS.chance)
    loss = np.minimum(stats.lomax(1.5, 0, 0.5).rvs(len(year), rng) * (insured / 20) ** 0.5, insured)
    return Years(Claims(loss, insured, payments=UNTIMED, expense_share=None), year[order], YEARS, event[order])


@pytest.mark.parametrize(
    "terms",
    [
        [
            {"type": "surplus", "line": 10},
            {"type": "per_risk_xl", "priority": 2, "limit": 5, "reinstatements": [0]},
            {"type": "cat_xl", "priority": 10, "limit": 15},
        ],
        [{"type": "per_risk_xl", "priority": 0.3, "limit": 3, "aggregate_deductible": 15}],
        [{"type": "ecomor", "count": 5}],
        [{"type": "surplus", "line": 3}, {"type": "largest_claims", "count": 3}],
        [{"type": "stop_loss", "priority": 30}, {"type": "per_risk_xl", "priority": 0.3}],
        [{"type": "per_risk_xl", "priority": 0.3, "aggregate_deductible": 25}, {"type": "largest_claims", "count": 3}],
        [{"type": "cat_xl", "priority": 0.5, "limit": 2}],
    ],
)
def test_bundled_small_claims_give_what_single_claims_give(terms):
    priced, year = outcome(by_risk(COUNTS[2]), terms)
    single = cede(treaties_of(terms), plain_years(COUNTS[2]))
    for cover, recovery in zip(priced.covers, single.recoveries, strict=True):
        assert cover.recoveries.mean == pytest.approx(
            recovery.yearly.mean(), abs=5 * recovery.yearly.std() / math.sqrt(YEARS)
        )
    assert year.sf(np.quantile(single.yearly_net, [0.5, 0.95])) == pytest.approx([0.5, 0.05], abs=0.015)


@pytest.mark.parametrize("choice", ["lattice", "simulation"])
def test_a_quota_share_shrinks_the_sizes_and_not_the_count(choice):
    _, year = outcome(plain(evt.Poisson(3), evt.Empirical([10])), [{"type": "quota_share", "ceded": 0.6}], choice)
    assert year.sf(np.array([0.0, 8.0, 11.9])) == pytest.approx(stats.poisson(3).sf([0, 2, 2]), abs=0.01)


@pytest.mark.parametrize("choice", ["lattice", "simulation"])
def test_a_million_claims_a_year(choice):
    _, year = outcome(plain(evt.Poisson(1e6), evt.Exponential(1)), [], choice)
    assert year.sf(stats.ncx2.isf([0.5, 0.05], 1e-9, 2e6) / 2) == pytest.approx([0.5, 0.05], abs=0.01)


def test_a_candidate_meets_the_same_years_whatever_else_is_searched():
    model, layers = (
        by_risk(COUNTS[1]),
        [treaties_of([{"type": "per_risk_xl", "priority": x, "limit": 9, "reinstatements": []}]) for x in (5, 9)],
    )
    engine = Engine(1000, simulated_years=5000)
    alone, together = (list(engine.price(model, each))[-1][2].costs for each in (layers[1:], layers))
    assert np.array_equal(alone, together)
    assert not np.array_equal(alone, next(replace(engine, seed=2).price(model, layers[1:]))[2].costs)


def test_the_chances_of_attaching_and_exhausting():
    """Of the rare claims above 4, a quarter pass 8. Two of them in a year can use up the layer together."""
    model, layer = plain(evt.Poisson(0.02), evt.Pareto(2, 1)), {"type": "per_risk_xl", "priority": 4, "limit": 4}
    endless, once = (outcome(model, [layer | more])[0].covers[0].recoveries for more in ({}, {"reinstatements": []}))
    assert (once.attaches, once.exhausts) == pytest.approx(-np.expm1([-0.02 / 16, -0.02 / 64]), rel=0.005)
    assert endless.attaches == once.attaches and math.isnan(endless.exhausts)


def test_the_lattice_refuses_what_it_cannot_follow():
    with pytest.raises(evt.InputError, match="auto"):
        outcome(by_risk(COUNTS[0]), [{"type": "ecomor", "count": 2}], "lattice")


def test_equal_claims_still_have_largest_ones():
    priced, _ = outcome(plain(evt.Poisson(1500), evt.Empirical([1])), [{"type": "largest_claims", "count": 3}])
    assert priced.covers[0].recoveries.mean == pytest.approx(3, rel=1e-4)


def test_simulation_does_not_hide_an_infinite_mean_or_variance():
    model = plain(COUNTS[2], evt.GPD(1.2, 1))
    with pytest.raises(evt.InputError, match="without a mean"):
        outcome(model, [{"type": "cat_xl", "priority": 20, "minimum_risks": 2}])
    priced, _ = outcome(model, [{"type": "largest_claims", "count": 1, "premium": 5}])
    assert priced.net_mean < math.inf == priced.net_sd  # the second largest claim has shape 0.6


def test_a_variance_that_comes_from_far_out_is_kept():
    assert outcome(plain(evt.Poisson(10), evt.GPD(0.49, 1)), [])[0].net_sd == pytest.approx(
        math.sqrt(20 / (0.51 * 0.02)), rel=1e-3
    )


@pytest.mark.parametrize("years", [1, 63, 1000, 20_001])
@pytest.mark.parametrize("chance", [0.0, 0.0013, 0.0051, 0.0199, 0.0303, 0.61, 1.0])
def test_simulated_quantiles_are_those_of_all_the_years(years, chance):
    drawn = np.random.default_rng(years).pareto(1.5, years)
    misleading = np.where(np.arange(years) % 64 == 0, drawn + 1e6, drawn)
    for costs in (drawn, drawn.round(), np.minimum(drawn, 3), np.sort(drawn), misleading):
        expected = np.quantile(costs, 1 - chance, method="inverted_cdf")
        assert SimulatedYear(costs).isf(np.array([chance]))[0] == expected


def test_layers_asked_of_the_same_years_in_any_order_each_get_their_own_claims():
    rng = np.random.default_rng(5)
    loss, year = rng.pareto(1.2, 4000), np.sort(rng.integers(50, size=4000))
    years = Years(Claims(loss, np.full(4000, np.nan), payments=UNTIMED, expense_share=None), year, 50)
    for priority in (2, 2.1, 2.4, 2.2, 3, 3.5, 2.9, 9, 1):
        cession = cede((PerRiskXL(priority=priority, limit=5),), years, by_claim=True)
        paid = np.clip(loss - priority, 0, 5)
        assert cession.net == pytest.approx(loss - paid)
        assert cession.recoveries[0].yearly == pytest.approx(np.bincount(year, paid))
