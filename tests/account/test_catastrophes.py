import json

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader
from scipy import optimize, stats

import evt
from evt.distributions.beta_mixture import Betas
from tests.account import plain
from tests.support import ROOT, as_json, codes, listing, saved, shared

RMS = pd.DataFrame(
    {"EVENTID": [1, 2, 3], "RATE": [0.1, 0.02, 0.005], "PERSPVALUE": [100.0, 500, 2000]}
    | {"STDDEVI": [20.0, 100, 300], "STDDEVC": [30.0, 150, 700], "EXPVALUE": [1000.0, 4000, 9000]}
)
VERISK = pd.DataFrame(
    {"YearID": np.repeat(np.arange(2, 1000, 4), 2), "EventID": range(500), "GrossLoss": [60.0, 70] * 250}
)


def study_of(file, treaties=(), capital=1e3, premium=100, **table):
    return evt.Study(
        catastrophes=[{"name": "Peril", "file": file, **table}],
        company={"capital": capital, "premium": premium},
        decision={"sensitivity": False},
        programmes=[{"current": True, "treaties": list(treaties)}],
    )


def read(frame, folder, name="table.csv", **table):
    return evt.project(study_of(saved(frame, folder, name), **table)).to_dict()


@pytest.mark.parametrize(
    ("file", "name", "error"),
    [
        ("us_hurricane_elt", None, 0),
        ("piwind_splt", None, 0),
        ("piwind_mplt", "piwind_splt", 0),
        ("small_elt", None, 2e-4),
    ],
)
def test_the_reference_tables(file, name, error):
    reference = json.loads(shared("reference_renewal.json").read_text())["catastrophes"][name or file]
    model = evt.project(study_of(shared(f"data/catastrophe/{file}.csv"), premium=2 * reference["mean"]))
    found = model.to_dict()
    (table,) = found["catastrophes"]
    assert table["mean"] == pytest.approx(reference["mean"]) == found["projection"]["mean"]
    for key, theirs, within in (("oep", "oep", 0), ("aep", "aep", 0), ("aep", "aep_within_2000", 2000)):
        for years, loss in reference.get(theirs, {}).items():
            assert table[key][years] == pytest.approx(loss, rel=error or 1e-12, abs=within)
    if recoveries := reference.get("recoveries_5m_xs_5m_one_reinstatement"):
        layer = {"type": "cat_xl", "priority": 5e6, "limit": 5e6, "reinstatements": [0], "loading": 0}
        assert model.evaluate([layer])["reinsurance_premium"].item() == pytest.approx(recoveries, rel=1e-3)


@pytest.mark.parametrize("count", [3, 200_000])
def test_a_mixture_of_betas_keeps_its_mean_variance_and_tail(count):
    rng = np.random.default_rng(count)
    mean, share = rng.lognormal(0, 1, count), rng.uniform(0.001, 0.3, count)
    sd = mean * np.minimum(rng.lognormal(0, 0.7, count), 0.95 * np.sqrt(1 / share - 1))
    law, a = Betas(mean, sd, mean / share).mixture(np.ones(count)), (1 - share) * (mean / sd) ** 2 - share
    assert law.mean() == pytest.approx(mean.mean(), rel=1e-9)
    assert law.var() == pytest.approx((sd**2 + mean**2).mean() - mean.mean() ** 2, rel=1e-6)
    for chance in (0.1, 0.001):
        assert stats.beta.sf(law.isf(chance) * share / mean, a, a * (1 - share) / share).mean() == pytest.approx(
            chance, rel=0.02
        )


def rms_oep(years):
    share, sd = RMS["PERSPVALUE"] / RMS["EXPVALUE"], RMS["STDDEVI"] + RMS["STDDEVC"]
    a = (1 - share) * (RMS["PERSPVALUE"] / sd) ** 2 - share

    def excess(x):
        return 1 - np.exp(-RMS["RATE"] @ stats.beta.sf(x / RMS["EXPVALUE"], a, a * (1 - share) / share)) - 1 / years

    return optimize.brentq(excess, 0, 9000)


