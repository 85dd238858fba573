"""Writes study files: one with every choice of a run resolved, and a short commented one to start from."""

import os
from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

import tomlkit

from evt.core.messages import Message
from evt.core.settings import validated
from evt.core.version import __version__
from evt.experience.claims import Claims
from evt.study.findings import Decided, Read
from evt.study.settings.derived import Derived
from evt.study.settings.schema import FORMAT, Study
from evt.study.settings.study_file import blocks_with_files
from evt.study.stages.inputs import Inputs
from evt.tables.policies import Policies
from evt.tables.yearly import Yearly

_BLOCKS = ("claims", "policies", "history", "model", "company", "appetite", "market", "decision", "ruin", "account")
_EXAMPLE_PROGRAMME = """# [[programmes]]
# name = "XL"
# treaties = [{ type = "per_risk_xl", priority = "search", top = "search" }]
"""

Sources = Mapping[Path, tuple[Path, str]]
"""For each file that was read: where a written study finds it, and its hash."""


def resolved_study(found: Read, folder: Path, sources: Sources) -> str:
    """The text of a study file that repeats the run: what was stated, and in [derived] every other choice."""
    study = found.study
    always: dict[str, Any] = {"language": study.language, "seed": study.seed, "format": FORMAT}
    own = _with_sources(validated(Study, study._without_derived() | always).stated(), folder, sources)
    values = study.stated() | always
    # Lines of business inherit from the top blocks, so what was found for all lines together must not be fixed there.
    if isinstance(found, Decided) and not study.lines:
        projection = found.lines[0].projection
        maximum = projection.fit.claim.severity.maximum_loss
        for block, read in reading_of(found.inputs).items():
            stated = values.get(block, {})
            values[block] = read | stated | {"columns": read["columns"] | stated.get("columns", {})}
        options = projection.options.model_dump(exclude_none=True)
        options |= {"threshold": found.tail.fit.threshold} if found.tail else {}
        options |= {"maximum_loss": maximum} if maximum < float("inf") else {}
        values["model"] = options
        values["company"] = found.account.company.model_dump(exclude_none=True, exclude_unset=True)
        values["market"] = study.market.model_dump()
        values["decision"] = study.decision.model_dump(exclude_none=True)
        values["programmes"] = study.model_copy(update={"programmes": found.plans[0].programmes}).stated()["programmes"]
    header = Message("resolved_header", version=__version__).text(study.language)
    derived = Derived.between(own, _with_sources(validated(Study, values).stated(), folder, sources))
    if not derived.values:
        return _text(own, header)
    return _text(own, header) + "\n" + _derived_text(derived, study.language)


def _derived_text(derived: Derived, language: str) -> str:
    block = tomlkit.table().add("checksum", derived.checksum)
    _add_blocks(block, derived.values)
    comment = tomlkit.comment(Message("derived_header").text(language))
    return tomlkit.dumps(tomlkit.document().add(comment).add("derived", block))


def study_text(study: Study, folder: Path, sources: Sources, header: str) -> str:
    """The study as TOML, with its paths relative to `folder`."""
    return _text(_with_sources(study.stated(), folder, sources), header)


def _with_sources(values: dict[str, Any], folder: Path, sources: Sources) -> dict[str, Any]:
    for source in blocks_with_files(values):
        path, digest = sources.get(Path(source["file"]), (Path(source["file"]), None))
        first = {"file": relative(path, folder)} | ({"sha256": digest} if digest else {})
        rest = {key: source.pop(key) for key in list(source)}
        source |= first | rest | first
    return values


def _text(values: dict[str, Any], header: str) -> str:
    document = tomlkit.document().add(tomlkit.comment(header))
    _add_blocks(document, values)
    return tomlkit.dumps(document)


def _add_blocks(document: MutableMapping[Any, Any], values: dict[str, Any]) -> None:
    for key, value in sorted(values.items(), key=lambda item: isinstance(item[1], dict | list)):
        if key in _BLOCKS and value:
            document[key] = _table(value)
        elif isinstance(value, list) and value:
            document[key] = tomlkit.items.AoT([_table(entry) for entry in value], parsed=False)
        elif not isinstance(value, dict | list):
            document[key] = value


