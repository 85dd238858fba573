from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import evt
from tests.support import GPD_CLAIMS, ROOT, as_json, codes, command, listing, saved, shared, stated

XL = [{"name": "XL", "treaties": [{"type": "per_risk_xl", "priority": [2e4, 5e4, 1e5, 2e5], "loading": 0.5}]}]
QUICK = {
    "company": {"capital": 4e5, "premium": 5.6e5},
    "programmes": XL,
    "model.stress": [],
    "model.simulated_years": 20_000,
    "decision.sensitivity": False,
}


def numbers(found):
    return {
        key: found[key] for key in ("projection", "candidates", "recommendation", "sensitivity", "ruin", "cessions")
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[company]\ncapitol = 5", r"company\.capitol is not a setting\. Did you mean company\.capital"),
        ("capital = 5", r"Did you mean company\.capital"),
        ("[company]\ncapital = '300 mil'", r"company\.capital: 300 mil can be read two ways. Write 300k or 300m"),
        ("[company]\ncapital = '300 pesos'", r"company\.capital = '300 pesos' is not valid.*300m"),
        ("[company]\ncapital = 300.000", r"company\.capital: 300\.000 can be read two ways\. Write 300000 or 300\."),
        ("[company]\ncapital = '1,125m'", "Write 1125m or 1.125m"),
        ("[[programmes]]\ntreaties = [{ type = 'cat_xl', priority = [5, 1.500] }]", "Write 1500 or 1.5"),
        ("[[programmes]]\ntreaties = [{ type = 'cat_xl', priority = 5, premium = '2%' }]", "not a percentage"),
        ("title = 'x'\n[claims]\nfile = “claims.xlsx”", "line 3: it has curly quotes"),
        ('[claims]\nfile = "data\\new.xlsx"', 'line 2: a backslash.*"data/new.xlsx"'),
        ("[company]\ncapital = nan", r"company\.capital"),
        ("[company]\nadmin_expense = 12", "rates are fractions"),
        ("[model]\nseverity = 'weibul'", "weibull"),
        ("[model]\nseverity = { family = 'gpd', xi = 0.5 }", "shape, scale, location"),
        ("[model]\nfrequency = { family = 'poisson', mean = -1 }", r"model\.frequency\.mean"),
        ("[[programmes]]\ntreaties = [{ type = 'xl', priority = 5 }]", "per_risk_xl"),
        (
            "[[programmes]]\ntreaties = [{ type = 'per_risk_xl', priority = 5, limt = 5 }]",
            r"treaties\[1\]\.limt.*limit",
        ),
        ("[[programmes]]\ntreaties = [{ type = 'quota_share', ceded = 40 }]", "rates are fractions"),
        ("[[programmes]]\ntreaties = [{ type = 'quota_share', ceded = 0.4, priority = 5 }]", "does not apply"),
        ("[[programmes]]\ntreaties = [{ type = 'per_risk_xl', priority = [5, 9], premium = 2 }]", "quotes"),
        ("[[programmes]]\ncurrent = true\ntreaties = [{ type = 'surplus', line = 'search' }]", "must be numbers"),
        ("[[lines]]\nname = 'a'\nwhere = { x = 1 }\ncompany = { capitl = 1 }", r"lines\[1\]\.company\.capitl"),
        ('[claims]\nfile = "C:\\Users\\claims.xlsx"', "use / in paths"),
    ],
)
def test_a_bad_setting_names_its_place_and_remedy(tmp_path, text, message):
    (tmp_path / "study.toml").write_text(text, "utf-8")
    with pytest.raises(evt.InputError, match=message):
        evt.load_study(tmp_path / "study.toml")


def test_paths_are_relative_to_the_study_and_any_key_can_be_set(tmp_path):
    (tmp_path / "study.toml").write_text(
        '[claims]\nfile = "in/claims.csv"\n[[programmes]]\ntreaties = [{ type = "surplus", line = 5 }]', "utf-8-sig"
    )
    study = evt.load_study(
        tmp_path / "study.toml", {"programmes[1].treaties[1].line": 9, "claims.columns.class": "Giro"}
    )
    assert (study.claims.file, study.programmes[0].treaties[0].line, study.claims.columns.risk_class) == (
        tmp_path / "in" / "claims.csv",
        9,
        "Giro",
    )


@pytest.mark.parametrize(
    ("setting", "cases"),
    [("decision.sensitivity=false", 0), ("programmes=[{treaties=[{type='per_risk_xl', priority='search'}]}]", 10)],
)
def test_the_resolved_study_repeats_the_numbers(tmp_path, setting, cases):
    out = ["--no-report", "--out", tmp_path / "out"]
    first = as_json("run", saved(listing(), tmp_path), "--capital", 2e6, "--premium", 9e5, "--set", setting, *out)
    resolved = (tmp_path / "out" / "study.toml").read_text()
    assert "proportional_margin = 0.05" in resolved and 'threshold = "auto"' not in resolved
    assert len(first["sensitivity"]) >= cases
    assert numbers(as_json("run", tmp_path / "out" / "study.toml", *out)) == numbers(first)


