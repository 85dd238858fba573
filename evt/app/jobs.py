"""Long work on a study, in a process of its own, so that no click stops it and Cancel always can.

The server and the job speak through files in the study's folder. These are pickles, which are safe here because only
this user can write to that folder and no upload lands under their names.
"""

import hashlib
import pickle
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock, Timeout

from evt.app.memory import remembered
from evt.app.store import Draft, write_whole
from evt.core.messages import Message
from evt.core.version import __version__
from evt.study.settings.schema import Study

Kind = Literal["answer", "comparison"]
_started: dict[Path, subprocess.Popen[bytes]] = {}


@dataclass(frozen=True)
class State:
    """What the job on the studies with this `signature` is doing, or why it failed. `share` of it is done."""

    signature: str
    message: Message | str
    share: float = 0.0
    has_failed: bool = False


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a job `found`. Its files are in the folder of this `name`."""

    signature: str
    name: str
    found: Any


def signature_of(*studies: Study) -> str:
    """It changes with any setting but the language, and with the release."""
    settings = [{key: value for key, value in study.stated().items() if key != "language"} for study in studies]
    return hashlib.sha256(repr((__version__, settings)).encode()).hexdigest()


@dataclass(frozen=True)
class Job:
    folder: Path

    @classmethod
    def of(cls, draft: Draft, kind: Kind) -> "Job":
        return cls(draft.folder / kind)

    @property
    def lock(self) -> FileLock:
        return FileLock(self.folder / "lock", timeout=0)

    @property
    def is_running(self) -> bool:
        """A job goes on if the server ends, and the next server knows it by its lock."""
        if self.folder in _started:
            return _started[self.folder].poll() is None
        if not self.folder.exists():
            return False
        try:
            with self.lock:
                return False
        except Timeout:
            return True

    def start(self, *studies: Study) -> None:
        if self.is_running:
            return
        self.folder.mkdir(exist_ok=True)
        (self.folder / "cancel").unlink(missing_ok=True)
        self.put("request", studies)
        self.put("state", State(signature_of(*studies), Message("app_starting")))
        _started[self.folder] = subprocess.Popen([sys.executable, "-P", "-m", "evt.app.work", self.folder])

    def cancel(self) -> None:
        if self.is_running:
            (self.folder / "cancel").touch()

    @property
    def is_cancelled(self) -> bool:
        return (self.folder / "cancel").exists()

    @property
    def state(self) -> State | None:
        return self.get("state")  # type: ignore[no-any-return]

    @property
    def outcome(self) -> Outcome | None:
        try:
            written = (self.folder / "outcome").stat().st_mtime_ns
        except OSError:
            return None
        return remembered("outcome", (self.folder, written), lambda: self.get("outcome"), 2)  # type: ignore[no-any-return]

    def outcome_for(self, *studies: Study) -> Outcome | None:
        """None if any setting has changed since."""
        outcome = self.outcome
        return outcome if outcome and outcome.signature == signature_of(*studies) else None

    def put(self, name: str, value: object) -> None:
        write_whole(self.folder / name, pickle.dumps(value))

    def get(self, name: str) -> Any:
        """None if it is absent, or was written by a release whose classes differ."""
        try:
            return pickle.loads((self.folder / name).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError, AttributeError, ImportError, TypeError, ValueError):
            return None
