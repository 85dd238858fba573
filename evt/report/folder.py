"""Puts files into a folder all at once or not at all, and never over a file that is not evt's own."""

import errno
import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.report.staging import recover, swap
from evt.study.stages.inputs import sha256

LEDGER = ".evt-outputs.json"
"""For each command, the files that it last wrote here, with their hashes."""
_LOCK = ".evt-lock"


@contextmanager
def reserved(folder: Path) -> Iterator[None]:
    """Hold the folder against other runs, and undo what a killed run left half done. It may be entered again.

    A folder that cannot be written to is found here, before any work. One that was made for nothing is removed.
    """
    with writing(folder):
        missing = [path for path in (folder, *folder.parents) if not path.exists()]
        if not (nearest := missing[-1].parent if missing else folder).is_dir():
            raise InputError(Message("out_not_folder", folder=str(nearest)))
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder.resolve() / _LOCK, timeout=0, is_singleton=True)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(Message("out_busy", folder=str(folder))) from None
    try:
        with writing(folder):
            recover(folder)
        yield
    finally:
        if lock.lock_counter == 1:
            with suppress(OSError):  # Windows removes it on release
                (folder / _LOCK).unlink()
        lock.release()
        with suppress(OSError):
            for path in missing:
                path.rmdir()


@contextmanager
def writing(place: Path) -> Iterator[None]:
    """Turn a failure to write into a message with the remedy that suits its cause."""
    try:
        yield
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        code = "out_full" if is_full else "out_locked" if isinstance(error, PermissionError) else "out_failed"
        raise InputError(Message(code, folder=str(place), cause=error.strerror or str(error))) from error


def check_free(folder: Path, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
    """Refuse now what would be refused at the end of a long run."""
    ours, protected = _ledger(folder), [path for path in inputs if path.exists()]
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
    with reserved(folder), writing(folder):
        ledger = _ledger(folder)
        fresh = {name: content for name, content in files.items() if not _holds(folder / name, content)}
        check_free(folder, fresh, inputs)
        dropped = [name for name in own_files(folder, command) if name not in files]
        stale = [name for name in dropped if not any((folder / name).samefile(each) for each in inputs)]
        ledger[command] = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        swap(folder, {**for_good, **fresh, LEDGER: json.dumps(ledger, indent=1).encode()}, stale)
        _remove_empty(folder, stale)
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
