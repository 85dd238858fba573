"""Keeps the results of slow work on disk, so that a later run does again only what its change has touched.

A result is filed under the hash of everything that it can depend on: the content of its arguments, evt's own source,
and the versions of the libraries. So a stale one cannot be found. A file that is absent or damaged is simply no help.
"""

import hashlib
import inspect
import itertools
import json
import os
import secrets
import shutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial, wraps
from importlib import metadata
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np
import platformdirs

from evt.core.messages import RemarkLog
from evt.core.plain_data import NotPlainError, Reader, Writer, digest_of_tree

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")
_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "matplotlib", "python-calamine", "xlrd")
_MOST_BYTES, _MOST_FILES, _MOST_DAYS = 10**9, 20_000, 30
_HASH_BYTES, _WRITES_BETWEEN_CLEARINGS = 32, 5000
_writes = itertools.count()


def folder() -> Path | None:
    """None if EVT_CACHE is "off", or another word for that."""
    named = os.environ.get("EVT_CACHE", "").strip()
    if named.lower() in ("off", "no", "none", "false", "0"):
        return None
    return Path(named or platformdirs.user_cache_dir("evt", appauthor=False)) / "reused"


def forget_all() -> None:
    """What is kept includes claims as they were read, so it must go when their owner asks."""
    if (place := folder()) is not None:
        shutil.rmtree(place, ignore_errors=True)


def reused(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """For a function whose answer follows from its arguments alone. What it adds to its `remarks` is kept too."""
    signature = inspect.signature(function)

    @wraps(function)
    def recall(*arguments: Arguments.args, **named: Arguments.kwargs) -> Answer:
        given = signature.bind(*arguments, **named).arguments
        remarks, own = given.pop("remarks", None), RemarkLog()

        call: Callable[..., Answer] = function
        call = partial(call, remarks=own) if remarks else call

        try:
            answer, said = recalled(function, given, lambda: (call(**given), own.collected()))
            own.add(said)
        finally:
            if remarks:
                remarks.add(own.collected())
        return answer

    return recall


def fingerprint(value: object) -> str | None:
    """The hash of a value's content; None if it has none that can be written down."""
    try:
        return digest_of_tree(Writer().tree(value))
    except (NotPlainError, OSError):
        return None


def recalled(function: Callable[..., Any], given: object, make: Callable[[], Answer]) -> Answer:
    """What `make` gives. It must be the answer of `function` for what is `given`."""
    if (place := folder()) is None:
        return make()
    try:
        content = digest_of_tree((writer := Writer()).tree(given))
    except (NotPlainError, OSError):  # the work itself will tell of a file that cannot be read
        return make()
    path = place / digest_of_tree([_release(), function.__module__, function.__qualname__, content])
    with suppress(OSError, ValueError, TypeError, LookupError, AttributeError, ImportError):
        return _read(path, list(writer.objects))  # type: ignore[no-any-return]
    answer = make()
    if not writer.has_files or fingerprint(given) == content:  # a file may have changed while it was read
        with suppress(OSError, NotPlainError):
            _write(path, writer, answer)
    return answer


@cache
def _release() -> str:
    package = Path(__file__).parent.parent
    sources = sorted(path for path in package.rglob("*") if path.suffix in (".py", ".toml"))
    digests = [hashlib.sha256(path.read_bytes()).hexdigest() for path in sources]
    return digest_of_tree([sys.version, *map(metadata.version, _LIBRARIES), *digests])


def _write(path: Path, writer: Writer, answer: object) -> None:
    """The file has a line of JSON, the arrays, and the hash of its name with both."""
    writer.digests_only = False
    tree = writer.tree(answer)
    head = json.dumps([tree, [len(array) for array in writer.arrays]]).encode() + b"\n"
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    if next(_writes) % _WRITES_BETWEEN_CLEARINGS == 0:
        _forget_the_oldest(path.parent)
    check = hashlib.sha256(path.name.encode())
    with (aside := path.with_suffix(f".{secrets.token_hex(4)}")).open("wb") as stream:
        for piece in (memoryview(head), *(array.data for array in writer.arrays)):
            check.update(piece)
            stream.write(piece)
        stream.write(check.digest())
    aside.replace(path)


def _read(path: Path, objects: list[Any]) -> Any:
    content = path.read_bytes()
    body, check = memoryview(content)[:-_HASH_BYTES], hashlib.sha256(path.name.encode())
    check.update(body)
    if check.digest() != content[-_HASH_BYTES:]:
        raise ValueError(f"{path} is damaged")
    start = content.index(b"\n") + 1
    tree, lengths = json.loads(content[:start])
    arrays = np.split(np.frombuffer(body[start:], np.uint8), np.cumsum(lengths, dtype=int)[:-1])
    os.utime(path)
    return Reader(objects, arrays).value(tree)


def _forget_the_oldest(place: Path) -> None:
    """Remove what has not been used for long, and what passes the limits."""
    with suppress(OSError):  # another process is doing the same
        files = sorted(((path.stat(), path) for path in place.iterdir()), key=lambda each: -each[0].st_mtime)
        size = 0
        for count, (about, path) in enumerate(files):
            size += about.st_size
            if size > _MOST_BYTES or count >= _MOST_FILES or time.time() - about.st_mtime > _MOST_DAYS * 86_400:
                path.unlink()