def as_melt(analytical_sd):
    melt = pd.DataFrame(
        {"EventId": RMS["EVENTID"], "SummaryId": 1, "EventRate": RMS["RATE"], "MeanLoss": RMS["PERSPVALUE"]}
    )
    melt = melt.assign(SDLoss=RMS["STDDEVI"] + RMS["STDDEVC"], MaxLoss=RMS["EXPVALUE"], FootprintExposure=1e9)
    other = melt.assign(SampleType=2, MeanLoss=1.0) if analytical_sd else melt.assign(SampleType=1, SDLoss=0)
    return pd.concat([melt.assign(SampleType=1 if analytical_sd else 2), other])


def in_halves(column):
    halves = RMS.assign(**{name: RMS[name] / 2 for name in RMS.columns[2:]})
    return pd.concat([halves.assign(**{column: 1}), halves.assign(**{column: 2})])


SPANISH = {"EVENTID": "Evento", "RATE": "Tasa anual", "PERSPVALUE": "Pérdida media", "EXPVALUE": "Exposición"}


@pytest.mark.parametrize(
    ("frame", "name"),
    [
        (RMS, "table.csv"),
        (RMS.rename(columns=SPANISH), "table.xlsx"),
        (as_melt(True), "table.csv"),
        (RMS.rename(columns={"STDDEVI": "Desv. est. independiente", "STDDEVC": "Correlated SD"}), "table.csv"),
        (RMS.drop(columns=["STDDEVI", "STDDEVC"]).assign(CV=0.5), "table.csv"),
        (RMS.assign(RATE=100 * RMS["RATE"]).rename(columns={"RATE": "Rate (%)"}), "table.csv"),
        (RMS.assign(RATE=["10%", "2%", "0.5%"]), "table.csv"),
        (pd.concat([RMS.assign(CatalogTypeCode="STC"), RMS.assign(CatalogTypeCode="RDS")]), "table.csv"),
        (pd.concat([RMS.assign(LOB="Total"), RMS.assign(LOB="Fire")]), "table.csv"),
        (as_melt(False), "table.csv"),
        (in_halves("SummaryId"), "table.csv"),
        (pd.concat([RMS.assign(PERSPCODE="GR"), RMS.assign(PERSPCODE="GU", PERSPVALUE=900.0)]), "table.csv"),
        (pd.concat([RMS, pd.DataFrame({"EVENTID": ["Total"], "RATE": 0.125, "PERSPVALUE": 2600})]), "table.xlsx"),
    ],
)
def test_every_layout_of_one_event_table_reads_alike(tmp_path, frame, name):
    (table,) = read(frame, tmp_path, name)["catastrophes"]
    assert table["mean"] == pytest.approx(30)
    assert [table["oep"]["50"], table["oep"]["200"]] == pytest.approx([rms_oep(50), rms_oep(200)], rel=2e-3)
    assert table["events"] + sum(each["rows"] for each in table["excluded"]) in (len(frame), len(frame) / 2)


def test_decimal_commas(tmp_path):
    RMS.to_csv(file := tmp_path / "table.csv", sep=";", decimal=",", index=False)
    assert evt.project(study_of(file)).to_dict()["catastrophes"][0]["mean"] == pytest.approx(30)


def test_a_year_table_without_weights_says_how_long_it_is_taken_to_be(tmp_path):
    found = read(VERISK, tmp_path)
    assert found["catastrophes"][0]["mean"] == pytest.approx(32.5) and "1,000 simulated years" in " ".join(
        found["assumptions"]
    )
    assert read(VERISK, tmp_path, years=2000)["catastrophes"][0]["mean"] == pytest.approx(16.25)


def test_samples_are_years_of_their_own(tmp_path):
    splt = pd.DataFrame(
        {"Period": 1, "PeriodWeight": 0.01, "EventId": 7, "SampleId": [-1, -2, 1, 2], "Loss": [10, 3, 4, 20]}
    )
    assert read(splt, tmp_path)["catastrophes"][0]["mean"] == pytest.approx(0.1)
    sampled = read(splt, tmp_path, where={"SampleId": [1, 2]})["catastrophes"][0]
    assert (sampled["mean"], sampled["oep"]["200"], sampled["oep"]["100"]) == pytest.approx((0.12, 20, 4))


