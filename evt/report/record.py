"""What makes a run's folder a record: the data that it read, and the run that it replaces."""

import datetime
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.report.folder import own_files
from evt.study.results.written_studies import Sources
from evt.tables.files.formats import read_bytes

EARLIER = "earlier"
Files = dict[str, bytes]


def kept_inputs(read: Mapping[Path, str], folder: Path, keep: bool) -> tuple[Files, Sources]:
    """Copies of the files that were `read`, by their places in the folder. Two of one name go in numbered folders."""
    copies: Files = {}
    sources = {path: (path, digest) for path, digest in read.items()}
    taken: dict[str, str] = {}
    for path, digest in read.items() if keep else ():
        names = (f"inputs/{path.name}", *(f"inputs/{number}/{path.name}" for number in range(2, len(read) + 1)))
        name = next(name for name in names if taken.setdefault(name.casefold(), digest) == digest)
        content = read_bytes(path)
        if hashlib.sha256(content).hexdigest() != digest:
            raise InputError(Message("changed_during_run", file=str(path)))
        sources[path] = folder / name, digest
        # A file of the user's own that already lies there must not become one that evt may remove.
        if not ((folder / name).exists() and path.samefile(folder / name)) or name in own_files(folder, "run"):
            copies[name] = content
    return copies, sources


def earlier_record(folder: Path, digests: set[str]) -> Files:
    """The last run in this folder, under its date, if it read other data than these."""
    names = own_files(folder, "run")
    if "results.json" not in names:
        return {}
    results = folder / "results.json"
    try:
        read = {each["sha256"] for each in json.loads(results.read_bytes())["inputs"]}
    except (ValueError, KeyError, TypeError):
        return {}
    if read <= digests:
        return {}
    stamp = f"{datetime.datetime.fromtimestamp(results.stat().st_mtime):%Y-%m-%d-%H%M%S}"
    while (folder / EARLIER / stamp).exists():
        stamp += "+"
    return {f"{EARLIER}/{stamp}/{name}": (folder / name).read_bytes() for name in names}
