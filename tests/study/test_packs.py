"""A renewal pack from end to end, against the truth that drew it."""

import json

import numpy as np
import pytest
from scipy import stats

import evt
from tests.packs import LONG_TAIL, MAKER, STATED, Book, drawn, study_of
from tests.support import ROOT, shared

LAYER = {"type": "per_risk_xl", "priority": 5e5, "limit": 1e6}
SMALL = {
    "model": {
        "frequency": {"mean": 10},
        "severity": {"family": "exponential", "mean": 2},
        "attritional": {"loss_ratio": 0.5, "sd": 0.1},
    },
    "company": {"premium": 100, "capital": 10},
}


def projected(study):
    return evt.project(evt.with_settings(study, {"model.stress": []}))


@pytest.mark.parametrize("book", [Book(claims=8000), Book(**vars(LONG_TAIL) | {"claims": 8000})], ids=["short", "long"])
def test_a_large_pack_is_projected_at_its_truth_and_not_without_development(tmp_path, book):
    """With 700 large claims a year, chance alone moves the layer by about 2.5%."""
    study = study_of(tmp_path, *drawn(book), **{"model.trend": False, "company.capital": 1e8})
    truth = book.layer(5e5, 1e6)
    for development, low, high in (("auto", 0.94, 1.06), (False, 0.5, 0.93)):
        model = projected(evt.with_settings(study, {"claims.development": development}))
        mean = model._findings.lines[0].projection.fit.model.mean()
        assert mean == pytest.approx(book.mean(), rel=0.02)  # the history fixes the total either way
        assert low < (mean - model.evaluate([LAYER])["net_mean"].iloc[0]) / truth < high


def test_stated_small_claims_meet_a_quota_share_and_a_stop_loss_but_no_xl():
    rng = np.random.default_rng(1)
    counts = rng.poisson(10, 400_000)
    large, small = rng.gamma(counts.clip(1e-9), 2), rng.gamma(25, 2, len(counts))
    model = evt.project(evt.Study(**SMALL))
    nets = {
        "quota_share": ({"ceded": 0.4}, 0.6 * (large + small).mean()),
        "stop_loss": ({"priority": 75}, np.minimum(large + small, 75).mean()),
        "per_risk_xl": ({"priority": 3}, 50 + 20 * stats.expon.cdf(1.5)),
    }
    for kind, (terms, net) in nets.items():
        assert model.evaluate([{"type": kind, **terms}])["net_mean"].iloc[0] == pytest.approx(net, rel=1e-3)
    assert model.evaluate([])["ruin_probability"].iloc[0] == pytest.approx((large + small > 110).mean(), rel=0.1)


def test_small_claims_come_through_the_year_in_continuous_ruin():
    """As one claim of 50 at a random time, they would ruin a capital of 30 in a third of the years."""
    settings = {"company.capital": 30, "decision.ruin_basis": "continuous"}
    ruin = evt.project(evt.with_settings(evt.Study(**SMALL), settings)).evaluate([])["ruin_probability"].iloc[0]
    rng, steps = np.random.default_rng(2), (200_000, 50)
    claims = rng.gamma(rng.poisson(10 / 50, steps).clip(1e-9), 2) + rng.gamma(25 / 50, 2, steps)
    assert ruin == pytest.approx(((claims - 2).cumsum(axis=1).max(axis=1) > 30).mean(), abs=3e-4)


def test_an_xl_among_the_small_claims_is_refused_unless_a_quota_share_brings_them_under_it(tmp_path):
    model = projected(study_of(tmp_path, *drawn(), **{"company.capital": 1e7}))
    low = {"type": "per_risk_xl", "priority": 2e5}
    with pytest.raises(evt.InputError, match="attaches among"):
        model.evaluate([low])
    assert len(model.evaluate([{"type": "quota_share", "ceded": 0.5}, low])) == 1


def test_large_claims_alone_are_said_to_be_so_and_small_ones_can_be_stated():
    study = evt.load_study(shared("inputs/answers/large_claims_only.csv"), {"company.premium": 2900})
    alone = projected(study)._findings
    assert "model.attritional" in next(str(w) for w in alone.remarks.warnings if w.code == "small_claims_missing")
    whole = projected(evt.with_settings(study, {"model.attritional": {"loss_ratio": 0.3, "sd": 0.03}}))._findings
    assert "small_claims_missing" not in [warning.code for warning in whole.remarks.warnings]
    assert whole.lines[0].projection.fit.model.mean() == pytest.approx(alone.lines[0].projection.fit.model.mean() + 870)


def test_a_history_in_another_unit_is_refused(tmp_path):
    valuations, history = drawn()
    with pytest.raises(evt.InputError, match=r"history\.unit"):
        projected(
            study_of(tmp_path, valuations, history.assign(**{"Ultimate claims": history["Ultimate claims"] / 1e3}))
        )


def test_the_shared_pack_is_projected_near_its_truth():
    truth = json.loads(shared("reference_renewal.json").read_text())["pack"]["true_for_2026"]
    model = projected(evt.load_study(shared("inputs/pack/pack.xlsx"), STATED))._findings.lines[0].projection.fit.model
    assert model.mean() == pytest.approx(truth["gross_mean"], rel=0.03)


def test_the_walkthrough_pack_runs_and_its_resolved_study_repeats_it(tmp_path):
    settings = STATED | {"company": {"capital": 2e7, "admin_expense": 0.25}, "decision.sensitivity": False}
    settings["programmes"] = [{"treaties": [LAYER]}, {"treaties": [{"type": "quota_share", "ceded": 0.5}]}]
    result = evt.run(evt.load_study(ROOT / "data" / "pack.xlsx", settings | {"model.stress": []}))
    found = result.to_dict()
    assert [part["name"] for part in found["projection"]["parts"]] == ["claims", "small_claims"]
    assert found["projection"]["mean"] == pytest.approx(Book().mean(), rel=0.08)  # two deviations of the benchmark
    assert found["company"]["premium"] == MAKER["PREMIUM"] and len(found["data"]["development"]) == 10
    evt.write_outputs(result, tmp_path)
    assert evt.run(evt.load_study(tmp_path / "study.toml")).to_dict()["candidates"] == found["candidates"]


def test_a_format_1_study_takes_no_development_edge_or_history():
    study = evt.load_study(
        ROOT / "data" / "pack.xlsx", {"format": 1, "claims.sheet": "Large claims", "model.stress": []}
    )
    history = evt.project(study)._findings.inputs.claims.history
    assert (history.development, history.yearly, history.complete_above) == (None, None, 0)


def test_next_year_is_drawn_without_small_claims_as_the_past_years_are(tmp_path):
    model = projected(study_of(tmp_path, *drawn(Book()), **{"model.trend": False, "company.capital": 1e8}))
    assert model._findings.lines[0].projection.fit.attritional
    bars, *_, next_year = evt.figures.back_test(model).axes[0].containers
    assert next_year.lines[0].get_ydata()[0] == pytest.approx(np.mean([bar.get_height() for bar in bars]), rel=0.2)
