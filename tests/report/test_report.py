import errno
import json
import re
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from openpyxl import load_workbook

import evt
from evt.core.amounts import money, percent
from evt.report.folder import publish
from evt.study.settings.study_file import sample_study
from tests.support import command, listing, pages, saved

TRICKS = ["=1+1", '#read("x")', "$a_b$", "<b>", "[red]x[/red]", "<r>&</r>"]


def sheet(path, name):
    header, *rows = load_workbook(path)[name].values
    return pd.DataFrame(rows, columns=header)


@pytest.mark.parametrize("language", ["en", "es"])
def test_the_sample_report_and_workbook_show_the_figures_of_results_json(tmp_path, language):
    settings = {"language": language, "model.simulated_years": 20_000, "decision.sensitivity": language == "es"}
    evt.write_outputs(evt.run(evt.load_study(sample_study(), settings)), tmp_path)
    found, text = json.loads((tmp_path / "results.json").read_text()), pages(tmp_path / "report.pdf")
    best, gross = found["recommendation"], found["candidates"][0]
    assert not gross["feasible"] and not any("_end" in warning["code"] for warning in found["warnings"])
    for key in ("retention", "reinsurance_outlay", "expected_result", "result_1_in_200", "value"):
        assert money(best[key], language) in text[0]
    assert percent(gross["ruin_probability_upper"]) in text[0] and "Offer A" in text[0] and "xs" in text[0]
    assert len(text[0].split()) <= 350 and ("Por qué" in text[0]) == (language == "es")
    assert any(page.startswith({"en": "Technical appendix", "es": "Apéndice"}[language]) for page in text[2:4])
    whole = " ".join(text)
    assert f"{found['tail']['shape']:.2f}" in whole and found["inputs"][0]["sha256"] in whole and "260" in whole
    assert not re.search(r"\bnan\b|[{}]", whole) and len(list((tmp_path / "figures").glob("*.png"))) >= 14
    table = sheet(tmp_path / "results.xlsx", {"en": "Candidates", "es": "Candidatos"}[language])
    assert table[{"en": "Value", "es": "Valor"}[language]].tolist() == pytest.approx(
        [each["value"] for each in found["candidates"]], rel=1e-12
    )


def test_text_from_the_user_stays_plain_everywhere(tmp_path):
    claims = (
        listing(60).sort_values("amount", ascending=False).assign(claim=[*TRICKS, *range(54)], **{"class": TRICKS * 10})
    )
    name = " ".join(TRICKS[:4])
    treaties = [{"type": "per_risk_xl", "priority": [2e4, 5e4]}]
    settings = {
        "title": name,
        "currency": "$x$",
        "company": {"capital": 4e5, "premium": 2e5},
        "decision.sensitivity": False,
    }
    result = evt.run(
        evt.load_study(saved(claims, tmp_path), settings | {"programmes": [{"name": name, "treaties": treaties}]})
    )
    evt.write_outputs(result, tmp_path / "out")
    text = " ".join(pages(tmp_path / "out" / "report.pdf"))
    assert name in text and all(text.count(trick) >= 2 for trick in TRICKS)
    cells = [cell for each in load_workbook(tmp_path / "out" / "results.xlsx") for row in each for cell in row]
    assert set(TRICKS) <= {cell.value for cell in cells if cell.data_type == "s"}
    assert not any(trick in cell.value for cell in cells if cell.data_type == "f" for trick in TRICKS)
    labels = [each for each in evt.figures.frontier(result).findobj(Text) if each.get_text() == name]
    assert labels and not labels[0].get_parse_math()
    shown = command(
        "cede",
        tmp_path / "out" / "study.toml",
        "--set",
        f"programmes[1].name={name} [red]x[/red]\x1b[2J",
        "--out",
        tmp_path / "out",
    ).stdout
    assert f"{name} [red]x[/red]" in shown and "\x1b" not in shown


def test_each_figure_is_a_public_function_and_tables_show_in_a_notebook(tmp_path):
    result = evt.run(evt.load_study(saved(listing(), tmp_path), {"title": "<b>"}))
    assert isinstance(evt.figures.qq(result), Figure) and "<table" in result._repr_html_()
    assert (
        evt.figures.mean_excess(result).axes[0].lines[0].get_ydata()[0]
        == result.tables()["mean_excess"]["mean_excess"].iloc[0]
    )
    with pytest.raises(evt.NotApplicableError):
        evt.figures.ruin(result)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def earlier(tmp_path):
    publish(tmp_path, "run", {"report.pdf": b"old", "figures/a.png": b"old", "results.xlsx": b"old"})
    return contents(tmp_path)


NEW = {"report.pdf": b"new", "figures/b.png": b"new", "results.xlsx": b"new"}


@pytest.mark.parametrize(
    "fault",
    [OSError(errno.ENOSPC, "No space left on device"), PermissionError(errno.EACCES, "In use"), KeyboardInterrupt()],
)
@pytest.mark.parametrize("after", range(8))
def test_a_failure_at_any_step_leaves_the_earlier_outputs(tmp_path, monkeypatch, earlier, fault, after):
    steps, replace = iter(range(99)), Path.replace

    def failing(source, target):
        if next(steps) == after:
            raise fault
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(KeyboardInterrupt if isinstance(fault, KeyboardInterrupt) else evt.InputError):
        publish(tmp_path, "run", NEW)
    assert contents(tmp_path) == earlier


def test_a_full_disk_leaves_the_earlier_outputs(tmp_path, monkeypatch, earlier):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(evt.InputError, match="No space left"):
        publish(tmp_path, "run", NEW)
    assert contents(tmp_path) == earlier


def test_a_new_run_removes_its_own_stale_files_and_no_others(tmp_path, earlier):
    (tmp_path / "figures" / "mine.png").write_bytes(b"mine")
    publish(tmp_path, "run", NEW)
    assert set(contents(tmp_path)) == {*NEW, "figures/mine.png", ".evt-outputs.json"}


@pytest.mark.parametrize(
    ("name", "is_input", "cause"),
    [
        ("results.xlsx", False, "changed since"),
        ("figures/b.png", False, "not written by evt"),
        ("~$results.xlsx", False, "open in another"),
        ("results.xlsx", True, "is an input"),
    ],
)
def test_what_is_not_evts_own_is_never_overwritten(tmp_path, earlier, name, is_input, cause):
    (tmp_path / name).write_bytes(b"old" if is_input else b"mine")
    before = contents(tmp_path)
    with pytest.raises(evt.InputError, match=cause):
        publish(tmp_path, "run", NEW, [tmp_path / name] * is_input)
    assert contents(tmp_path) == before