def changed(frame, **cells):
    frame = frame.astype(object)
    for name, value in cells.items():
        frame.loc[1, name] = value
    return frame


WEIGHTED = VERISK.assign(PeriodWeight=0.001)


@pytest.mark.parametrize(
    ("frame", "table", "message"),
    [
        (changed(RMS, RATE=-0.1), {}, r'"RATE" \(B\), row 3: "-0.1" is not a number'),
        (changed(RMS, RATE=None), {}, "RATE.*row 3"),
        (changed(RMS, PERSPVALUE="n/a"), {}, "PERSPVALUE.*row 3"),
        (changed(RMS, PERSPVALUE=np.inf), {}, "PERSPVALUE.*row 3"),
        (changed(RMS, STDDEVC=-5), {}, "STDDEVC.*row 3"),
        (changed(RMS, PERSPVALUE=5000), {}, "above the event's exposure"),
        (changed(RMS, EVENTID=1), {}, "event 1 comes again in row 3"),
        (RMS.assign(RATE=[100, 500, 2500]), {}, "not a return period"),
        (RMS.assign(RATE=0), {}, "leaves no event"),
        (RMS.drop(columns="RATE"), {}, "rates or of simulated years"),
        (in_halves("SummaryId").assign(RATE=np.arange(1, 7) / 100), {}, "another rate"),
        (changed(WEIGHTED, PeriodWeight=-0.001), {}, "PeriodWeight.*row 3"),
        (changed(WEIGHTED, PeriodWeight=0.002), {}, "another weight"),
        (VERISK.assign(PeriodWeight=0.01), {}, "must add up to 1"),
        (WEIGHTED, {"years": 5000}, "weights are those of 1,000"),
        (VERISK, {"years": 500}, "goes up to year 998"),
        (VERISK[:350], {}, "does not say how many"),
        (changed(VERISK, YearID=2.5), {}, "whole number"),
    ],
)
def test_a_bad_table_gets_a_clear_error(tmp_path, frame, table, message):
    with pytest.raises(evt.InputError, match=message):
        read(frame, tmp_path, **table)


@pytest.mark.parametrize("engine", ["auto", "simulation"])
def test_a_year_table_keeps_its_years_whole(tmp_path, engine):
    """One year in four has two events, of 60 and 70, and no other has any."""
    model = evt.project(evt.with_settings(study_of(saved(VERISK, tmp_path)), {"model.engine": engine}))
    twice = {"type": "cat_xl", "priority": 40, "limit": 25, "premium": 0.0}
    for treaties, worst in (([], 130), ([twice], 85), ([twice | {"reinstatements": []}], 105)):
        with pytest.warns(evt.FitWarning) if treaties else np.errstate():
            row = model.evaluate(treaties, capital=0, premium=50).iloc[0]
        assert (row["net_mean"], row["required_capital"]) == pytest.approx((worst / 4, worst - 50), rel=2e-3)
        assert row["ruin_probability"] == pytest.approx(0.25, abs=1e-3)


@pytest.mark.parametrize(
    ("treaty", "kept"),
    [
        ({"type": "quota_share", "ceded": 0.4, "loss_limit": 10}, 0.6),
        ({"type": "per_risk_xl", "priority": 5, "limit": 1e4}, 1),
        ({"type": "largest_claims", "count": 1}, 1),
        ({"type": "surplus", "line": 100}, (8 * 100 + 2 * 100) / 2800),
        ({"type": "surplus", "table_of_lines": {"small": 50, "large": 500}}, (8 * 50 + 2 * 500) / 2800),
        ({"type": "quota_share", "ceded": 0.5, "limit": 100}, 1 - 0.5 * 1000 / 2800),
        ({"type": "quota_share", "ceded": 0.5, "event_limit": 10}, 110 / 130),
        ({"type": "cat_xl", "priority": 50, "limit": 100, "minimum_risks": 50}, 100 / 130),
        ({"type": "stop_loss", "priority": 100}, 100 / 130),
    ],
)
def test_what_each_treaty_takes_of_a_catastrophe(tmp_path, treaty, kept):
    policies = pd.DataFrame(
        {"policy": range(10), "sum insured": [100] * 8 + [1000] * 2, "class": ["small"] * 8 + ["large"] * 2}
    )
    study = evt.with_settings(
        study_of(saved(VERISK, tmp_path)), {"policies.file": saved(policies, tmp_path, "risks.csv")}
    )
    assert evt.project(study).evaluate([treaty])["net_mean"].item() == pytest.approx(32.5 * kept, rel=2e-3)


