import numpy as np
import pandas as pd
import pytest

import evt
from evt.projection.fitting.draws import Draws
from evt.study import pipeline
from tests.support import listing, saved, shared, stated

QUICK = {"model.stress": [], "model.trend": False, "decision.sensitivity": False}
CAT_XL = [{"type": "cat_xl", "priority": 5e5, "limit": 1e6}]
GPD = {"family": "gpd", "shape": 0.4, "scale": 1, "location": 0.2}


def fitted(frame, folder, **settings):
    return evt.project(evt.load_study(saved(frame, folder), QUICK | settings))._findings.lines[0].projection.fit


def recovered(file):
    return (
        pipeline.cede(evt.load_study(file, {"programmes": [{"treaties": CAT_XL}]}))
        .cessions[0]
        .treaties["recoveries"][0]
    )


@pytest.mark.parametrize(("later", "expected"), [("2021-01-01", 7e5), ("2021-07-01", 2e5)])
def test_an_event_is_one_across_new_year_unless_its_name_was_only_used_again(tmp_path, later, expected):
    storm = pd.DataFrame(
        {"date": pd.to_datetime(["2020-12-30", "2020-12-31", later, later]), "amount": 3e5, "event": "7"}
    )
    assert recovered(saved(pd.concat([listing(50), storm]), tmp_path)) == pytest.approx(expected)


def test_the_storm_at_new_year():
    assert recovered(shared("inputs/answers/storm_at_new_year.csv")) == pytest.approx(7e5)


def with_events(events, claims, size):
    rng = np.random.default_rng(4)
    alone = pd.DataFrame({"year": rng.integers(2010, 2020, 600), "amount": rng.lognormal(8, 1, 600)})
    event = np.repeat(np.arange(events), claims)
    inside = {
        "year": 2010 + event % 10,
        "amount": size * rng.lognormal(8, 1, len(event)),
        "event": [f"E{n}" for n in event],
    }
    return pd.concat([alone, pd.DataFrame(inside)])


@pytest.mark.parametrize(("events", "size"), [(4, 6.0), (20, 6.0), (20, 0.2)])
def test_claims_in_events_keep_their_own_size(tmp_path, events, size):
    frame = with_events(events, 20, size)
    observed = frame.groupby(frame["event"].notna())["amount"].sum() / 10
    assert fitted(frame, tmp_path).model.component_means == pytest.approx(list(observed), rel=0.1)
    assert (
        len(fitted(frame, tmp_path, format=1).model.components)
        == len(fitted(with_events(events, 20, 1), tmp_path).model.components)
        == 1
    )


def test_five_events_say_little_of_their_rate_however_many_claims_there_are(tmp_path):
    counts = Draws.of(fitted(with_events(5, 20, 1), tmp_path), 2000, np.random.default_rng(0), adverse=True).counts
    assert np.quantile(counts.events, [0.05, 0.95]) == pytest.approx([0.229, 0.984], rel=0.02)  # chi-squared(11) / 20
    assert counts.extra.std() > 18 * np.sqrt(1 / 90) and counts.alone.std() < 0.07 * 60


def test_dispersion_is_in_doubt_where_only_a_test_kept_poisson(tmp_path):
    frame = listing(250).drop(columns="date").assign(year=np.repeat(np.arange(2015, 2020), [40, 61, 50, 42, 57]))
    tested, told = (fitted(frame, tmp_path, **{"model.frequency": family}) for family in ("auto", "poisson"))
    doubts = [fit.count.draws(500, np.random.default_rng(0), True).contagion for fit in (tested, told)]
    assert tested.count.family == "poisson" and 0.3 < (doubts[0] > 0).mean() < 0.7 and not doubts[1].any()


