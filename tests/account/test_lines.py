import itertools
import json

import numpy as np
import pandas as pd
import pytest

import evt
from evt.projection.account.correlation import estimate_correlation
from evt.retention.search.combinations import Walk
from evt.study import pipeline
from tests.support import NO_APPETITE, as_json, codes, listing, pages, saved, shared

QUICK = {"sensitivity": False}


def line(name, count, shape, scale, location, premium, loading=0.4, priorities=(3, 5, 8, 12, 20, 30, 50)):
    severity = {"family": "gpd", "shape": shape, "scale": scale, "location": location}
    treaties = [{"type": "per_risk_xl", "priority": list(priorities), "loading": loading}] * bool(priorities)
    return {
        "name": name,
        "model": {"frequency": {"mean": count}, "severity": severity},
        "company": {"premium": premium},
        "programmes": [{"treaties": treaties}],
    }


def account(lines, capital, correlation=0, **blocks):
    blocks = {"model": {"maximum_loss": 500}, "decision": QUICK, "account": {"correlation": correlation}} | blocks
    return evt.Study(lines=lines, company={"capital": capital}, appetite=NO_APPETITE, **blocks)


def two_lines(a=(3, 5, 8, 12, 20, 30, 50), b=(3, 5, 8, 12, 20, 30, 50)):
    return [line("A", 50, 0.4, 1, 0.2, 95, 0.6, a), line("B", 20, 0.2, 3, 1, 110, 0.3, b)]


@pytest.mark.parametrize(("case", "lines"), [("best", two_lines()), ("second", two_lines([12], [5]))])
def test_the_reference_account(case, lines):
    reference = json.loads(shared("reference_renewal.json").read_text())["whole_account"][case]
    answer = evt.run(account(lines, 70)).recommendation
    assert [each["retention"] for each in answer["lines"]] == reference["priorities"]
    for key in ("ruin_probability", "expected_result", "required_capital", "value"):
        assert answer[key] == pytest.approx(reference[key], rel=1e-3)
    shares = {each["name"]: each["allocated_capital"] for each in answer["lines"]}
    assert shares == pytest.approx(reference["allocated_capital"], abs=0.02)
    assert sum(shares.values()) == pytest.approx(answer["required_capital"], rel=1e-12)


def test_three_lines_that_are_each_safe_are_not_safe_together():
    fixed = [{"current": True, "treaties": [{"type": "per_risk_xl", "priority": 25}]}]
    study = evt.load_study(shared("inputs/answers/one_capital.toml"), {"account.correlation": 0, "programmes": fixed})
    found = evt.run(study).to_dict()
    assert [each["recommendation"]["ruin_probability"] for each in found["lines"]] == pytest.approx(
        [0.0031] * 3, abs=5e-5
    )
    together = next(each for each in found["candidates"] if each["current"])
    assert together["ruin_probability"] == pytest.approx(0.0240, abs=5e-4)
    assert found["recommendation"]["status"] == "infeasible" and all(each["stand_alone"] for each in found["lines"])


def test_the_headline_has_each_lines_own_inflation():
    study = evt.load_study(shared("inputs/answers/line_inflation.toml"), {"model.trend": False})
    assert evt.project(study).to_dict()["projection"]["mean"] == pytest.approx(4015, rel=0.002)
    pooled = evt.project(evt.with_settings(study, {"format": 1})).to_dict()
    assert pooled["projection"]["mean"] == pytest.approx(3146, rel=0.002) and "lines_pooled" in codes(
        pooled["warnings"]
    )


def test_the_search_finds_the_best_of_all_combinations():
    """Six priorities in each of three lines, each combination worked out by one FFT here."""
    priorities, step, size = (2, 3, 5, 8, 14, 25), 0.05, 2**14
    laws = [(30, 0.4, 1.0, 62, 0.5), (10, 0.3, 3.0, 55, 0.3), (20, 0.2, 1.5, 46, 0.7)]
    amounts, options = step * np.arange(size), []
    for count, shape, scale, premium, loading in laws:
        survival = (1 + shape * (amounts + step / 2) / scale) ** (-1 / shape) * (amounts < 500)
        own = []
        for priority in (*priorities, 500):
            kept = -np.diff(survival * (amounts < priority - step / 2), prepend=1.0)
            ceded = count * (survival.sum() * step - kept @ amounts)
            own.append((count * (np.fft.rfft(kept) - 1), premium - (1 + loading) * ceded, count * kept @ amounts))
        options.append(own)
    best = -np.inf
    for choice in itertools.product(*options):
        exponent, income, mean = (sum(each) for each in zip(*choice, strict=True))
        beyond = 1 - np.cumsum(np.fft.irfft(np.exp(exponent)))
        needed = np.interp(-0.005, -np.minimum.accumulate(beyond), amounts + step / 2) - income
        best = max(best, income - mean - 0.1 * needed) if needed <= 52 else best
    lines = [line(f"L{n}", *law[:3], 0, *law[3:], priorities) for n, law in enumerate(laws)]
    assert evt.run(account(lines, 52)).recommendation["value"] == pytest.approx(best, abs=0.03)


