import subprocess
import sys

import pandas as pd
import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

from evt.study.settings.study_file import sample_study
from tests.support import as_json, codes, command, listing, saved

RUIN = """
[model]
frequency = { family = "poisson", mean = 1 }
severity = { family = "exponential", mean = 1 }
[company]
premium = 1.2
[ruin]
capitals = [0, 5]
horizons = [10]
waits = { family = "gamma", shape = 2, scale = 0.5 }
barriers = { lower = -2, upper = 2, target = 0.7 }
[[programmes]]
name = "half"
treaties = [{ type = "quota_share", ceded = 0.5 }]
"""


def test_help_imports_no_numerical_library():
    code = "import sys, evt.cli; assert not {'numpy', 'pandas', 'matplotlib'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
    assert all(
        name in command("--help").stdout
        for name in ("demo", "init", "check", "fit", "cede", "ruin", "run", "compare", "app")
    )


def test_run_alone_asks_for_its_file():
    assert "Missing argument" in command("run", status=2).output


def test_without_capital_or_premium_the_analysis_is_written_and_says_what_to_add(tmp_path):
    shown = command("run", saved(listing(), tmp_path), "--out", tmp_path / "out").stdout
    first_page = PdfReader(tmp_path / "out" / "report.pdf").pages[0].extract_text()
    assert all(setting in text for setting in ("company.capital", "company.premium") for text in (shown, first_page))
    assert {path.name for path in (tmp_path / "out").iterdir()} >= {
        "figures",
        "results.json",
        "results.xlsx",
        "study.toml",
    }


@pytest.mark.parametrize(
    ("content", "arguments", "cause"),
    [
        (None, [], "not found"),
        (b"", [], "is empty"),
        (bytes(range(256)) * 9, [], "neither a workbook"),
        (b"date,amount\n2021-01-06,none\n", [], "claims.columns.amount"),
        (listing(8).to_csv(index=False).encode(), [], "Too few claims"),
        (listing()[["amount"]].to_csv(index=False).encode(), [], "claims.years"),
        (listing().to_csv(index=False).encode(), ["--threshold", "1e9"], "Lower the threshold (model.threshold)"),
        (listing().to_csv(index=False).encode(), ["--capital", "-5"], "company.capital"),
        (
            listing().to_csv(index=False).encode(),
            ["--set", "modle.basis=amount", "--lang", "es"],
            "¿Quiso decir model?",
        ),
    ],
    ids=range(9),
)
def test_a_fault_gives_status_2_and_leaves_earlier_outputs(tmp_path, content, arguments, cause):
    (tmp_path / "case.toml").write_text(RUIN)
    command("run", tmp_path / "case.toml", "--no-report", "--out", tmp_path / "out")
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    if content is not None:
        (tmp_path / "claims.csv").write_bytes(content)
    result = command("run", tmp_path / "claims.csv", "--out", tmp_path / "out", "--json", *arguments, status=2)
    assert cause in result.stderr and not result.stdout
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


@pytest.mark.parametrize("language", ["en", "es"])
def test_init_writes_a_study_that_reads_the_same_and_is_never_overwritten(tmp_path, language):
    workbook, study = sample_study().with_name("sample.xlsx"), tmp_path / "new" / "study.toml"
    command("init", workbook, "--out", study, "--capital", "2e8", "--lang", language)
    text = study.read_text("utf-8")
    assert len(text.splitlines()) < 40 and "capital = 200000000\n" in text
    assert as_json("check", study)["data"] == as_json("check", workbook, "--lang", language)["data"]
    command("init", workbook, "--out", study, status=2)
    study.write_text(
        "\n".join(line.removeprefix("# ") if " = " in line or "[[" in line else line for line in text.splitlines()),
        "utf-8",
    )
    assert "indexed to 2026 at 4%" in command("check", study, "--lang", "en").stdout


def test_fit_writes_its_diagnostics(tmp_path):
    file = saved(listing(shape=0.3), tmp_path)
    found = as_json("fit", file, "--threshold", 1000, "--out", tmp_path / "out")
    assert found["tail"]["shape_interval"][0] < 0.3 < found["tail"]["shape_interval"][1] and "candidates" not in found
    assert set(found["tail"]["estimators"]) >= {"hill", "moment", "pickands", "pwm", "mle"}
    assert (tmp_path / "out" / "tail.pdf").exists() and len(list((tmp_path / "out" / "figures").glob("*.png"))) == 7
    assert "Pickands" in command("fit", file, "--lang", "es").stdout


def test_cede_splits_each_claim_in_a_workbook(tmp_path):
    file = saved(pd.DataFrame({"year": [2021, 2021, 2023], "amount": [14, 25, 30]}), tmp_path)
    layer = '{ type = "per_risk_xl", priority = 10, limit = 10, reinstatements = [1] }'
    programme = f'programmes=[{{ name = "XL", treaties = [{layer}] }}]'
    found = as_json("cede", file, "--set", programme, "--out", tmp_path)
    assert [found["cessions"][0][key] for key in ("programme", "gross", "net")] == ["XL", 69, 45]
    assert found["cessions"][0]["treaties"][0]["reinstatement_premium"] is None and "no_modelled_prices" in codes(
        found["warnings"]
    )
    assert [row[-3:] for row in load_workbook(tmp_path / "cessions.xlsx")["1 by claim"].values][1:] == [
        (14, 4, 10),
        (25, 10, 15),
        (30, 10, 20),
    ]
    assert "2022" in command("cede", file, "--set", programme, "--out", tmp_path).stdout


def test_ruin_runs_from_stated_parameters(tmp_path):
    (tmp_path / "case.toml").write_text(RUIN)
    found = as_json("ruin", tmp_path / "case.toml", "--out", tmp_path)["ruin"]
    table = {(row["programme"], row["basis"], row["capital"], row["horizon"]): row["value"] for row in found["table"]}
    keys = [
        ("gross", "ultimate", 5, None),
        ("half", "ultimate", 5, None),
        ("gross", "renewal", 5, None),
        ("gross", "renewal", 5, 10),
    ]
    assert [table[key] for key in keys] == pytest.approx(
        [0.3621652, 0.1573963, 0.2633002, 0.102397], abs=1e-6
    )  # closed forms, and the series
    assert table["gross", "year_end", 5, 10] < table["gross", "continuous", 5, 10] < table["gross", "ultimate", 5, None]
    assert found["barriers"]["upper_first"] == pytest.approx(0.704171, abs=1e-5) and found["adjustment_coefficients"][
        "half"
    ] == pytest.approx(1 / 3)
    assert len(list((tmp_path / "figures").glob("ruin_*.png"))) == 3
    assert "barrera superior" in command("ruin", tmp_path / "case.toml", "--out", tmp_path, "--lang", "es").stdout
