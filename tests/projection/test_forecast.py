"""The level of next year: the forecast itself, and what a study makes of it."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import evt
from evt.projection.fitting import drift
from evt.projection.fitting.drift import Counts, Forecast, Movement, Prior, Readings
from tests.support import codes, command, pages, saved, shared

PRIOR = Prior(trend=0.02, trend_sd=0.04, step=0.05, shock=0.05)
AGE = np.arange(4.0, -1, -1)
QUICK = {"model.stress": [], "decision.sensitivity": False}


def prior_paths(size=400_000):
    """Log levels of five years and the next, drawn from the prior as docs/methods.md states it, less their start."""
    rng = np.random.default_rng(0)
    moves, pace = rng.random(size) < 0.75, np.where(rng.random(size) < 0.05, 4, 1)
    trend = moves * (0.02 + 0.04 * pace * rng.standard_normal(size))
    step = moves * pace * rng.lognormal(np.log(0.05), 0.8, size)
    shock = moves * (rng.random(size) < 0.5) * rng.lognormal(np.log(0.05), 0.8, size)
    steps, shocks = rng.standard_normal((2, size, 6))
    return trend[:, None] * np.arange(6) + step[:, None] * steps.cumsum(axis=1) + shock[:, None] * shocks


@pytest.mark.parametrize("counts", [[48, 55, 50, 44, 53], [30, 42, 45, 58, 66], [5, 3, 8, 4, 9]])
def test_the_forecast_of_counts_is_the_posterior_found_by_brute_force(counts):
    counts, paths = np.array(counts, float), prior_paths()
    # Under a flat prior on the log of the start, the start is gamma, and the counts given their sum are multinomial.
    scale = special.logsumexp(paths[:, :5], axis=1)
    weights = special.softmax((paths[:, :5] - scale[:, None]) @ counts)
    level = paths[:, 5] - scale + special.digamma(counts.sum()) - np.log(counts.mean())
    variance = weights @ (level - weights @ level) ** 2 + special.polygamma(1, counts.sum())
    best = Forecast(Movement(Counts(AGE, counts, np.full(5, counts.mean())), PRIOR)).best
    assert best.centre == pytest.approx(weights @ level, abs=0.005 + 0.5 / counts.sum())
    assert best.sd == pytest.approx(np.sqrt(variance), rel=0.06)


def test_the_chance_that_the_last_year_is_short_is_that_found_by_brute_force():
    values, paths = np.array([0.05, 0.0, 0.1, 0.05, -0.35]), prior_paths()[:, :5]
    rng = np.random.default_rng(1)
    kind = rng.choice(3, len(paths), p=[1 / 3] * 3)
    seen = paths - np.abs(0.8 * rng.standard_normal((len(paths), 1))) * np.array([0 * AGE, AGE == 0, 0.5**AGE])[kind]
    gaps = values - seen
    weights = np.exp(-50 * gaps.var(axis=1) * 5) * np.array([0.9, 0.05, 0.05])[kind]
    forecast = Forecast(Movement(Readings(AGE, values, np.full(5, 100.0)), PRIOR))
    assert forecast.chance_short == pytest.approx(weights[kind > 0].sum() / weights.sum(), abs=0.02)


def test_the_gamma_law_has_the_median_and_the_one_in_20_level():
    forecast = Forecast(Movement(Counts(AGE[3:], np.array([60.0, 600]), np.full(2, 330.0)), PRIOR))
    (mean, contagion), best = forecast.as_gamma, forecast.best
    quantiles = stats.gamma(1 / contagion, scale=mean * contagion).ppf([0.5, 0.95])
    assert np.log(quantiles) == pytest.approx(stats.norm(best.centre, best.sd).ppf([0.5, 0.95]))
    assert drift._grid(PRIOR)[:, 0].sum() == pytest.approx(1)


def years_of(counts, levels=None, seed=0):
    year = np.repeat(np.arange(len(counts)), counts)
    amount = np.random.default_rng(seed).lognormal(8, 1, len(year))
    return pd.DataFrame({"year": 2010 + year, "amount": amount * (1 if levels is None else np.array(levels)[year])})


def projected(frame, folder, **settings):
    study = evt.load_study(
        saved(frame, folder), QUICK | {key.replace("__", "."): each for key, each in settings.items()}
    )
    return evt.project(study).to_dict()


GROWING = np.round(400 * 1.08 ** np.arange(10)).astype(int)
DEARER = 1.06 ** np.arange(10)
TRUE_MEAN = 400 * 1.08**10 * 1.06**10 * np.exp(8.5)


def test_the_trends_of_count_and_size_are_told_apart(tmp_path):
    found = projected(years_of(GROWING, DEARER), tmp_path)["projection"]
    assert (found["trend"]["count"], found["trend"]["size"]) == pytest.approx((0.08, 0.06), abs=0.015)
    assert found["mean"] == pytest.approx(TRUE_MEAN, rel=0.08) and found["parts"][0]["mean"] == pytest.approx(
        found["mean"]
    )


def test_what_is_stated_is_used_first_and_narrows_the_doubt(tmp_path):
    frame, exposure = years_of(GROWING, DEARER), {2010 + year: 1.08**year for year in range(11)}
    bare, told = (
        projected(frame, tmp_path, **each)["projection"]
        for each in ({}, {"claims__inflation": 0.06, "claims__exposure": exposure})
    )
    assert (told["trend"]["count"], told["trend"]["size"]) == pytest.approx((0, 0), abs=0.005)
    assert told["mean"] == pytest.approx(TRUE_MEAN, rel=0.04) and told["trend"]["sd"] < 0.7 * bare["trend"]["sd"]


def test_a_stated_frequency_or_law_stays_certain(tmp_path):
    frame, law = years_of(GROWING, DEARER), {"family": "exponential", "mean": 10}
    counted = projected(frame, tmp_path, model__frequency={"mean": 30})["projection"]
    assert (counted["frequency"]["mean"], counted["frequency"]["variance"]) == pytest.approx((30, 30))
    sized = projected(frame, tmp_path, model__severity=law)["projection"]
    assert sized["mean"] == pytest.approx(10 * sized["frequency"]["mean"]) and sized["trend"]["size"] == 0


def test_without_a_trend_next_year_is_the_average(tmp_path):
    found = projected(years_of(GROWING), tmp_path, model__trend=False)
    assert found["projection"]["frequency"]["mean"] == pytest.approx(GROWING.mean())
    assert {"frequency_trend", "back_test_too_low"} <= set(codes(found["warnings"]))


def test_sizes_grow_above_a_reporting_threshold_that_stays(tmp_path):
    frame = years_of([300] * 10, DEARER).assign(amount=lambda each: each["amount"] + 1e4)
    model = evt.project(evt.load_study(saved(frame, tmp_path), QUICK | {"claims.reporting_threshold": 1e4}))
    claims = model._findings.lines[0].projection.fit.model
    assert claims.mean() / claims.claims_a_year == pytest.approx(1e4 + 1.06**10 * np.exp(8.5), rel=0.04)
    assert claims.claim_exceeded(0.999) == pytest.approx(1e4, rel=0.05)


@pytest.mark.parametrize(
    ("counts", "levels"),
    [([200] * 9 + [145], None), ([200] * 7 + [180, 150, 110], None), ([200] * 10, [1] * 7 + [0.9, 0.75, 0.55])],
)
def test_the_safety_test_does_not_rely_on_a_fall(tmp_path, counts, levels):
    """The true year has 200 claims at the old level."""
    stated = {"frequency": {"mean": 200}, "severity": {"family": "lognormal", "mu": 8, "sigma": 1}}
    cover, company = [{"type": "per_risk_xl", "priority": 2e4, "premium": 1e5}], {"capital": 1e5, "premium": 1.06e6}
    truth = evt.project(evt.Study(model=stated, company=company)).evaluate(cover)["ruin_probability"][0]
    model = evt.project(evt.load_study(saved(years_of(counts, levels), tmp_path), QUICK | {"company": company}))
    assert model.evaluate(cover)["ruin_probability_upper"][0] > truth > 0.005


def test_the_best_estimate_may_follow_a_fall_and_says_so(tmp_path):
    found = projected(years_of([200] * 10, [1] * 7 + [0.9, 0.75, 0.55]), tmp_path)
    assert found["projection"]["trend"]["over_past"] < 0.95 and "recent_fall" in codes(found["warnings"])


def test_each_year_of_the_back_test_knows_only_earlier_years(tmp_path):
    frame = years_of([40, 45, 38, 50, 47, 52, 44, 49])
    changed = frame.assign(amount=frame["amount"].mask(frame["year"] == 2016, 5 * frame["amount"]))
    first, second = (projected(each, tmp_path)["projection"]["back_test"] for each in (frame, changed))
    assert [row["year"] for row in first] == list(range(2013, 2018)) and first[:3] == second[:3]
    assert first[3]["median"] == second[3]["median"] and second[3]["percentile"] > 0.99
    assert first[3]["observed"] == pytest.approx(frame.loc[frame["year"] == 2016, "amount"].sum())
    alone = projected(frame[frame["year"] < 2016], tmp_path)["projection"]["quantiles"]
    assert (first[3]["low"], first[3]["high"]) == pytest.approx((alone["0.05"], alone["0.95"]), rel=0.005)


def test_the_answer_says_what_it_stands_on(tmp_path):
    run = [
        "run",
        saved(years_of([50] * 6), tmp_path),
        "--capital",
        1e5,
        "--premium",
        4e5,
        "--out",
        tmp_path,
    ]
    run += ["--set", "decision.sensitivity=false", "--set", "programmes=[{treaties=[{type='quota_share',ceded=0.2}]}]"]
    command(*run)
    said, _, _ = " ".join(pages(tmp_path / "report.pdf")).partition("Technical appendix")
    assert all(
        text in said
        for text in ("Trend a year", "no inflation", "portfolio that grows", "will not develop", "no expenses")
    )
    command(*run, "--set", "model.trend=false", "--set", "claims.inflation=0", "--set", "company.admin_expense=0")
    said, _, _ = " ".join(pages(tmp_path / "report.pdf")).partition("Technical appendix")
    assert (
        "No trend" in said
        and "Only assumed: a portfolio of unchanged size, claims that will not develop further." in said
    )


def test_tenfold_growth_is_not_averaged_away():
    found = evt.project(evt.load_study(shared("inputs/answers/tenfold_growth.csv"), QUICK)).to_dict()
    assert found["projection"]["quantiles"]["0.25"] < 7.1e6 < found["projection"]["quantiles"]["0.9"]
    assert "level_unsteady" in codes(found["warnings"])


@pytest.mark.parametrize("counts", [[200] * 8 + [30], [200] * 4 + [0] + [200] * 4])
def test_a_year_that_looks_incomplete_does_not_set_the_level(tmp_path, counts):
    found = projected(years_of(counts), tmp_path)["projection"]
    assert found["frequency"]["mean"] == pytest.approx(200, rel=0.03) and found["trend"]["sd"] < 0.1


def test_higher_limits_are_not_a_trend_in_size(tmp_path):
    frame = years_of([300] * 10)
    limit = np.where(frame["year"] < 2017, 3e3, 1e5)
    found = projected(frame.assign(amount=np.minimum(frame["amount"], limit), limit=limit), tmp_path)["projection"]
    assert found["mean"] == pytest.approx(300 * np.exp(8.5), rel=0.1) and abs(found["trend"]["size"]) < 0.01


def test_claims_with_the_sums_insured_of_their_day_meet_todays_policies(tmp_path):
    rng = np.random.default_rng(1)
    today, year = rng.lognormal(12, 0.5, 1000).round(), rng.integers(2010, 2020, 3000)
    insured = rng.choice(today, 3000) / 1.12 ** (2020 - year)
    frame = pd.DataFrame({"year": year, "sum insured": insured, "amount": insured * rng.beta(1, 9, 3000)})
    policies = saved(pd.DataFrame({"sum insured": today}), tmp_path, "policies.csv")
    assert projected(frame, tmp_path, policies__file=policies)["projection"]["mean"] == pytest.approx(
        30 * today.mean(), rel=0.1
    )


def test_many_events_have_a_trend_of_their_own(tmp_path):
    events = np.round(8 * 1.15 ** np.arange(10)).astype(int)
    storms = years_of(5 * events, seed=1).assign(event=[f"E{row // 5}" for row in range(5 * events.sum())])
    found = projected(pd.concat([years_of([100] * 10), storms]), tmp_path)["projection"]
    assert found["events_a_year"] == pytest.approx(8 * 1.15**10, rel=0.25) and abs(found["trend"]["count"]) < 0.01


def test_a_new_currency_or_reporting_threshold_is_named(tmp_path):
    assert "size_break" in codes(projected(years_of([60] * 8, [1000] * 4 + [1] * 4), tmp_path)["warnings"])
    assert "size_break" not in codes(projected(years_of([60] * 8, 1.3 ** np.arange(8)), tmp_path)["warnings"])