def test_lines_that_move_as_one_save_no_capital():
    answer = evt.run(account(two_lines((), ()), 1000, correlation=1)).recommendation
    assert abs(answer["diversification"]) < 0.02 * answer["required_capital"]


def test_the_search_walks_as_far_as_its_neighbours_are_better():
    """It is given only the highest priorities, and cover is so cheap that the best lie many steps lower."""
    priorities = (2, 3, 4, 5, 6, 8, 10, 15, 20, 30, 50, 80)
    lines = [line("A", 50, 0.4, 1, 0.2, 95, 0.05, priorities), line("B", 20, 0.2, 3, 1, 110, 0.05, priorities)]
    found = pipeline.recommend(account(lines, 500))
    pools = [section.options for section in found.account.sections]
    every = found.evaluator.evaluate([found.account.choice(options) for options in itertools.product(*pools)])
    walk = Walk(found.evaluator, [[max(pool, key=lambda option: option.point)] for pool in pools])
    walk.run([])
    assert walk.best.value == pytest.approx(max(each.value for each in every))
    assert walk.best.choice.options[0].point[0] <= 5


def test_a_line_under_a_cover_that_takes_nothing_is_as_it_is_alone(tmp_path):
    """The cover sends the line through the sum of lines, which is then held against the line's own engine."""
    layer = {"type": "per_risk_xl", "priority": [2e4, 4e4, 8e4], "limit": 1e6}
    own = {"name": "All", "claims": {"file": saved(listing(), tmp_path)}, "company": {"premium": 6e5}}
    covers = {"treaties": [{"type": "quota_share", "ceded": 0}]}
    study = account([own], 7e5, programmes=[{"treaties": [layer]}], model={"maximum_loss": 1e6}, account=covers)
    found = evt.run(study).to_dict()
    together, alone = found["recommendation"], found["lines"][0]["recommendation"]
    assert together["engine"] == "simulation" and together["retention"] == alone["retention"]
    assert together["ruin_probability_upper"] == pytest.approx(alone["ruin_probability_upper"], rel=0.2)


def test_the_parameter_risk_of_several_lines_is_less_than_that_of_all_at_once(tmp_path):
    """Four copies of one listing. The errors of their rates add up in squares, so to twice that of one."""
    lines = [
        {"name": f"L{n}", "claims": {"file": saved(listing(1200), tmp_path)}, "company": {"premium": 1.9e6}}
        for n in range(4)
    ]
    capped = {"severity": {"family": "exponential", "mean": 8000}, "frequency": "poisson", "trend": False}

    def allowance(count):
        study = account(lines[:count], 0, programmes=[{"treaties": []}], model=capped)
        answer = evt.run(
            evt.with_settings(study, {f"lines[{n + 1}].company.premium": 1.5e6 for n in range(count)})
        ).recommendation
        return answer["extra_capital"] - answer["nearest"]["required_capital"]

    assert 1.6 < allowance(4) / allowance(1) < 2.4


def split(tmp_path, lines, **settings):
    claims = pd.concat([listing(seed=n).assign(Ramo=name) for n, name in enumerate("ABC")])
    blocks = {"lines": lines, "programmes": [{"treaties": []}], "company": {"capital": 2e6, "premium": 1.8e6}}
    return evt.load_study(saved(claims, tmp_path), blocks | {"model.trend": False, "decision": QUICK} | settings)


def of(names, **blocks):
    return [{"name": name, "where": {"Ramo": name}, **blocks} for name in names]


@pytest.mark.parametrize(
    ("lines", "warning", "premium"),
    [
        (of("ABC", company={"premium": 7e5}), "lines_premium_above", 2.1e6),
        (of("ABC", company={"premium": 5e5}), "lines_premium_below", 1.5e6),
        (of("ABC", company={"capital": 1e6}), "lines_capital_above", 1.8e6),
        (of("AB", company={"premium": 9e5}), "claims_in_no_line", 1.8e6),
        ([*of("ABC"), {"name": "Again", "where": {"Ramo": "A"}}], "claims_in_two_lines", 1.8e6),
    ],
)
def test_lines_that_do_not_add_up_to_the_company(tmp_path, lines, warning, premium):
    found = evt.project(split(tmp_path, lines)).to_dict()
    assert warning in codes(found["warnings"]) and found["company"]["premium"] == pytest.approx(premium)


def test_claims_in_no_line_take_their_premium_with_them(tmp_path):
    assert evt.project(split(tmp_path, of("AB"))).to_dict()["company"]["premium"] == pytest.approx(1.2e6, rel=0.1)


def test_small_claims_known_only_for_all_lines_stay_in_the_account(tmp_path):
    claims = pd.concat([listing(seed=n).assign(Ramo=name) for n, name in enumerate("AB")])
    totals = claims.groupby(claims["date"].dt.year)["amount"].sum() + 2e6
    history = pd.DataFrame({"Year": [*totals.index, 2024], "Premium": 4e6, "Incurred": [*totals, None]})
    settings = {
        "history.file": saved(history, tmp_path, "history.csv"),
        "claims.reporting_threshold": 1000,
        "model.trend": False,
    }
    study = evt.load_study(saved(claims, tmp_path), settings)
    pooled, summed = (evt.project(evt.with_settings(study, each)).to_dict() for each in ({}, {"lines": of("AB")}))
    assert summed["projection"]["mean"] == pytest.approx(pooled["projection"]["mean"], rel=0.03)
    assert summed["company"]["premium"] == pytest.approx(4e6) and "small_claims_shared" in codes(summed["warnings"])