def test_a_table_joins_the_claims_and_the_report_shows_it_net(tmp_path):
    years, rng = 1_000_000, np.random.default_rng(5)
    claims = {"frequency": {"mean": 6}, "severity": {"family": "gpd", "shape": 0.3, "scale": 20}, "maximum_loss": 900}
    quota = {"type": "quota_share", "ceded": 0.2, "commission": 0.2}
    cat = {"type": "cat_xl", "priority": 200, "limit": 1800, "reinstatements": [1], "premium": 15, "minimum_risks": 2}
    result = evt.run(evt.with_settings(study_of(saved(RMS, tmp_path), [quota, cat], 500, 330), {"model": claims}))
    event_year, row, level = plain.draw_events(RMS["RATE"], years, rng)
    kept, ((year, amount),) = 0.8 * plain.event_losses(RMS, row, level), plain.draw_claims([claims], 0, years, rng)
    cost = (
        np.bincount(year, 0.8 * amount, years)
        + np.bincount(event_year, kept, years)
        - plain.layer(cat, 15, event_year, kept, years)
    )
    largest = np.zeros((2, years))
    np.maximum.at(largest[0], event_year, kept)
    np.maximum.at(largest[1], event_year, kept - np.clip(kept - 200, 0, 1800))

    found = result.to_dict()
    answer, income = found["recommendation"], 330 * (1 - 0.2 * 0.8) - 15
    assert [part["name"] for part in found["projection"]["parts"]] == ["claims", "Peril"] and len(answer["terms"]) == 2
    assert answer["required_capital"] == pytest.approx(np.quantile(cost, 0.995) - income, rel=0.025)
    (tower,), by_period = answer["cat_towers"], {each["years"]: each for each in answer["catastrophes"]}
    assert tower["attaches_years"] == pytest.approx(1 / (largest[0] > 200).mean(), rel=0.03)
    assert tower["runs_out_years"] == pytest.approx(1 / (largest[0] > 2000).mean(), rel=0.1)
    assert by_period[200]["event_gross"] == pytest.approx(rms_oep(200), rel=2e-3) and by_period[200]["event_net"] == 200
    assert by_period[25]["event_net"] == pytest.approx(np.quantile(largest[1], 0.96), rel=0.02)
    evt.write_outputs(result, tmp_path / "out")
    text = " ".join(" ".join(page.extract_text() for page in PdfReader(tmp_path / "out/report.pdf").pages).split())
    assert "Loss by return period" in text and "The cat tower attaches at 200" in text
    assert (
        as_json("run", tmp_path / "out/study.toml", "--no-report", "--out", tmp_path / "again")["recommendation"]
        == answer
    )


def test_a_table_alone_gets_a_cat_tower(tmp_path):
    study = evt.with_settings(
        study_of(saved(RMS, tmp_path), capital=400, premium=120), {"programmes": None, "decision": None}
    )
    result = evt.run(study)
    assert result.recommendation["terms"][-1]["type"] == "cat_xl"
    evt.write_outputs(result, tmp_path / "out")
    assert "on each event" in PdfReader(tmp_path / "out/report.pdf").pages[0].extract_text()


