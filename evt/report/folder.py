"""Puts files into a folder all at once or not at all, and never over a file that is not evt's own."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.report.staging import recover, swap
from evt.study.stages.inputs import sha256

LEDGER = ".evt-outputs.json"
"""For each command, the files that it last wrote here, with their hashes."""


def check_free(folder: Path, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
    """Refuse now what would be refused at the end of a long run."""
    with suppress(OSError):  # writing will tell of it
        recover(folder)
    ours, protected = _ledger(folder), [path for path in inputs if path.exists()]
    blocked = next((path for path in (folder, *folder.parents) if path.exists()), folder)
    if not blocked.is_dir():
        raise InputError(Message("out_not_folder", folder=str(blocked)))
    for name in names:
        path = folder / name
        if any((path.parent / lock).exists() for lock in (f"~${path.name}", f".~lock.{path.name}#")):
            raise InputError(Message("out_open", file=str(path)))
        if path.exists() and any(path.samefile(each) for each in protected):
            raise InputError(Message("out_is_input", file=str(path)))
        if os.path.lexists(path) and not _is_ours(folder, name, ours):
            raise InputError(Message("out_not_ours", file=str(path)))


def own_files(folder: Path, command: str) -> list[str]:
    """List the files that this command last wrote in the folder and that have not changed since."""
    ledger = _ledger(folder)
    return [name for name in ledger.get(command, {}) if _is_ours(folder, name, ledger)]


def publish(
    folder: Path,
    command: str,
    files: Mapping[str, bytes],
    inputs: Iterable[Path] = (),
    for_good: Mapping[str, bytes] = {},
) -> list[Path]:
    """Write the files, and remove any others that this command wrote last time, lest they pass for current.

    Files in `for_good` become the user's, so evt never removes them.
    """
    inputs = [path for path in inputs if path.exists()]
    try:
        recover(folder)
        ledger = _ledger(folder)
        fresh = {name: content for name, content in files.items() if not _holds(folder / name, content)}
        check_free(folder, fresh, inputs)
        dropped = [name for name in own_files(folder, command) if name not in files]
        stale = [name for name in dropped if not any((folder / name).samefile(each) for each in inputs)]
        ledger[command] = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        folder.mkdir(parents=True, exist_ok=True)
        swap(folder, {**for_good, **fresh, LEDGER: json.dumps(ledger, indent=1).encode()}, stale)
        _remove_empty(folder, stale)
    except OSError as error:
        code = "out_locked" if isinstance(error, PermissionError) else "out_failed"
        raise InputError(Message(code, folder=str(folder), cause=error.strerror or str(error))) from error
    return [folder / name for name in files]


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


def _ledger(folder: Path) -> dict[str, dict[str, str]]:
    try:
        return {command: dict(files) for command, files in json.loads((folder / LEDGER).read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}


def _is_ours(folder: Path, name: str, ledger: dict[str, dict[str, str]]) -> bool:
    """Tell whether evt wrote this file. One that has been changed since is the user's."""
    path = folder / name
    inside = path.resolve().is_relative_to(folder.resolve()) and not path.is_symlink()
    try:
        return inside and path.is_file() and sha256(path) in [files.get(name) for files in ledger.values()]
    except PermissionError as error:
        raise InputError(Message("out_open", file=str(path))) from error


def _remove_empty(folder: Path, names: list[str]) -> None:
    for parent in sorted({parent for name in names for parent in list(Path(name).parents)[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()
