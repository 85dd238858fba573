"""Reads a study file, or makes a study for a bare listing."""

import copy
import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.settings import validated
from evt.study.settings.derived import Derived
from evt.study.settings.schema import Study
from evt.study.settings.toml_text import CURLY, check_name, parse, read_toml

_ONE_SETTING = ("company.scr", "company.solvency_requirement")


def load_study(path: str | os.PathLike[str], settings: Mapping[str, Any] | None = None) -> Study:
    """From a study file (.toml) or a claims file. `settings` override keys, as in {"company.capital": 300e6}."""
    path = Path(path)
    check_name(path)
    values = read_toml(path) if path.suffix.lower() == ".toml" else {"claims": {"file": path.name}}
    _anchor(values, path.absolute().parent)
    study = _build(values, settings or {}, Derived.taken_from(values))
    study._path, study._recorded = path.absolute(), recorded_hashes(path)
    return study


def with_settings(study: Study, settings: Mapping[str, Any]) -> Study:
    """A copy of the study with these keys changed; None removes a key."""
    changed = _build(study._without_derived(), settings, study._derived)
    changed._path, changed._recorded = study._path, study._recorded
    return changed


def recorded_hashes(path: Path) -> dict[str, set[str]]:
    """The input hashes, by file name, in the results.json of the run that wrote this study. Old studies lack them."""
    try:
        first, results = path.read_bytes().partition(b"\n")[0], path.with_name("results.json")
        if path.name != "study.toml" or not re.match(rb"# (Written by|Escrito por) evt", first):
            return {}
        inputs = json.loads(results.read_bytes())["inputs"]
        return {each["file"]: {other["sha256"] for other in inputs if other["file"] == each["file"]} for each in inputs}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def stated_language(path: Path) -> str:
    """The language of a study file, known before its other keys are checked so that their faults are told in it."""
    is_study = path.suffix.lower() == ".toml" and path.exists()
    return "es" if is_study and read_toml(path).get("language") == "es" else "en"


def sample_study() -> Path:
    """The study of the synthetic sample: inside the installed package, or in `data/` of a checkout."""
    package = Path(str(resources.files("evt")))
    checkout = package.parent / "data" / "study.toml"
    return package / "sample" / "study.toml" if (package / "sample").is_dir() else checkout


def parse_setting(text: str) -> tuple[str, Any]:
    """Split KEY=VALUE. The value is read as TOML, or else as text."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(Message("bad_set", text=text))
    try:
        return key.strip(), parse(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError as error:
        if re.search(rf"(^|[=\[,])\s*{CURLY.pattern}", value):
            raise InputError(Message("set_curly_quotes", text=text)) from error
        return key.strip(), value.strip()


def _anchor(values: dict[str, Any], folder: Path) -> None:
    for block in blocks_with_files(values):
        block["file"] = os.path.normpath(folder / Path(str(block["file"]).replace("\\", "/")).expanduser())


def blocks_with_files(values: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield each block that names a file, of a study and of its lines. The keys need not be valid yet."""
    for owner in (values, *_entries(values.get("lines"))):
        blocks = [owner.get(name) for name in ("claims", "policies", "history")]
        for block in (*blocks, *_entries(owner.get("catastrophes"))):
            if isinstance(block, dict) and isinstance(block.get("file"), str | os.PathLike):
                yield block


def _entries(value: Any) -> list[dict[str, Any]]:
    return [entry for entry in value if isinstance(entry, dict)] if isinstance(value, list) else []


def _build(values: dict[str, Any], settings: Mapping[str, Any], derived: Derived | None) -> Study:
    for key, value in settings.items():
        if key.startswith("programmes[") and derived and not values.get("programmes"):
            values["programmes"] = copy.deepcopy(derived.values.get("programmes", []))
        if key.endswith(".file") and (digest := key.removesuffix("file") + "sha256") not in settings:
            _assign(values, digest, None)  # another file was asked for, so it is no silent change
        if key in _ONE_SETTING and isinstance(values.get("company"), dict):
            for name in _ONE_SETTING:
                _assign(values, name, None)
        _assign(values, key, copy.deepcopy(value))
    _anchor(values, Path.cwd())
    holds = derived is not None and derived.holds_for(values)
    study = validated(Study, derived.added_to(values) if derived and holds else values)
    study._derived = derived if holds else None
    for line in study.lines:
        study.for_line(line)
    return study


def _assign(values: Any, key: str, value: Any) -> None:
    """Set a dotted key, or remove it if `value` is None. programmes[1] is the first programme, as in messages."""
    found = re.findall(r'\[(\d+)\]|"([^"]*)"|([^.\[\]"]+)', key)
    parts = [int(index) - 1 if index else quoted or name for index, quoted, name in found]
    for position, part in enumerate(parts):
        is_key = isinstance(values, dict) and isinstance(part, str)
        is_index = isinstance(values, list) and part in range(len(values))
        if not (is_key or is_index):
            raise InputError(Message("bad_set_key", key=key))
        if position < len(parts) - 1:
            if is_key and not isinstance(values.get(part), dict | list):
                values[part] = {}
            values = values[part]
        elif value is not None:
            values[part] = value
        elif is_index or part in values:
            del values[part]
