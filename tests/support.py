"""What several test files need. Reference values name their source where they are used."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader
from scipy import stats
from typer.testing import CliRunner

import evt
from evt.cli.commands import app

ROOT = Path(__file__).parent.parent
NOT_SHARED = "is kept outside the project; set EVT_SHARED to its folder"
NO_APPETITE = {"one_risk": False, "one_event": False}
GPD_CLAIMS = {"frequency": {"mean": 15}, "severity": {"family": "gpd", "shape": 0.5, "scale": 1, "location": 1}}


def shared(name):
    folder = Path(os.environ.get("EVT_SHARED", ROOT.parent / "shared"))
    if not (folder / name).exists():
        pytest.skip(f"{name} {NOT_SHARED}")
    return folder / name


def column(file, name):
    return pd.read_csv(shared(f"data/{file}"))[name].to_numpy()


def listing(count=300, shape=0.4, seed=0, years=6):
    """Dated claims from a known GPD."""
    rng = np.random.default_rng(seed)
    days = pd.Timestamp("2018-01-01") + pd.to_timedelta(np.sort(rng.integers(365 * years, size=count)), unit="D")
    return pd.DataFrame({"date": days, "amount": stats.genpareto(shape, 1000, 5000).rvs(count, rng).round(2)})


def saved(frame, folder, name="claims.csv"):
    path = folder / name
    frame.to_excel(path, index=False) if name.endswith("xlsx") else frame.to_csv(path, index=False)
    return path


def stated(treaties=None, model=GPD_CLAIMS, capital=45, premium=56.25, **decision):
    """A study that needs no file, and has no limits but that on ruin."""
    programmes = [] if treaties is None else [{"name": "p", "treaties": treaties}]
    company = {"capital": capital, "premium": premium}
    decision = {"sensitivity": False, **decision}
    return evt.Study(model=model, company=company, decision=decision, programmes=programmes, appetite=NO_APPETITE)


def pages(path):
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


def command(*arguments, status=0):
    result = CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def as_json(*arguments):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    return json.loads(command(*arguments, "--json").stdout, parse_constant=refuse)


def codes(messages):
    return [each["code"] if isinstance(each, dict) else each.code for each in messages]