def starter_study(found: Read, folder: Path) -> str:
    study, claims, policies = found.study, found.inputs.listing, found.inputs.policies
    stated = study.stated()
    file = Path(stated["claims"]["file"])

    def say(code: str, **values: Any) -> str:
        return Message(f"starter_{code}", **values).text(study.language)

    def lines(values: dict[str, Any]) -> list[str]:
        return tomlkit.dumps(_table(values)).splitlines()

    def block(name: str, known: dict[str, Any], hints: dict[str, str]) -> list[str]:
        values = known | stated.get(name, {})
        values |= {"file": relative(Path(values["file"]), folder)} if "file" in values else {}
        comments = [f"# {key} = {example}  # {say(key)}" for key, example in hints.items() if key not in values]
        return ["", f"[{name}]", *lines(values), *comments]

    years = claims.history.by_year.index
    when = {"period": f"[{years[0]}-01-01, {years[-1]}-12-31]", "inflation": "0.04"} if len(years) else {"years": "1"}
    top = {key: value for key, value in stated.items() if not isinstance(value, dict | list)}
    text = [f"# {say('header', count=len(claims.table))}"]
    text += lines({"title": file.stem, "language": study.language} | top)
    stated["claims"]["columns"] = _columns(claims, stated["claims"])
    text += block("claims", {"file": file, **_as_read(claims)}, when)
    for name, table in (("policies", policies), ("history", claims.history.yearly)):
        if table:
            stated.setdefault(name, {})["columns"] = _columns(table, stated.get(name, {}))
            text += block(name, _as_read(table), {})
    size = float(f"{claims.table['amount'].sum() / (claims.years or 1):.1g}")
    premium = {} if claims.history.premium or (policies and policies.premium) else {"premium": f"{2 * size:.0f}"}
    expenses = {"acquisition_expense": "0.15", "admin_expense": "0.10"}
    text += block("company", {}, {"capital": f"{size:.0f}", **premium, **expenses})
    maximum = float(f"{10 * claims.table['amount'].max():.1g}")
    text += block("model", {}, {"threshold": '"auto"', "maximum_loss": f"{maximum:.0f}"})
    text += block(
        "appetite", {}, {"one_risk": "0.05", "one_event": "0.15", "bad_years": "[{ years = 10, loss = 0.1 }]"}
    )
    text += block("decision", {}, {"ruin_probability": "0.005", "confidence": "0.9", "cost_of_capital": "0.10"})
    return "\n".join([*text, "", f"# {say('programmes')}", _EXAMPLE_PROGRAMME])


def relative(path: Path, folder: Path) -> str:
    """The path relative to `folder` if they share a folder below the root, and so can move together; else absolute."""
    path, folder = path.parent.resolve() / path.name, folder.resolve()
    return Path(os.path.relpath(path, folder)).as_posix() if path.parts[:2] == folder.parts[:2] else path.as_posix()


def reading_of(inputs: Inputs) -> dict[str, dict[str, Any]]:
    """The sheet and the columns that were read, under the name of each table's block in a study."""
    claims = inputs.claims
    tables = {"claims": claims, "policies": inputs.policies, "history": claims and claims.history.yearly}
    return {name: _as_read(table) | {"columns": _columns(table, {})} for name, table in tables.items() if table}


def _as_read(table: Claims | Policies | Yearly) -> dict[str, Any]:
    sheets = [name for name in table.sheets if name]
    return {"sheet": sheets[0] if len(sheets) == 1 else sheets} if sheets else {}


def _columns(table: Claims | Policies | Yearly, block: dict[str, Any]) -> dict[str, str]:
    """The columns to write for a table. Joined sheets may head theirs differently, so those are found again."""
    return (table.columns if len(table.sheets) == 1 else {}) | block.get("columns", {})  # type: ignore[no-any-return]


def _table(values: dict[str, Any]) -> tomlkit.items.Table:
    table = tomlkit.table()
    for key, value in values.items():
        table[str(key)] = _inline(value).multiline(True) if key in ("treaties", "programmes") else _inline(value)
    return table


def _inline(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({str(key): _inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list | tuple):
        array = tomlkit.array()
        array.extend(_inline(item) for item in value)
        return array
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value
