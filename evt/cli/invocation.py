"""One command's work: load the study, call the library, show or print the outcome, and turn faults into messages."""

from __future__ import annotations

import io
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any, TypeVar

from evt.core.errors import InputError, WorkLostError
from evt.core.messages import LANGUAGES, Message, printable

if TYPE_CHECKING:
    from evt.cli.terminal import Screen
    from evt.study.findings import Read
    from evt.study.settings.schema import Study

Stage = TypeVar("Stage", bound="Read")


class Invocation:
    def __init__(self, language: str | None, as_json: bool) -> None:
        self.asked_language, self.as_json = language, as_json
        self.language = language if language in LANGUAGES else "en"

    def __enter__(self) -> Invocation:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="replace")  # an old console cannot show every sign
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if isinstance(error, WorkLostError):
            error = InputError(error.message)
        if isinstance(error, MemoryError):
            error = InputError(Message("out_of_memory"))
        if isinstance(error, InputError):
            print(printable(error.text(self.language), keep="\u00a0"), file=sys.stderr)
            raise SystemExit(2)
        if isinstance(error, KeyboardInterrupt):
            print(Message("interrupted").text(self.language), file=sys.stderr)
            raise SystemExit(130)

    @staticmethod
    def on_all_cores(with_figures: bool = False) -> AbstractContextManager[None]:
        """Start the workers. Enter this before any heavy import, so that they do their own imports meanwhile."""
        from evt.core.execution import with_workers

        return with_workers(["evt.study.pipeline", "evt.report.figures"] if with_figures else ["evt.study.pipeline"])

    def load(self, source: Path, sets: list[str] | None, policies: str | None, *shortcuts: str | None) -> Study:
        from evt.study.settings.study_file import load_study, parse_setting, stated_language

        self.language = self.language if self.asked_language else stated_language(source)
        keys = ("company.capital", "company.premium", "model.threshold", "language")
        flags = zip(keys, (*shortcuts, self.asked_language), strict=True)
        assignments = [*(sets or []), *(f"{key}={value}" for key, value in flags if value is not None)]
        settings = dict(map(parse_setting, assignments))
        study = load_study(source, settings | ({"policies.file": policies} if policies else {}))
        self.language = study.language
        return study

    @staticmethod
    def with_quotes(study: Study, sheets: list[Path]) -> Study:
        from evt.study.settings.quote_sheet import with_quotes

        return reduce(with_quotes, sheets, study)

    def init(self, study: Study, target: Path) -> None:
        from evt.cli import terminal
        from evt.report.folder import writing
        from evt.study import pipeline
        from evt.study.results.written_studies import starter_study

        found = pipeline.check(study)
        target = target / "study.toml" if target.is_dir() else target
        text = starter_study(found, target.absolute().parent)
        with writing(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                with target.open("x", encoding="utf-8") as stream:
                    stream.write(text)
            except FileExistsError as error:
                raise InputError(Message("study_exists", file=str(target))) from error
        self._finish(found, partial(terminal.show_started, target=target))

    def check(self, study: Study) -> None:
        from evt.cli import terminal
        from evt.study import pipeline

        self._finish(pipeline.check(study), terminal.show_checked)

    def fit(self, study: Study, out: Path | None) -> None:
        from evt.cli import terminal
        from evt.report import outputs
        from evt.study import pipeline

        with self._working(None, out):
            found = pipeline.fit_as_listed(study)
            written = outputs.write(study, out, "fit", lambda: outputs.fit_files(found)) if out else []
            self._finish(found, terminal.show_fitted, written)

    def price(self, study: Study, layers: list[str], out: Path | None) -> None:
        from evt.cli import terminal
        from evt.report import outputs
        from evt.study import pipeline

        with self._working(None, out):
            found = pipeline.price(study, layers)
            written = outputs.write(study, out, "price", lambda: outputs.price_files(found)) if out else []
            self._finish(found, terminal.show_priced, written)

    def cede(self, study: Study, out: Path | None) -> None:
        from evt.cli import terminal
        from evt.report import outputs
        from evt.study import pipeline

        with self._working(None, out):
            found = pipeline.cede(study)
            written = outputs.write(study, out, "cede", lambda: outputs.cede_files(found)) if out else []
        self._finish(found, terminal.show_ceded, written)

    def ruin(self, study: Study, out: Path | None, scheduler: str | None) -> None:
        from evt.cli import terminal
        from evt.report import outputs
        from evt.study import pipeline

        with self._working(None, out):
            with self._working(scheduler):
                found = pipeline.ruin(study, self._progress)
            written = outputs.write(study, out, "ruin", lambda: outputs.ruin_files(found)) if out else []
        self._finish(found, terminal.show_ruin, written)

    def run(self, study: Study, out: Path, report: bool, scheduler: str | None) -> None:
        from evt.cli import terminal
        from evt.report.folder import check_free
        from evt.report.outputs import write_run
        from evt.study import pipeline
        from evt.study.results.result import Result

        names = ["results.xlsx", "results.json", "report.pdf"] if report else ["results.xlsx", "results.json"]
        with self._working(None, out):
            check_free(out, names, study.files())
            with self._working(scheduler):
                found = pipeline.run_study(study, self._progress)
            self._progress("write")
            result, written, moved = write_run(Result(found), out, report)
        if moved:
            self._tell(moved)
        self._finish(replace(found, remarks=result._findings.remarks), terminal.show_answer, written)

    def compare(self, old: Path, new: Path) -> None:
        from evt.cli.terminal import show_comparison
        from evt.study.comparison import compare

        with self._working(None):
            comparison = compare(old, new)
        comparison = replace(comparison, language=self.language) if self.asked_language else comparison
        self._print(comparison.to_dict()) if self.as_json else show_comparison(comparison)

    def submission(self, run: Path, out: Path) -> None:
        from evt.cli.terminal import Screen
        from evt.report.submission import write_submission
        from evt.study.settings.study_file import stated_language

        self.language = self.language if self.asked_language else stated_language(run / "study.toml")
        files = write_submission(run, out, language=self.asked_language)
        Screen(self.language).say(Message("submission_written", workbook=str(files[0]), paper=str(files[1])))

    @contextmanager
    def _working(self, scheduler: str | None, out: Path | None = None) -> Iterator[None]:
        from evt.core.cluster import cluster
        from evt.core.execution import told_of_long_work, using
        from evt.report.folder import reserved

        with (
            nullcontext() if out is None else reserved(out),
            nullcontext() if scheduler is None else cluster(scheduler) as executor,
            using(executor),
            told_of_long_work(self._tell),
        ):
            yield

    def _tell(self, message: Message) -> None:
        print(printable(message.text(self.language), keep="\u00a0"), file=sys.stderr, flush=True)

    def _progress(self, step: str) -> None:
        if not self.as_json:
            print(Message(f"step_{step}").text(self.language), file=sys.stderr, flush=True)

    def _finish(self, found: Stage, show: Callable[[Screen, Stage], None], written: list[Path] | None = None) -> None:
        from evt.cli.terminal import Screen
        from evt.study.results.record import record

        if self.as_json:
            self._print(record(found))
            return
        screen = Screen(found.study.language)
        show(screen, found)
        screen.wrote(written or [])

    @staticmethod
    def _print(content: dict[str, Any]) -> None:
        print(json.dumps(content, indent=1, allow_nan=False))
