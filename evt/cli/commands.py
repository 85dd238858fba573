"""The commands and their arguments. Each imports what it needs when it runs, so that --help is quick."""

import gc
import importlib.util
import os
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from evt.cli.invocation import Invocation
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
DEFAULT_OUT = Path("reports")
_OBJECTS_BETWEEN_COLLECTIONS = 50_000

Input = Annotated[
    Path, typer.Argument(metavar="INPUT", help="A study file (.toml) or a claims file.", show_default=False)
]
Sets = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Any study key; may be repeated.")]
Policies = Annotated[str | None, typer.Option("--policies", metavar="FILE", help="The policy table or risk profile.")]
Capital = Annotated[str | None, typer.Option("--capital", metavar="AMOUNT", help="The capital, such as 300e6.")]
Premium = Annotated[str | None, typer.Option("--premium", metavar="AMOUNT", help="Next year's gross premium.")]
Threshold = Annotated[str | None, typer.Option("--threshold", metavar="AMOUNT", help="Where the tail starts, or auto.")]
Language = Annotated[str | None, typer.Option("--lang", metavar="en|es", help="English or Spanish.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the outputs.")]
MaybeOut = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="The folder for the outputs.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write no PDF and no figures.")]
Layers = Annotated[
    list[str] | None, typer.Option("--layer", metavar="LAYER", help='Such as "5m xs 4m"; may be repeated.')
]
Quotes = Annotated[
    list[Path] | None, typer.Option("--quotes", metavar="FILE", help="A filled quote sheet; may be repeated.")
]
Scheduler = Annotated[str | None, typer.Option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to work on.")]


def _version(asked: bool) -> None:
    if asked:
        print(f"evt {__version__}")
        raise typer.Exit


Version = Annotated[bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")]


@app.callback()
def _evt(version: Version = False) -> None:
    """From a claims workbook to a reinsurance retention. Start with: evt demo"""


# fmt: off
@app.command()
def demo(
    out: Out = DEFAULT_OUT, sets: Sets = None, capital: Capital = None, premium: Premium = None,
    threshold: Threshold = None, lang: Language = None, json: Json = False, no_report: NoReport = False,
    scheduler: Scheduler = None,
) -> None:
    """Run the packaged synthetic sample."""
    with Invocation(lang, json) as call, call.on_all_cores(not no_report):
        from evt.study.settings.study_file import sample_study

        study = call.load(sample_study(), sets, None, capital, premium, threshold)
        call.run(study, out, not no_report, scheduler)


@app.command()
def init(
    claims: Annotated[Path, typer.Argument(metavar="CLAIMS", help="A claims file.", show_default=False)],
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="The study file to write.")] = Path("study.toml"),
    sets: Sets = None, policies: Policies = None, capital: Capital = None, premium: Premium = None,
    threshold: Threshold = None, lang: Language = None, json: Json = False,
) -> None:
    """Write a short, commented study file for a claims file."""
    with Invocation(lang, json) as call:
        call.init(call.load(claims, sets, policies, capital, premium, threshold), out)


@app.command()
def check(
    source: Input, sets: Sets = None, policies: Policies = None, capital: Capital = None, premium: Premium = None,
    threshold: Threshold = None, lang: Language = None, json: Json = False,
) -> None:
    """Show how the files were read, and account for every row."""
    with Invocation(lang, json) as call:
        call.check(call.load(source, sets, policies, capital, premium, threshold))


@app.command()
def fit(
    source: Input, out: MaybeOut = None, sets: Sets = None, policies: Policies = None, capital: Capital = None,
    premium: Premium = None, threshold: Threshold = None, lang: Language = None, json: Json = False,
) -> None:
    """Fit the tail; with --out, write its diagnostics."""
    with Invocation(lang, json) as call:
        call.fit(call.load(source, sets, policies, capital, premium, threshold), out)


@app.command()
def price(
    source: Input, layers: Layers = None, out: MaybeOut = None, sets: Sets = None, policies: Policies = None,
    premium: Premium = None, threshold: Threshold = None, lang: Language = None, json: Json = False,
) -> None:
    """What a layer has cost, what it is expected to cost, and its premium."""
    with Invocation(lang, json) as call:
        study = call.load(source, sets, policies, None, premium, threshold)
        call.price(study, layers or [], out or (None if json else DEFAULT_OUT))


@app.command()
def cede(
    source: Input, out: MaybeOut = None, sets: Sets = None, policies: Policies = None, capital: Capital = None,
    premium: Premium = None, threshold: Threshold = None, lang: Language = None, json: Json = False,
) -> None:
    """Put the actual claims through each programme, year by year."""
    with Invocation(lang, json) as call:
        study = call.load(source, sets, policies, capital, premium, threshold)
        call.cede(study, out or (None if json else DEFAULT_OUT))


@app.command()
def ruin(
    source: Input, out: MaybeOut = None, sets: Sets = None, policies: Policies = None, capital: Capital = None,
    premium: Premium = None, threshold: Threshold = None, lang: Language = None, json: Json = False,
    scheduler: Scheduler = None,
) -> None:
    """Ruin by capital and horizon, gross and net."""
    with Invocation(lang, json) as call, call.on_all_cores():
        study = call.load(source, sets, policies, capital, premium, threshold)
        call.ruin(study, out or (None if json else DEFAULT_OUT), scheduler)


@app.command()
def run(
    source: Input, out: Out = DEFAULT_OUT, sets: Sets = None, policies: Policies = None, capital: Capital = None,
    premium: Premium = None, threshold: Threshold = None, lang: Language = None, json: Json = False,
    no_report: NoReport = False, scheduler: Scheduler = None, quotes: Quotes = None,
) -> None:
    """The whole job: recommend a retention and write the report."""
    with Invocation(lang, json) as call, call.on_all_cores(not no_report):
        study = call.load(source, sets, policies, capital, premium, threshold)
        call.run(call.with_quotes(study, quotes or []), out, not no_report, scheduler)
# fmt: on


@app.command()
def compare(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="A run's folder or results.json, or a study file.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The same for the new run.")],
    lang: Language = None,
    json: Json = False,
) -> None:
    """Split the change in retention among data, portfolio, prices and capital."""
    with Invocation(lang, json) as call, call.on_all_cores():
        call.compare(old, new)


@app.command()
def submission(
    folder: Annotated[Path, typer.Argument(metavar="RUN_FOLDER", help="The folder that evt run wrote.")],
    out: Out = Path("broker"),
    lang: Language = None,
) -> None:
    """Write what a broker needs to quote, with none of the private figures."""
    with Invocation(lang, False) as call:
        call.submission(folder, out)


@app.command("app")
def workbench(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port on 127.0.0.1.")] = 8501,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open a browser.")] = False,
) -> None:
    """Open the workbench in a browser, on this computer only."""
    with Invocation(None, False):
        if not all(map(importlib.util.find_spec, ("flask", "waitress"))):
            raise InputError(Message("needs_extra", extra="app"))
    command = [sys.executable, "-P", "-m", "evt.app", str(port)]
    if no_browser:
        command.append("--no-browser")
    if sys.platform != "win32":
        os.execv(sys.executable, command)  # so that stopping evt stops the server
    raise typer.Exit(subprocess.call(command))


def main() -> None:
    # Imports make a million objects and hardly any garbage, which the collector would walk through again and again.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        app(prog_name="evt")
    finally:
        gc.freeze()  # nor need it walk through them as the process ends