def test_the_correlation_is_drawn_from_the_years_towards_a_quarter(tmp_path):
    def estimated(years, alike):
        rng, listings = np.random.default_rng(3), []
        counts = rng.integers(20, 120, (2, years))
        for number in range(2):
            year = np.repeat(1980 + np.arange(years), counts[0 if alike else number])
            frame = pd.DataFrame({"year": year, "amount": rng.uniform(900, 1100, len(year))})
            listings.append(evt.read_claims(frame, keep_thin_years=True, reporting_threshold=0))
        return estimate_correlation(listings).value

    assert estimated(4, True) == 0.25 < estimated(8, True) < estimated(40, True) < 0.8
    assert estimated(40, False) < 0.25


def test_an_event_of_the_listing_that_hit_two_lines_is_one_event(tmp_path):
    """Each storm costs each line about 20 claims of 1,000, so only both together pass a priority of 30,000."""
    rng = np.random.default_rng(0)

    def recovered(names):
        frames = []
        for ramo, name in zip("AB", names, strict=True):
            days = pd.to_datetime([f"{year}-06-01" for year in range(2010, 2020)]).repeat(20)
            alone = pd.Timestamp("2010-01-01") + pd.to_timedelta(rng.integers(3650, size=300), unit="D")
            events = [*(f"{name} {day.year}" for day in days), *[""] * 300]
            frames.append(pd.DataFrame({"date": [*days, *alone], "event": events, "Ramo": ramo}))
        claims = pd.concat(frames).assign(amount=rng.uniform(900, 1100, 1000))
        settings = {"lines": of("AB"), "model.trend": False, "company": {"capital": 1e5, "premium": 2e5}}
        settings["model.simulated_years"] = 20_000
        cat = {"type": "cat_xl", "priority": 30_000, "limit": 1e6, "minimum_risks": 2, "loading": 0}
        return (
            evt.project(evt.load_study(saved(claims, tmp_path), settings)).evaluate([cat])["reinsurance_premium"].item()
        )

    assert 9_000 < recovered(["Storm", "Storm"]) < 12_000 and recovered(["Storm", "Flood"]) < 300


def test_treaties_tried_on_an_account_cover_all_its_lines():
    model = evt.project(account(two_lines(), 70))
    both = model.evaluate([{"type": "per_risk_xl", "priority": [8, 20], "loading": 0}], capital=90)
    alone = [evt.project(each.for_line(own)) for each in [account(two_lines(), 70)] for own in each.lines]
    means = sum(
        each.evaluate([{"type": "per_risk_xl", "priority": [8, 20], "loading": 0}])["net_mean"] for each in alone
    )
    assert both["net_mean"].tolist() == pytest.approx(means.tolist(), rel=0.002) and both["retention"].tolist() == [
        8,
        20,
    ]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"account.correlation": -0.9, "lines": [*two_lines(), line("C", 5, 0.1, 1, 0, 9)]}, "cannot all have"),
        ({"account.treaties": [{"type": "surplus", "line": 5}]}, "programmes of each line"),
        ({"account.treaties": [{"type": "cat_xl", "priority": 5}]}, "none are known"),
        ({"account.treaties": [{"type": "stop_loss", "priority": 5}], "lines": None}, "several"),
        ({"lines[2].model": {}}, 'Line "B": There is nothing to fit'),
        ({"decision.ruin_basis": "ultimate"}, "no listing or model of its own"),
    ],
)
def test_what_an_account_cannot_do_is_refused(settings, message):
    with pytest.raises(evt.InputError, match=message):
        evt.run(evt.with_settings(account(two_lines(), 70), settings))


@pytest.mark.parametrize(
    ("language", "headline"), [("en", "Keep 8 a risk in A, 8 a risk in B"), ("es", "Retener 8 por riesgo en A")]
)
def test_an_account_from_its_study_file_to_its_report(tmp_path, language, headline):
    result = evt.run(account(two_lines(), 70, language=language, decision={}))
    evt.write_outputs(result, tmp_path / "out")
    first, *rest = pages(tmp_path / "out/report.pdf")
    assert headline in first and "34.5" in " ".join(rest[:2]) and "34.2" in " ".join(rest[:2])
    study = tmp_path / "out/study.toml"
    assert as_json("run", study, "--no-report", "--out", tmp_path / "again")["recommendation"] == result.recommendation
    table = pd.DataFrame(as_json("ruin", study)["ruin"]["table"]).query("capital == 70 and horizon == 1")
    assert table["value"].min() == pytest.approx(result.recommendation["ruin_probability"])
    assert evt.compare(tmp_path / "out", tmp_path / "again").to_dict()["change"] == 0