@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize("larger_above", [1, 4, 20])
def test_policy_limits_are_put_back_in_their_own_mix(tmp_path, distinct, larger_above):
    rng = np.random.default_rng(2)
    high = rng.random(2000) < 0.1
    limit = np.where(high, 5e6, 1e5) * (rng.uniform(0.8, 1.2, 2000) if distinct else 1)
    amount = np.minimum(rng.lognormal(10, 1.3, 2000) * np.where(high, larger_above, 1), limit)
    model = fitted(
        pd.DataFrame({"year": rng.integers(2018, 2020, 2000), "amount": amount, "limit": limit}), tmp_path
    ).model
    assert model.mean() == pytest.approx(amount.sum() / 2, rel=0.1) and model.largest_claim <= limit.max() * (1 + 1e-12)
    large = (amount > 1.2e5).sum()
    assert 2000 * model.discretised.weights @ (model.discretised.claims.loss > 1.2e5) == pytest.approx(
        large, abs=2 * large**0.5
    )


def test_the_policy_limits_listing():
    model = evt.project(evt.load_study(shared("inputs/answers/policy_limits.csv"), QUICK))
    assert model.to_dict()["projection"]["mean"] == pytest.approx(6.70e6, rel=0.1)


def test_lone_claims_and_events_use_up_a_deductible_in_order_of_time():
    """79.33 +- 0.03 is from a simulation of every claim at its own time, made outside the project."""
    model = {"severity": GPD, "maximum_loss": 500, "frequency": {"mean": 80}, "simulated_years": 200_000}
    model["events"] = {"frequency": 1, "claims": 25, "variance": 400}
    treaties = [
        {"type": "per_risk_xl", "priority": 1, "limit": 20, "aggregate_deductible": 20},
        {"type": "cat_xl", "priority": 25, "limit": 150, "minimum_risks": 2},
    ]
    row = evt.project(evt.Study(model=model, company={"capital": 0, "premium": 1e3})).evaluate(treaties).iloc[0]
    assert row["net_mean"] == pytest.approx(79.33, abs=3 * np.hypot(0.03, row["net_mean_error"]))


def ruined_paths(years, events, paths=60_000):
    """The share of paths ruined, with every claim at its own time. Each year draws its own rate."""
    rng, capital, ruined = np.random.default_rng(8), np.full(paths, 35.0), np.zeros(paths, bool)
    for _ in range(years):
        mean = 60 - 10 * events
        path = np.repeat(np.arange(paths), rng.poisson(rng.gamma(40, mean / 40, paths)))
        time, struck = rng.random(len(path)), np.repeat(np.arange(paths), rng.poisson(events, paths))
        sizes = 2 + rng.poisson(8, len(struck))
        path, time = (
            np.append(path, np.repeat(struck, sizes)),
            np.append(time, np.repeat(rng.random(len(struck)), sizes)),
        )
        order = np.argsort(path + time)
        path, time, claims = path[order], time[order], np.minimum(0.2 + (rng.random(len(path)) ** -0.4 - 1) / 0.4, 8)
        totals = np.bincount(path, claims, paths)
        so_far = np.cumsum(claims) - (np.cumsum(totals) - totals)[path]
        ruined[path[capital[path] + 120 * time < so_far]] = True
        capital += 120 - totals
    return ruined.mean()


def uneven(horizon, events):
    model = {
        "severity": GPD,
        "maximum_loss": 500,
        "frequency": {"family": "negative_binomial", "mean": 60, "variance": 150},
    }
    model |= {"events": {"frequency": events, "claims": 10}} if events else {}
    cover = [{"type": "per_risk_xl", "priority": 8, "premium": 12}]
    study = stated(cover, model, 35, 132, ruin_basis="continuous", horizon=horizon)
    return evt.with_settings(study, {"ruin": {"capitals": [35], "horizons": [horizon]}})


@pytest.mark.parametrize(("horizon", "events"), [(1, 0), (3, 0), (1, 1)])
def test_continuous_ruin_follows_uneven_years_and_events(horizon, events):
    found, truth = evt.ruin_study(uneven(horizon, events)).to_dict(), ruined_paths(horizon, events)
    row = next(each for each in found["ruin"]["table"] if (each["programme"], each["basis"]) == ("p", "continuous"))
    for ruin in (found["candidates"][1]["ruin_probability"], row["value"]):
        assert ruin == pytest.approx(truth, abs=3 * np.sqrt(truth / 60_000))


def test_gamma_mixed_arrivals():
    """3.69% +- 0.07 is from a simulation made outside the project."""
    assert evt.run(uneven(1, 0)).candidates["ruin_probability"][1] == pytest.approx(0.0369, abs=0.0014)
