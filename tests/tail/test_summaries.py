"""What fits and their kin print, at the prompt and in a notebook."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evt
from evt.tail.parametric import FITTABLE
from tests.support import as_json, column, command, listing, saved, shared, stated

CLAIMS = listing()["amount"]


@pytest.mark.parametrize(
    ("make", "kind"),
    [
        (lambda: evt.fit_gpd(CLAIMS, 5000), evt.GPDFit),
        (lambda: evt.fit_gev(CLAIMS[:40]), evt.GEVFit),
        (lambda: evt.fit_law(CLAIMS, "lomax"), evt.LawFit),
        (lambda: evt.choose_threshold(CLAIMS), evt.ThresholdChoice),
        (lambda: evt.rank_laws(CLAIMS, ["lomax", "gamma"]), pd.DataFrame),
        (lambda: evt.read_claims(listing()), evt.Claims),
        (lambda: evt.project(stated()), evt.Model),
        (lambda: evt.run(stated([{"type": "per_risk_xl", "priority": [5, 10]}])), evt.Result),
    ],
)
def test_a_summary_is_short_with_few_digits_and_has_a_table(make, kind):
    made = make()
    assert isinstance(made, kind) and len(repr(made).splitlines()) <= 12
    assert not re.search(r"\.\d{7}", repr(made) + made._repr_html_()) and "<table" in made._repr_html_()


def test_a_series_of_maxima_gets_the_gev_of_coles(tmp_path):
    """Coles (2001), section 3.4.1. His intervals of scale and location are symmetric, and so only near these."""
    said = command("fit", shared("data/port_pirie.csv"), "--out", tmp_path).stdout
    assert "taken as yearly maxima" in said and all(each in said for each in ("3.875", "0.198", "-0.050"))
    gev = as_json("fit", shared("data/port_pirie.csv"))["tail"]["gev"]
    assert (gev["block"], gev["blocks"]) == ("year", 65)
    assert gev["shape_interval"] == pytest.approx([-0.21, 0.17], abs=0.01)
    assert gev["location_interval"] == pytest.approx([3.82, 3.93], abs=0.005)
    assert gev["scale_interval"] == pytest.approx([0.158, 0.238], abs=0.01)
    assert [each["level"] for each in gev["return_levels"] if each["years"] == 100] == pytest.approx([4.69], abs=0.005)


def test_a_series_too_short_for_a_threshold_still_gets_its_gev(tmp_path):
    maxima = column("port_pirie.csv", "SeaLevel")[:15]
    file = saved(pd.DataFrame({"year": range(2000, 2015), "amount": maxima}), tmp_path)
    command("fit", file, "--out", tmp_path / "out", "--lang", "es")
    shape, location, scale = stats.genextreme.fit(maxima, 0.1, loc=3.9, scale=0.2)
    gev = as_json("fit", file)["tail"]["gev"]
    assert [gev["shape"], gev["location"], gev["scale"]] == pytest.approx([-shape, location, scale], abs=1e-3)


def test_a_run_on_one_value_a_year_is_warned_of():
    found = evt.project(evt.load_study(shared("data/port_pirie.csv"))).to_dict()
    assert "one_claim_a_year" in [each["code"] for each in found["warnings"]]


@pytest.mark.parametrize("seed", range(3))
def test_a_fit_that_became_a_pareto_is_ranked_after_the_proper_ones(seed):
    claims = stats.pareto(1.5, scale=10).rvs(400, np.random.default_rng(seed))
    table = evt.rank_laws(claims, truncation=10)
    is_proper = table["note"].isna()
    assert is_proper.is_monotonic_decreasing and not is_proper.all() and table["aic"][is_proper].is_monotonic_increasing
    assert all(law.sf(10) > 1e-4 for law in table["law"][is_proper])


@pytest.mark.parametrize("family", FITTABLE)
def test_every_family_has_a_summary_of_its_own_parameters(family):
    fit = evt.fit_law(CLAIMS / (1.01 * CLAIMS.max()), family, warn=False)
    again = type(fit.law)(**fit.summary()["estimate"])
    assert again.cdf(0.05) == pytest.approx(fit.law.cdf(0.05)) and family[:3] in repr(fit).lower()
