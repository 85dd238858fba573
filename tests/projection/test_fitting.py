import numpy as np
import pandas as pd
import pytest
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_linear_model import GLM

import evt
from data import make_sample
from evt.projection.fitting.regression import claim_chances
from evt.study.settings.study_file import sample_study
from tests.support import codes, listing, saved, shared


def projected(study):
    found = evt.project(evt.with_settings(study, {"model.stress": [], "model.trend": False}))._findings
    return found.lines[0].projection, codes(found.remarks.warnings)


def with_counts(counts, folder, **settings):
    frame = listing(sum(counts)).assign(year=np.repeat(2015 + np.arange(len(counts)), counts)).drop(columns="date")
    return projected(evt.load_study(saved(frame, folder), settings))


def test_the_dispersion_test_chooses_the_count(tmp_path):
    steady, wild = (
        with_counts(counts, tmp_path)[0].fit.count for counts in ([48, 55, 50, 44, 53], [20, 90, 35, 75, 30])
    )
    assert (steady.family, steady.alone.mean(), steady.alone.var()) == ("poisson", 50, 50)
    assert (wild.family, wild.alone.var()) == ("negative_binomial", pytest.approx(np.var([20, 90, 35, 75, 30], ddof=1)))


def test_a_trend_is_warned_of_unless_exposure_explains_it(tmp_path):
    counts = [20, 40, 60, 80, 100, 120]
    assert "frequency_trend" in with_counts(counts, tmp_path)[1]
    projection, warnings = with_counts(counts, tmp_path, **{"claims.exposure": {2015 + i: i + 1 for i in range(7)}})
    assert "frequency_trend" not in warnings and projection.fit.model.claims_a_year == pytest.approx(140)


def test_the_back_test_warns_of_a_model_that_misses_the_past(tmp_path):
    assert "back_test_fails" not in with_counts([50] * 6, tmp_path)[1]
    assert "back_test_fails" in with_counts([50] * 6, tmp_path, **{"model.frequency": {"mean": 100}})[1]


def test_the_sample_recovers_its_true_model():
    found = evt.project(evt.load_study(sample_study(), {"model.stress": []}))._findings
    fit, (low, high) = found.lines[0].projection.fit, found.lines[0].checks.mean_interval
    assert low < make_sample.expected_losses(make_sample.sums_insured()).sum() < high < 1.5 * low
    assert fit.claim.size_slope.value == pytest.approx(make_sample.SIZE_SLOPE, abs=2 * fit.claim.size_slope.error)
    assert fit.claim.chance_slope.value == pytest.approx(make_sample.CHANCE_SLOPE, abs=2 * fit.claim.chance_slope.error)
    assert (fit.model.discretised.claims.loss <= fit.model.discretised.claims.sum_insured).all()


def test_the_committed_sample_is_what_its_script_writes(tmp_path):
    make_sample.write(tmp_path / "sample.xlsx")
    fresh, committed = (evt.read_claims(folder / "sample.xlsx") for folder in (tmp_path, sample_study().parent))
    insured = committed.policies.table["sum_insured"]
    assert (
        len(insured),
        insured.sum(),
        (insured > 500e6).sum(),
        (insured > 1e9).sum(),
        committed.policies.premium,
    ) == (1131, 75e9, 20, 5, 436e6)
    pd.testing.assert_frame_equal(fresh.table, committed.table)


def test_wisconsin_and_aon_are_projected_near_what_was_observed():
    wisconsin = evt.load_study(shared("data/lgpif_claims.csv"), {"policies.file": shared("data/lgpif_policies.csv")})
    assert 0.8 < projected(wisconsin)[0].fit.model.mean() / 21.2e6 < 1.3
    aon = evt.load_study(shared("data/aon_re_belgium_fire.csv"), {"claims.years": 1})
    assert 0.6 < projected(aon)[0].fit.model.mean() / 662_595 < 1.6


