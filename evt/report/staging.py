"""Exchanges a folder's files for new ones by renaming, so that an exchange that was cut short can be undone."""

import json
import os
import secrets
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

_PREFIX, _PLAN = ".evt-staging-", "plan.json"


def swap(folder: Path, files: Mapping[str, bytes], stale: Sequence[str]) -> None:
    """Write everything aside, move the old files out, and the new ones in. Any failure, Ctrl-C included, undoes it."""
    staging = folder / f"{_PREFIX}{secrets.token_hex(4)}"
    staging.mkdir()  # mkdtemp's folder is private on Windows, and so would be each file that was made in it
    old, new = [name for name in (*files, *stale) if os.path.lexists(folder / name)], list(files)
    try:
        for number, content in enumerate(files.values()):
            _write(staging / f"new-{number}", content)
        plan = {"old": old, "new": new, "sizes": [len(each) for each in files.values()]}
        _write(staging / _PLAN, json.dumps(plan).encode())
        for number, name in enumerate(old):
            (folder / name).replace(staging / _aside(number, name))
        for number, name in enumerate(new):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (staging / f"new-{number}").replace(folder / name)
    except BaseException:
        _undo(folder, staging, even_if_done=True)
        raise
    (staging / _PLAN).unlink()
    shutil.rmtree(staging, ignore_errors=True)


def recover(folder: Path) -> None:
    """Undo what a run that was killed left half done."""
    for staging in sorted(folder.glob(f"{_PREFIX}*")) if folder.is_dir() else ():
        if staging.is_dir() and not staging.is_symlink():
            _undo(folder, staging, even_if_done=False)


def _aside(number: int, name: str) -> str:
    return f"old-{number}-{Path(name).name}"


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())


def _undo(folder: Path, staging: Path, even_if_done: bool) -> None:
    """Reverse a swap from its plan; with no whole plan, nothing moved. An old file whose place is taken stays aside."""
    try:
        plan = json.loads((staging / _PLAN).read_bytes())
        old, new, sizes = plan["old"], plan["new"], plan["sizes"]
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        old = new = sizes = []
    if not all((folder / name).parent.resolve().is_relative_to(folder.resolve()) for name in (*old, *new)):
        return
    moved_in = [number for number in range(len(new)) if not (staging / f"new-{number}").exists()]
    if even_if_done or len(moved_in) < len(new):
        for number in moved_in:
            path = folder / new[number]
            if path.is_file() and path.stat().st_size == sizes[number]:
                path.replace(staging / f"new-{number}")
        for number, name in enumerate(old):
            if os.path.lexists(aside := staging / _aside(number, name)) and not os.path.lexists(folder / name):
                aside.replace(folder / name)
        if any(staging.glob("old-*")) and old:
            staging.replace(folder / staging.name.replace(_PREFIX, "evt-recovered-"))
            return
    shutil.rmtree(staging, ignore_errors=True)
