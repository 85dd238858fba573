"""The files that each command writes."""

import io
import json
import os
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from evt.core.execution import submit
from evt.core.messages import Message, Remarks
from evt.report import fonts
from evt.report.folder import publish, reserved, writing
from evt.report.images import drawn, submit_figures, with_failures
from evt.report.pdf import compose
from evt.report.record import Files, earlier_record, kept_inputs
from evt.report.workbook import cessions_workbook, price_workbook, results_workbook, ruin_workbook
from evt.study.findings import Ceded, Fitted, PricedLayers, Reviewed
from evt.study.results.result import Result
from evt.study.results.written_studies import Sources, resolved_study
from evt.study.settings.schema import Study
from evt.tables.files.sheet import words


def write_outputs(result: Result, folder: str | os.PathLike[str] = "reports", *, report: bool = True) -> list[Path]:
    """Write what `evt run` writes, whole or not at all. Without `report`, there is no PDF and there are no figures."""
    _, written, moved = write_run(result, Path(folder), report)
    if moved:
        warnings.warn(moved.text(result._findings.study.language), stacklevel=2)
    return written


def write_run(result: Result, folder: Path, report: bool) -> tuple[Result, list[Path], Message | None]:
    """Write a run's files. Return the result, the paths, and a note if an earlier run on other data was set aside."""
    with reserved(folder), writing(folder):  # the workbook and the PDF are built in temporary files
        result, files = run_files(result, folder, report)
        earlier = earlier_record(folder, set(_input_hashes(result).values()))
        written = publish(folder, "run", files, result._findings.study.files(), earlier)
    place = [folder.joinpath(*name.split("/")[:2]) for name in earlier]
    return result, written, Message("earlier_run_kept", folder=str(place[0])) if place else None


def write(study: Study, folder: Path, command: str, make: Callable[[], Files]) -> list[Path]:
    with writing(folder):
        files = make()
    return publish(folder, command, files, study.files())


def _input_hashes(result: Result) -> dict[Path, str]:
    runs = (result, *result.lines.values())
    return {path: digest for run in runs for path, digest in run._findings.inputs.files.items()}


def run_files(result: Result, folder: Path, report: bool = True) -> tuple[Result, Files]:
    """The result with a warning for any figure that failed, and the content of each file of the run."""
    copies, sources = kept_inputs(_input_hashes(result), folder, result._findings.study.keep_inputs)
    lines = [
        (f"lines/{number}-" + re.sub(r"[^a-z0-9]+", "-", words(name))[:40], line)
        for number, (name, line) in enumerate(result.lines.items(), 1)
    ]
    of_lines = submit(partial(_line_files, folder, report, sources), lines)
    result, files = _own_files(result, folder, report, sources)
    for own in of_lines():
        files |= own
    return result, files | copies


def _line_files(folder: Path, report: bool, sources: Sources, line: tuple[str, Result]) -> Files:
    inner, result = line
    _, files = _own_files(result, folder / inner, report, sources)
    return {f"{inner}/{name}": content for name, content in files.items()}


def _own_files(result: Result, folder: Path, report: bool, sources: Sources) -> tuple[Result, Files]:
    if report:
        result, pdf, images, workbook = _documents(result)
        files = {"report.pdf": pdf, **{f"figures/{name}.png": image for name, image in images.items()}}
        files["results.xlsx"] = workbook
    else:
        files = {"results.xlsx": results_workbook(result, result.tables())}
    files["results.json"] = _as_json(result)
    files["study.toml"] = resolved_study(result._findings, folder, sources).encode()
    return result, files


def _as_json(result: Result) -> bytes:
    """Encode the result piece by piece, since `dumps` would hold every piece at once, in ten times the memory."""
    with io.TextIOWrapper(buffer := io.BytesIO(), "ascii", newline="\n") as stream:
        json.dump(result.to_dict(), stream, indent=1, ensure_ascii=True, allow_nan=False)
        print(file=stream, flush=True)
        return buffer.getvalue()


def _documents(result: Result) -> tuple[Result, bytes, dict[str, bytes], bytes]:
    """The result with a warning for any figure or letter that cannot be shown; and its PDF, figures and workbook."""
    drawing, tables = submit_figures(result), result.tables()
    workbook = results_workbook(result, tables)  # written while the figures are drawn
    warned = with_failures(result._findings, images := drawing())
    page = compose(warned, tables, images)
    if missing := fonts.covering(fonts.other_scripts(page.data))[1]:
        warning = Message("letters_missing", codes=[f"U+{ord(each):04X}" for each in sorted(missing)[:5]])
        warned = replace(warned, remarks=warned.remarks + Remarks(warnings=(warning,)))
        page = compose(warned, tables, images)
    if warned is not result._findings:
        result = Result(warned)
        workbook = results_workbook(result, tables)
    return result, page.pdf(), page.images, workbook


def fit_files(found: Fitted) -> Files:
    _, pdf, images, workbook = _documents(Result(found))
    return {"tail.pdf": pdf, "tail.xlsx": workbook, **{f"figures/tail_{name}.png": png for name, png in images.items()}}


def price_files(found: PricedLayers) -> Files:
    made = drawn(Result(found), ["layer_prices"])
    images = {"figures/price_layers.png": png} if isinstance(png := made["layer_prices"], bytes) else {}
    return {"price.xlsx": price_workbook(with_failures(found, made)), **images}


def cede_files(found: Ceded) -> Files:
    return {"cessions.xlsx": cessions_workbook(found)}


def ruin_files(found: Reviewed) -> Files:
    names = {"probability": "ruin", "result": "technical_result", "paths": "sample_paths"}
    made = drawn(Result(found), names.values())
    images = {f"figures/ruin_{file}.png": png for file, name in names.items() if isinstance(png := made[name], bytes)}
    return {"ruin.xlsx": ruin_workbook(with_failures(found, made)), **images}
