"""The studies of this user, each in a folder that nobody else can read. Every change is on disk at once."""

import copy
import datetime
import json
import os
import re
import secrets
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import platformdirs

from evt.app.archive import only_within, safe_name
from evt.core import reuse
from evt.study.settings.schema import FORMAT, Study
from evt.study.settings.study_file import blocks_with_files, with_settings

Values = dict[str, Any]
_DRAFT = "draft.json"


def home() -> Path:
    folder = Path(os.environ.get("EVT_HOME") or platformdirs.user_data_dir("evt", appauthor=False)) / "studies"
    folder.mkdir(parents=True, exist_ok=True)
    folder.chmod(0o700)
    return folder.resolve()


def write_whole(path: Path, content: bytes) -> None:
    """Replace a file in one step, so that neither a reader nor a power cut finds half of it."""
    with (aside := path.with_name(f"{path.name}.{secrets.token_hex(4)}")).open("wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())
    aside.replace(path)


@dataclass(eq=False)
class Draft:
    """A study as its forms hold it. `values` are its keys, which need not be valid yet.

    `previous` has the keys of the study to compare with. `view` has what is typed but is no setting, such as a what-if.
    """

    folder: Path
    values: Values
    previous: Values = field(default_factory=dict)
    view: Values = field(default_factory=dict)

    @classmethod
    def new(cls, language: str) -> "Draft":
        (folder := home() / secrets.token_hex(6)).mkdir()
        return cls(folder, {"language": language})

    @classmethod
    def named(cls, name: str) -> "Draft | None":
        return cls.read(home() / name) if re.fullmatch("[0-9a-f]+", name) else None

    @classmethod
    def read(cls, folder: Path) -> "Draft | None":
        try:
            stored = json.loads((folder / _DRAFT).read_bytes())
            draft = cls(folder, stored["values"], stored["previous"], stored["view"])
        except (OSError, ValueError, KeyError, TypeError):
            return None
        for block in (*blocks_with_files(draft.values), *blocks_with_files(draft.previous)):
            block["file"] = folder / block["file"]
        return draft

    @classmethod
    def recent(cls) -> list["Draft"]:
        return sorted(filter(None, map(cls.read, home().iterdir())), key=lambda draft: draft.changed, reverse=True)

    def save(self) -> None:
        def written(value: Path | datetime.date) -> str:
            return value.relative_to(self.folder).as_posix() if isinstance(value, Path) else value.isoformat()

        stored = {"format": FORMAT, "values": self.values, "previous": self.previous, "view": self.view}
        write_whole(self.folder / _DRAFT, json.dumps(stored, default=written, indent=1).encode())

    def delete(self) -> None:
        shutil.rmtree(self.folder)
        reuse.forget_all()

    def for_next_year(self, answered: Values | None) -> "Draft":
        """A copy with its own files. It is compared with this study as it was last `answered`, or else as it stands."""
        other = Draft.new(self.language)
        other.values, other.previous = copy.deepcopy(self.values), copy.deepcopy(answered or self.values)
        for block in (*blocks_with_files(other.values), *blocks_with_files(other.previous)):
            path = other.folder / block["file"].relative_to(self.folder)
            path.parent.mkdir(parents=True, exist_ok=True)
            block["file"] = Path(shutil.copy(block["file"], path))
        return other

    @property
    def language(self) -> str:
        return str(self.values.get("language", "en"))

    @property
    def changed(self) -> datetime.datetime:
        return datetime.datetime.fromtimestamp((self.folder / _DRAFT).stat().st_mtime)

    @property
    def title(self) -> str:
        """The study's own, or else the name of its first file; empty if it has neither."""
        files = (block["file"].name for block in blocks_with_files(self.values))
        return str(self.values.get("title") or next(files, ""))

    def new_folder(self) -> Path:
        (folder := self.folder / "files" / secrets.token_hex(4)).mkdir(parents=True)
        return folder

    def stored(self, name: str, content: bytes) -> Path:
        """Keep an upload in a folder of its own, so that two may share a name."""
        (path := self.new_folder() / safe_name(name)).write_bytes(content)
        return path

    def study(self, *blocks: str) -> Study:
        """The study, or only these blocks of it and of its lines, so that a later step holds up no earlier one."""

        def part(values: Values, *always: str) -> Values:
            return {key: value for key, value in values.items() if not blocks or key in (*blocks, *always)}

        values = part(self.values, "language")
        if "lines" in values:
            values["lines"] = [part(line, "name", "where") for line in values["lines"]]
        return self.study_of(values)

    def study_of(self, values: Values) -> Study:
        study = with_settings(Study(), values | {"language": self.language})
        only_within(study, self.folder)
        return study