@pytest.mark.parametrize(
    ("severity", "mean"),
    [
        ({"family": "weibull", "shape": 0.416549594, "scale": 0.003211875}, 223_565_000),
        ({"family": "lomax", "shape": 0.520231235, "scale": 0.000262258}, 654_160_000),
        ({"family": "log_logistic", "shape": 0.7088103869414331, "scale": 0.000901037}, 462_170_000),
    ],
)  # Rascon Tejero (UNAM, 2013); mean losses by quadrature
def test_the_classical_independent_damage_ratio(severity, mean):
    model = {"basis": "independent_damage_ratio", "frequency": {"mean": 352}, "severity": severity}
    study = evt.Study(policies={"file": sample_study().with_name("sample.xlsx")}, model=model)
    assert projected(study)[0].fit.model.mean() == pytest.approx(mean, rel=1e-4)


def test_a_profile_without_claims_is_projected_from_a_swiss_re_curve(tmp_path):
    profile = saved(
        pd.DataFrame({"Policies": [100, 10], "Average sum insured": [1e6, 2e7], "Premium": [3e5, 4e5]}), tmp_path
    )
    model = projected(evt.Study(policies={"file": profile}, model={"loss_ratio": 0.6}))[0].fit.model
    claims = 0.6 * (3e5 / 1e6 + 4e5 / 2e7) / 0.08718  # the mean damage ratio of the curve c = 3
    assert (model.mean(), model.claims_a_year) == pytest.approx((0.6 * 7e5, claims), rel=1e-4)


def test_a_cat_xl_needs_events_from_the_listing_or_the_study(tmp_path):
    settings = {
        "programmes": [{"treaties": [{"type": "cat_xl", "priority": 5e4, "limit": 1e5}]}],
        "model.simulated_years": 2000,
        "model.trend": False,
    }
    study = evt.load_study(saved(listing(), tmp_path), settings)
    with pytest.raises(evt.InputError, match=r"claims\.columns\.event"):
        evt.run(study)
    found = evt.run(evt.with_settings(study, {"model.events": {"frequency": 1, "claims": 8}})).to_dict()
    assert (
        found["projection"]["frequency"]["mean"] == 50
        and found["candidates"][1]["net_mean"] < found["projection"]["mean"]
    )


def test_growing_sums_insured_raise_the_sizes_and_not_the_count(tmp_path):
    rng, years = np.random.default_rng(0), np.arange(2015, 2025)
    insured = rng.lognormal(12, 1, 500)
    policies = pd.concat(
        [pd.DataFrame({"Policy": range(500), "Year": y, "Sum insured": insured * 1.1 ** (y - 2024)}) for y in years]
    )
    claims = policies.sample(3000, replace=True, random_state=1)
    claims = claims.assign(Amount=claims.pop("Sum insured") * rng.beta(1, 9, 3000))
    study = evt.load_study(saved(claims, tmp_path), {"policies.file": saved(policies, tmp_path, "policies.csv")})
    model = projected(study)[0].fit.model
    assert (model.claims_a_year, model.mean()) == pytest.approx((300, 30 * insured.mean()), rel=0.1)


@pytest.mark.parametrize("slope", [-0.6, 0.0, 0.45, 1.3])
def test_the_chance_of_a_claim_follows_a_poisson_regression(slope):
    insured, risks = 1e5 * 3.0 ** np.arange(6), np.array([900, 700, 400, 150, 40, 9])
    rng = np.random.default_rng(3)
    claims = rng.poisson(0.05 * risks * (insured / 1e6) ** slope * rng.gamma(9, 1 / 9, 6))
    found = claim_chances(np.repeat(insured, claims), pd.DataFrame({"sum_insured": insured, "count": risks}))[1]
    fit = GLM(claims, np.column_stack([np.ones(6), np.log(insured)]), Poisson(), exposure=risks).fit()
    error = fit.bse[1] * max(fit.pearson_chi2 / 4, 1) ** 0.5
    assert (found.value, found.error) == pytest.approx((fit.params[1], error), rel=1e-4)


@pytest.mark.parametrize(("hit", "slope"), [(1e5, -2), (1e7, 2)])
def test_claims_on_one_end_of_the_portfolio_get_the_steepest_slope_and_the_widest_doubt(hit, slope):
    exposed = pd.DataFrame({"sum_insured": [1e5, 1e6, 1e7], "count": [50, 50, 50]})
    found = claim_chances(np.full(30, hit), exposed)[1]
    assert (found.value, found.error) == (slope, 0.5)
