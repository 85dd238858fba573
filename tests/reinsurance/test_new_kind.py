"""A kind of treaty that evt does not have, defined here alone, as docs/architecture.md describes."""

import math
from typing import Literal

import numpy as np
import pypdf
import pytest

import evt
from evt.reinsurance.ranges import round_range
from evt.reinsurance.treaties import KINDS
from evt.reinsurance.treaties.base import Amounts
from evt.reinsurance.treaties.non_proportional import NonProportional
from tests.support import listing, saved, stated

RATE, MEAN = 60, 2.0
MODEL = {"frequency": {"mean": RATE}, "severity": {"family": "exponential", "mean": MEAN}}


@pytest.fixture(autouse=True)
def _franchise():
    class Franchise(NonProportional):
        """Pays the whole of each claim above the franchise."""

        type: Literal["franchise"] = "franchise"
        franchise: Amounts
        retention_term = "franchise"

        def demand(self, claims):
            return np.where(claims.loss > self.level, claims.loss, 0.0)

        def retention_after(self, kept):
            return min(kept, self.level)

        def usual_range(self, scale, ladder):
            return round_range(scale.claim_reached(0.1), scale.claim_reached(100), ladder)

        def cover_wording(self):
            return [f"franchise of {self.level:g}"]

    yield
    del KINDS["franchise"]


def expected_recoveries(franchise):
    return RATE * (franchise + MEAN) * math.exp(-franchise / MEAN)


@pytest.mark.parametrize("engine", ["lattice", "simulation"])
def test_it_is_priced_on_both_engines(engine):
    terms = [{"type": "franchise", "franchise": 5, "loading": 0.25}]
    row = evt.project(stated(model=MODEL | {"engine": engine}, premium=150)).evaluate(terms).iloc[0]
    assert (row["engine"], row["terms"]) == (engine, "Franchise of 5")
    assert row["reinsurance_premium"] == pytest.approx(1.25 * expected_recoveries(5), rel=0.005)
    assert row["net_mean"] == pytest.approx(RATE * MEAN - expected_recoveries(5), rel=0.005)
    second_moment = 2 * MEAN**2 - (25 + 10 * MEAN + 2 * MEAN**2) * math.exp(-5 / MEAN)
    assert row["net_sd"] == pytest.approx(math.sqrt(RATE * second_moment), rel=0.01)


def test_it_is_searched_recommended_and_reported(tmp_path):
    settings = {
        "programmes": [{"treaties": [{"type": "franchise", "franchise": "search", "loading": 0.1}]}],
        "company": {"capital": 6e5, "premium": 7e5},
        "model.stress": [],
        "decision.sensitivity": False,
    }
    result = evt.run(evt.load_study(saved(listing(), tmp_path), settings))
    best = result.recommendation
    assert len(result.candidates) > 10 and best["terms"][0]["franchise"] == best["retention"]
    evt.write_outputs(result, tmp_path / "out")
    assert f"Franchise of {best['retention']:g}" in pypdf.PdfReader(tmp_path / "out/report.pdf").pages[0].extract_text()
    assert evt.run(evt.load_study(tmp_path / "out/study.toml")).recommendation == best
