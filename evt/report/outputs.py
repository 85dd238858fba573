"""The files that each command writes."""

import io
import json
import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from evt.core.errors import InputError
from evt.core.execution import submit
from evt.core.messages import Message
from evt.report.folder import publish
from evt.report.images import EarlyTails, Images, begin_figures, drawn, usable
from evt.report.pdf import compose
from evt.report.record import Files, earlier_record, kept_inputs
from evt.report.staging import recover
from evt.report.workbook import cessions_workbook, results_workbook, ruin_workbook
from evt.study.account.findings import AnyRuin
from evt.study.results.result import Result
from evt.study.results.written_studies import Sources, resolved_study
from evt.study.settings.schema import Study
from evt.study.stages.findings import Ceded, Diagnosed
from evt.tables.files.sheet import words


def write_outputs(result: Result, folder: str | os.PathLike[str] = "reports", *, report: bool = True) -> list[Path]:
    """Write what `evt run` writes, whole or not at all. Without `report`, there is no PDF and there are no figures."""
    written, moved = write_run(result, Path(folder), report)
    if moved:
        warnings.warn(moved.text(result._findings.study.language), stacklevel=2)
    return written


def write_run(
    result: Result, folder: Path, report: bool, early: EarlyTails | None = None
) -> tuple[list[Path], Message | None]:
    """The files, and where the run that they replace went if it had other data."""
    with _writing(folder):
        recover(folder)
        files, earlier = run_files(result, folder, report, early), earlier_record(folder, set(_read(result).values()))
    written = publish(folder, "run", files, result._findings.study.files(), earlier)
    place = [folder.joinpath(*name.split("/")[:2]) for name in earlier]
    return written, Message("earlier_run_kept", folder=str(place[0])) if place else None


def write(study: Study, folder: Path, command: str, make: Callable[[], Files]) -> list[Path]:
    with _writing(folder):
        files = make()
    return publish(folder, command, files, study.files())


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:  # the workbook and the PDF are built in temporary files
        raise InputError(Message("out_failed", folder=str(folder), cause=error.strerror or str(error))) from error


def _read(result: Result) -> dict[Path, str]:
    return {
        path: digest for run in (result, *result.lines.values()) for path, digest in run._findings.inputs.files.items()
    }


def run_files(result: Result, folder: Path, report: bool = True, early: EarlyTails | None = None) -> Files:
    copies, sources = kept_inputs(_read(result), folder, result._findings.study.keep_inputs)
    early = early or EarlyTails()
    lines = [
        (f"lines/{number}-" + re.sub(r"[^a-z0-9]+", "-", words(name))[:40], line, early.images(line))
        for number, (name, line) in enumerate(result.lines.items(), 1)
    ]
    of_lines = submit(partial(_line_files, folder, report, sources), lines)
    files = _own_files(result, folder, report, sources, early.images(result))
    for own in of_lines():
        files |= own
    return files | copies


def _line_files(folder: Path, report: bool, sources: Sources, line: tuple[str, Result, Images]) -> Files:
    inner, result, known = line
    return {
        f"{inner}/{file}": content
        for file, content in _own_files(result, folder / inner, report, sources, known).items()
    }


def _own_files(result: Result, folder: Path, report: bool, sources: Sources, known: Images) -> Files:
    if report:
        pdf, images, workbook = _documents(result, known)
        files = {"report.pdf": pdf, **{f"figures/{name}.png": image for name, image in images.items()}}
        files["results.xlsx"] = workbook
    else:
        files = {"results.xlsx": results_workbook(result, result.tables())}
    files["results.json"] = _as_json(result)
    files["study.toml"] = resolved_study(result._findings, folder, sources).encode()
    return files


def _as_json(result: Result) -> bytes:
    """Piece by piece: `dumps` would hold every piece at once, in ten times the memory."""
    with io.TextIOWrapper(buffer := io.BytesIO(), "ascii", newline="\n") as stream:
        json.dump(result.to_dict(), stream, indent=1, ensure_ascii=True, allow_nan=False)
        print(file=stream, flush=True)
        return buffer.getvalue()


def _documents(result: Result, known: Images) -> tuple[bytes, dict[str, bytes], bytes]:
    """The PDF, its figures and the workbook, which is written while they are drawn."""
    images, tables = begin_figures(result, known), result.tables()
    workbook, warned = results_workbook(result, tables), len(result._findings.remarks.warnings)
    page = compose(result, tables, images())
    if len(result._findings.remarks.warnings) > warned:  # a figure failed
        workbook = results_workbook(result, tables)
    return page.pdf(), page.images, workbook


def fit_files(found: Diagnosed) -> Files:
    pdf, images, workbook = _documents(Result(found), {})
    return {"tail.pdf": pdf, "tail.xlsx": workbook, **{f"figures/tail_{name}.png": png for name, png in images.items()}}


def cede_files(found: Ceded) -> Files:
    return {"cessions.xlsx": cessions_workbook(found)}


def ruin_files(found: AnyRuin) -> Files:
    result, names = Result(found), {"probability": "ruin", "result": "technical_result", "paths": "sample_paths"}
    made = drawn(result, names.values())
    images = {f"figures/ruin_{file}.png": usable(made, name, result) for file, name in names.items()}
    return {"ruin.xlsx": ruin_workbook(found), **{name: image for name, image in images.items() if image}}