@pytest.mark.parametrize("events", [True, False])
def test_events_of_the_listing_may_count_twice(tmp_path, events):
    claims = listing()
    claims["event"] = np.where(events & (claims.index % 50 < 3), "Storm " + (claims.index // 50).astype(str), "")
    study = evt.load_study(saved(claims, tmp_path), {"catastrophes": [{"file": saved(RMS, tmp_path, "wind.csv")}]})
    assert ("cat_counted_twice" in codes(evt.project(study).to_dict()["warnings"])) == events


def two_lines(tmp_path, tables, names):
    lines = [
        {
            "name": line,
            "catastrophes": [{"name": name, "file": saved(table, tmp_path, f"{line}.csv")}],
            "company": {"premium": 50},
        }
        for line, table, name in zip("AB", tables, names, strict=True)
    ]
    return evt.project(evt.Study(lines=lines, company={"capital": 1e3}))


@pytest.mark.parametrize("names", [("Quake", "Quake"), ("Quake in A", "Quake in B")])
@pytest.mark.parametrize("table", [RMS, VERISK])
def test_a_table_split_between_two_lines_is_still_one(tmp_path, table, names):
    half = table.assign(**{name: table[name] / 2 for name in table.columns[2:]})
    cat = [{"type": "cat_xl", "priority": 50, "limit": 1000, "loading": 0}]
    whole, split = evt.project(study_of(saved(table, tmp_path))), two_lines(tmp_path, [half, half[::-1]], names)
    for key in ("net_mean", "reinsurance_premium", "required_capital"):
        assert split.evaluate(cat)[key].item() == pytest.approx(whole.evaluate(cat)[key].item(), rel=0.025, abs=0.01)
    assert split.to_dict()["catastrophes"][0]["oep"] == pytest.approx(whole.to_dict()["catastrophes"][0]["oep"])


def test_tables_with_other_rates_are_other_perils(tmp_path):
    tables = [RMS, RMS.assign(RATE=RMS["RATE"] * 2)]
    assert len(two_lines(tmp_path, tables, ["Quake", "Wind"]).to_dict()["catastrophes"]) == 2
    with pytest.raises(evt.InputError, match="event 1 has two rates"):
        two_lines(tmp_path, tables, ["Quake", "Quake"])


def test_a_check_reads_the_tables_of_each_line():
    found = as_json("check", ROOT / "data/account/study.toml")
    table = pd.read_csv(ROOT / "data/account/earthquake.csv")
    means = table["RATE"] * table["PERSPVALUE"]
    assert {each["name"]: each["mean"] for each in found["catastrophes"]} == pytest.approx({"Earthquake": means.sum()})
    assert not any("No inflation" in each for each in found["assumptions"])


@pytest.mark.parametrize(
    ("frame", "warning"),
    [
        (RMS.rename(columns={"STDDEVI": "U1", "STDDEVC": "U2"}), "cat_unused_columns"),
        (RMS.assign(PERSPCODE="RL"), "cat_not_gross"),
    ],
)
def test_a_table_that_may_understate_says_so(tmp_path, frame, warning):
    assert warning in codes(read(frame, tmp_path)["warnings"])


def test_two_exports_of_one_set_of_events_are_added_event_by_event(tmp_path):
    rng = np.random.default_rng(0)
    north = pd.DataFrame(
        {"EventID": range(200), "Rate": rng.uniform(2e-4, 3e-3, 200), "Loss": rng.lognormal(5, 1, 200)}
    )
    south = north.assign(EventID=north["EventID"].astype(float), Rate=north["Rate"].round(4), Loss=2 * north["Loss"])
    tables = [{"file": saved(table, tmp_path, f"{name}.csv")} for name, table in (("north", north), ("south", south))]
    (together,) = evt.project(evt.Study(catastrophes=tables)).to_dict()["catastrophes"]
    assert together["oep"]["200"] == pytest.approx(3 * read(north, tmp_path)["catastrophes"][0]["oep"]["200"])
    assert len(two_lines(tmp_path, [north, south], ["North", "South"]).to_dict()["catastrophes"]) == 1


def test_no_event_of_a_year_table_exceeds_the_year_of_the_same_return_period(tmp_path):
    rng = np.random.default_rng(3)
    table = pd.DataFrame({"year": rng.integers(1, 1001, 600), "event": range(600), "loss": rng.pareto(1.2, 600) * 5})
    layer = {"type": "cat_xl", "priority": 20, "limit": 100, "premium": 1e-3}
    losses = evt.run(study_of(saved(table, tmp_path), [layer], 1e5, years=1000)).tables()["catastrophes"]
    assert losses["event_gross"].iloc[-1] == pytest.approx(table["loss"].max())
    for side in ("gross", "net"):
        assert (losses[f"event_{side}"] <= losses[f"year_{side}"]).all()
        assert (losses[f"year_{side}"] <= losses[f"all_{side}"]).all()
