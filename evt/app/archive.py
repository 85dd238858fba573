"""A study with its data as one zip file. Whatever a study names must be among the files that came with it."""

import io
import json
import lzma
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.report.record import kept_inputs
from evt.study.results.written_studies import study_text
from evt.study.settings.derived import Derived
from evt.study.settings.schema import Study
from evt.study.settings.study_file import blocks_with_files, with_settings
from evt.study.settings.toml_text import read_toml
from evt.study.stages.inputs import sha256
from evt.tables.files.sheet import MOST_UNPACKED_BYTES


def zipped(files: Mapping[str, bytes]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def files_in(folder: Path) -> dict[str, bytes]:
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def study_files(study: Study, folder: Path) -> dict[str, bytes]:
    """Gather the files that save a study before it is run: its study file and copies of its data."""
    copies, sources = kept_inputs({path: sha256(path) for path in study.files()}, folder, keep=True)
    header = Message("app_saved_header").text(study.language)
    return {"study.toml": study_text(study, folder, sources, header).encode(), **copies}


def opened(uploads: Mapping[str, bytes], folder: Path) -> tuple[dict[str, Any], bool]:
    """The stated keys of the study among these files, and whether it had been run.

    The files are a zip, or a study file beside its data. They are put in `folder`.
    """
    files: dict[PurePosixPath, bytes] = {}
    for name, content in uploads.items():
        files |= _members(name, content) if name.lower().endswith(".zip") else {_parts(name): content}
    studies = [name for name in files if name.suffix.lower() == ".toml"]
    if not studies:
        raise InputError(Message("app_no_study"))
    outermost = min(studies, key=lambda name: (len(name.parts), name))
    values = read_toml(_stored(outermost, files[outermost], folder / "study"))
    results = files.get(outermost.with_name("results.json"))
    if Derived.taken_from(values) is None and results:
        _without_derived(values, results)
    places = {name: folder / str(number) for number, name in enumerate(files)}
    for block in blocks_with_files(values):
        wanted = _parts(str(block["file"]))
        in_place = [name for name in files if name == outermost.parent / wanted]
        found = in_place or [name for name in files if name.name == wanted.name]
        if len(found) != 1:
            raise InputError(Message("app_file_not_uploaded", file=wanted.name))
        block["file"] = _stored(found[0], files[found[0]], places[found[0]])
    study = with_settings(Study(), {f'"{key}"': value for key, value in values.items()})
    only_within(study, folder)
    return study.stated() | {"format": Study().format, "keep_inputs": True}, results is not None


def _without_derived(values: dict[str, Any], results: bytes) -> None:
    """An earlier release wrote what it derived as if it were stated. Its results tell the premium and programmes."""
    with suppress(ValueError, KeyError, TypeError, AttributeError):
        assumed = {each["code"] for each in json.loads(results)["assumptions"]}
        if "lines" not in values and assumed & {"premium_from_history", "premium_from_policies"}:
            values["company"].pop("premium", None)
        if "lines" not in values and any(code.startswith("default_programmes") for code in assumed):
            values.pop("programmes", None)


def only_within(study: Study, folder: Path) -> None:
    for path in study.files():
        if not path.resolve().is_relative_to(folder.resolve()):
            raise InputError(Message("app_file_not_uploaded", file=path.name))


def safe_name(name: str) -> str:
    allowed = "".join("_" if sign in ':*?"<>|' or not sign.isprintable() else sign for sign in _parts(name).name)
    return allowed.lstrip(".")[-150:] or "upload"


def _parts(name: str) -> PurePosixPath:
    return PurePosixPath(name.replace("\\", "/"))


def _stored(name: PurePosixPath, content: bytes, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    (path := folder / safe_name(name.name)).write_bytes(content)
    return path


def _members(name: str, content: bytes) -> dict[PurePosixPath, bytes]:
    """Read a zip's files into memory, so that none is ever written under its own path."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [each for each in archive.infolist() if not each.is_dir() and "__MACOSX" not in each.filename]
            if sum(each.file_size for each in members) > MOST_UNPACKED_BYTES:
                raise InputError(Message("file_too_large", file=name, most=MOST_UNPACKED_BYTES // 10**6))
            return {_parts(each.filename): archive.read(each) for each in members}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, RuntimeError, EOFError, OSError, ValueError) as error:
        raise InputError(Message("app_damaged_zip", file=name)) from error