def test_the_numbers_do_not_depend_on_the_workers(tmp_path, monkeypatch):
    monkeypatch.setenv("EVT_CACHE", "off")
    distributed = pytest.importorskip("distributed")
    layer = {"type": "per_risk_xl", "priority": [2e4, 1e5], "limit": 1e6, "reinstatements": [1]}
    study = evt.load_study(
        saved(listing(), tmp_path), QUICK | {"programmes": [{"treaties": [layer]}], "model.simulated_years": 30_000}
    )
    with ThreadPoolExecutor(1) as one:
        alone = evt.run(study, executor=one)
    assert evt.run(study).to_dict() == alone.to_dict()
    evt.write_outputs(alone, tmp_path / "alone", report=False)
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_port": 0,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, worker_dashboard_address="127.0.0.1:0", **options
    ) as cluster:
        spread = as_json(
            "run",
            tmp_path / "alone" / "study.toml",
            "--scheduler",
            cluster.scheduler_address,
            "--no-report",
            "--out",
            tmp_path / "out",
        )
        assert cluster.scheduler.n_tasks > 0
    assert numbers(spread) == numbers(alone.to_dict())


def test_each_line_of_business_gets_its_own_limit(tmp_path):
    fire, marine = (
        listing().assign(Ramo="Incendio"),
        listing().assign(Ramo="Marítimo", amount=lambda frame: frame["amount"] / 10),
    )
    search = [{"treaties": [{"type": "per_risk_xl", "priority": "search", "loading": 0.5}]}]
    lines = [
        {"name": "Fire", "where": {"Ramo": "incendio"}, "company": {"premium": 5.6e5}},
        {"name": "Marine/../x", "where": {"Ramo": "Maritimo"}, "company": {"capital": 4e4, "premium": 5.6e4}},
    ]
    result = evt.run(
        evt.load_study(saved(pd.concat([fire, marine]), tmp_path), QUICK | {"programmes": search, "lines": lines})
    )
    first, second = result.to_dict()["lines"]
    assert (first["data"]["claims"], first["recommendation"]["retention"]) == (
        300,
        10 * second["recommendation"]["retention"],
    )
    evt.write_outputs(result, tmp_path / "out", report=False)
    assert numbers(evt.run(evt.load_study(tmp_path / "out/lines/2-marine-x/study.toml")).to_dict()) == numbers(second)
    assert evt.run(evt.load_study(tmp_path / "out/study.toml")).to_dict()["lines"] == [first, second]


def test_compare_puts_each_change_on_its_cause(tmp_path):
    layers = [{"type": "per_risk_xl", "priority": [5, 10, 20, 30, 40], "loading": 0.6}]
    old = stated(layers)
    assert evt.compare(old, stated(layers, capital=35)).to_dict()["causes"] == {
        "data": 0,
        "portfolio": 0,
        "prices": 0,
        "capital": -10,
        "decision": 0,
    }
    new = stated([layers[0] | {"loading": 0.1}], GPD_CLAIMS | {"frequency": {"mean": 18}}, premium=70)
    for name, study in (("old", old), ("new", new)):
        evt.write_outputs(evt.run(study), tmp_path / name, report=False)
    found = as_json("compare", tmp_path / "old", tmp_path / "new" / "results.json")
    causes = found["causes"]
    assert causes["data"] < 0 < causes["portfolio"] and causes["prices"] < 0 == causes["capital"]
    assert sum(causes.values()) == found["new"]["retention"] - 20
    assert "Portfolio and premium" in command("compare", tmp_path / "old", tmp_path / "new").stdout


def test_a_study_of_format_1_is_written_again_with_its_old_choices_spelt_out(tmp_path):
    old = ROOT / "tests" / "promises" / "format_1" / "study.toml"
    first = evt.run(evt.load_study(old))
    evt.write_outputs(first, tmp_path, report=False)
    migrated = evt.load_study(tmp_path / "study.toml")
    assert (migrated.format, migrated.model.trend) == (3, False) and not migrated.appetite.one_risk
    assert numbers(evt.run(migrated).to_dict()) == numbers(first.to_dict())
    assert evt.load_study(old, {"model.trend": "auto"}).model.trend == evt.Study().model.trend == "auto"


@pytest.mark.parametrize("name", ["danish.csv", "danish.xlsx"])
def test_danish_fire(tmp_path, name):
    file = saved(pd.read_csv(shared("data/danish_fire.csv"), parse_dates=["Date"]), tmp_path, name)
    listed = "programmes=[{treaties=[{type='quota_share', ceded=[0.3, 0.6]}, {type='per_risk_xl', priority=10}]}]"
    settings = ["--threshold", 10, "--set", listed] if name.endswith("xlsx") else []
    found = as_json(
        "run",
        file,
        "--capital",
        300,
        "--premium",
        800,
        "--no-report",
        "--set",
        "decision.sensitivity=false",
        "--out",
        tmp_path / "out",
        *settings,
    )
    assert (found["data"]["claims"], found["data"]["years"], found["recommendation"]["status"]) == (2167, 11, "ok")
    assert not settings or [found["tail"][key] for key in ("exceedances", "shape", "scale")] == pytest.approx(
        [109, 0.4970, 6.975], abs=5e-4
    )


def test_wisconsin_has_surplus_among_its_candidates():
    settings = {"policies.file": shared("data/lgpif_policies.csv"), "model.stress": []}
    found = evt.run(evt.load_study(shared("data/lgpif_claims.csv"), settings)).to_dict()
    assert any(each["terms"][0]["type"] == "surplus" for each in found["candidates"][1:])
    assert found["recommendation"] == {
        "status": "incomplete",
        "missing": ["company.capital"],
    } and "missing_capital" in codes(found["warnings"])
