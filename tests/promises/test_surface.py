"""released.txt was written by surface.py at commits 6904d6a and 9ade2d5. Lines are added, and never taken out."""

import subprocess
import sys

import pytest

import evt
from tests.promises import surface


@pytest.mark.parametrize(
    ("kinds", "listed"),
    [
        (("name", "argument", "call"), surface.python_names),
        (("command", "flag"), surface.flags),
        (("setting",), surface.study_keys),
        (("result", "comparison"), surface.result_keys),
    ],
)
def test_nothing_that_was_released_is_lost(kinds, listed):
    released = {line for line in surface.RELEASED.read_text().splitlines() if line.startswith(kinds)}
    assert len(released) > 50
    assert sorted(released - set(listed())) == []


def test_the_figures_are_there_before_anything_has_drawn_one():
    assert subprocess.run([sys.executable, "-c", "import evt; evt.figures.frontier"], check=False).returncode == 0


@pytest.mark.parametrize("mode", ["validation", "serialization"])
def test_the_schema_of_a_study_has_the_terms_of_each_treaty(mode):
    kinds = evt.Study.model_json_schema(mode=mode)["$defs"]
    terms = {"QuotaShare": "ceded", "Surplus": "lines", "PerRiskXL": "reinstatements", "CatXL": "minimum_risks"}
    terms |= {"StopLoss": "priority_ratio", "LargestClaims": "count"}
    assert all(term in kinds[kind]["properties"] for kind, term in terms.items())
    assert {"$ref": "#/$defs/Surplus"} in kinds["ProgrammeOptions"]["properties"]["treaties"]["items"]["anyOf"]
