"""The files that each command writes."""

import json
import os
import re
from collections.abc import Callable
from pathlib import Path

from evt.errors import InputError, NotApplicableError
from evt.messages import Message
from evt.report import figures
from evt.report.figures.style import png
from evt.report.folder import publish
from evt.report.pdf import typeset
from evt.report.workbook import cessions_workbook, results_workbook, ruin_workbook
from evt.study.account.findings import AnyRuin
from evt.study.results.result import Result
from evt.study.results.written_studies import resolved_study
from evt.study.settings.schema import Study
from evt.study.stages.findings import Ceded, Diagnosed
from evt.tables.files.sheet import words

Files = dict[str, bytes]


def write_outputs(result: Result, folder: str | os.PathLike[str] = "reports", *, report: bool = True) -> list[Path]:
    """Write what `evt run` writes, whole or not at all. Without `report`, there is no PDF and there are no figures."""
    return write(result._findings.study, Path(folder), "run", lambda: run_files(result, Path(folder), report))


def write(study: Study, folder: Path, command: str, make: Callable[[], Files]) -> list[Path]:
    try:
        files = make()
    except OSError as error:  # the workbook and the PDF are built in temporary files
        raise InputError(Message("out_failed", folder=str(folder), cause=error.strerror or str(error))) from error
    return publish(folder, command, files, study.files())


def run_files(result: Result, folder: Path, report: bool = True) -> Files:
    files = {}
    if report:
        files["report.pdf"], images = typeset(result)
        files |= {f"figures/{name}.png": content for name, content in images.items()}
    files["results.xlsx"] = results_workbook(result)
    files["results.json"] = json.dumps(result.to_dict(), indent=1, ensure_ascii=True, allow_nan=False).encode() + b"\n"
    files["study.toml"] = resolved_study(result._findings, folder).encode()
    for number, (name, line) in enumerate(result.lines.items(), 1):
        inner = f"lines/{number}-" + re.sub(r"[^a-z0-9]+", "-", words(name))[:40]
        files |= {f"{inner}/{file}": content for file, content in run_files(line, folder / inner, report).items()}
    return files


def fit_files(found: Diagnosed) -> Files:
    result = Result(found)
    pdf, images = typeset(result)
    return {
        "tail.pdf": pdf,
        "tail.xlsx": results_workbook(result),
        **{f"figures/tail_{name}.png": png_ for name, png_ in images.items()},
    }


def cede_files(found: Ceded) -> Files:
    return {"cessions.xlsx": cessions_workbook(found)}


def ruin_files(found: AnyRuin) -> Files:
    files, result = {"ruin.xlsx": ruin_workbook(found)}, Result(found)
    for name, draw in (
        ("probability", figures.ruin),
        ("result", figures.technical_result),
        ("paths", figures.sample_paths),
    ):
        try:
            files[f"figures/ruin_{name}.png"] = png(draw(result))
        except NotApplicableError:
            continue
    return files
