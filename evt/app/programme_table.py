"""Programmes as a table that can be edited: a row a treaty."""

import tomllib
from typing import Any

import pandas as pd

from evt.errors import InputError
from evt.messages import Message
from evt.reinsurance.treaties import KINDS
from evt.study.results.written_studies import toml_value
from evt.study.settings.schema import Study
from evt.study.settings.study_file import parse_setting

COLUMNS = ["programme", "current", "type", "retention", "other"]


def to_table(study: Study) -> pd.DataFrame:
    rows = []
    for programme in study.stated().get("programmes", []):
        for treaty in programme["treaties"]:
            kind = treaty.pop("type")
            term = KINDS[kind].retention_term
            level = toml_value(treaty.pop(term)).strip('"') if term in treaty else ""
            other = ", ".join(f"{key} = {toml_value(value)}" for key, value in treaty.items())
            rows.append((programme.get("name", ""), programme.get("current", False), kind, level, other))
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COLUMNS, "string") | {"current": bool})


def from_table(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows with one name are one programme, in their order."""
    programmes: dict[str, dict[str, Any]] = {}
    for number, (name, current, kind, level, other) in enumerate(
        table[COLUMNS].astype(object).fillna("").to_numpy(), 1
    ):
        if not kind:
            continue
        try:
            treaty = {"type": kind, **tomllib.loads(f"terms = {{{other}}}")["terms"]}
        except tomllib.TOMLDecodeError as error:
            raise InputError(Message("app_bad_terms", row=number)) from error
        if level:
            treaty[KINDS[kind].retention_term] = parse_setting(f"level={level}")[1]
        programme = programmes.setdefault(name, {"name": name, "current": False, "treaties": []})
        programme["current"] |= bool(current)
        programme["treaties"].append(treaty)
    return list(programmes.values())
