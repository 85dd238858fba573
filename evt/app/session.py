"""What one browser session holds: its uploads, and the draft of its study."""

import copy
import tempfile
from pathlib import Path
from typing import Any

import streamlit as st

from evt.app.archive import only_within, safe_name
from evt.app.widgets import language, remembered
from evt.study.settings.schema import Study
from evt.study.settings.study_file import with_settings

Block = dict[str, Any]
FILES = ("claims", "policies", "history")


def folder() -> Path:
    """Return the session's folder, which is removed when the session ends, or at the latest with the server."""
    return Path(remembered("folder", 1, lambda: tempfile.TemporaryDirectory(prefix="session-")).name)


def new_folder() -> Path:
    return Path(tempfile.mkdtemp(dir=folder()))


def stored(upload: Any) -> Path:
    """Save an upload in a folder of its own, so that two may share a name."""
    (path := new_folder() / safe_name(upload.name)).write_bytes(upload.getvalue())
    return path


def draft() -> Block:
    """The keys of the study, as its file would have them. The fields change it in place."""
    return st.session_state.setdefault("draft", {})  # type: ignore[no-any-return]


def block(*path: str) -> Block:
    found = draft()
    for name in path:
        found = found.setdefault(name, {})
    return found


def start_from(values: Block) -> None:
    """Replace the draft with these values, and run the page again."""
    st.session_state["draft"] = values
    redraw()


def redraw() -> None:
    """Run the page again from the top, with every field taken from the draft."""
    refresh()
    st.rerun()


def refresh() -> None:
    """Make every field take its value from the draft again."""
    st.session_state["edition"] = st.session_state.get("edition", 0) + 1


def widget_key(name: str) -> str:
    return f"{name}@{st.session_state.get('edition', 0)}"


def study_of(*names: str) -> Study:
    """Build the study from the named blocks (default: all), so that a later step's fault holds up no earlier one."""
    values = {key: value for key, value in pruned(copy.deepcopy(draft())).items() if not names or key in names}
    study = with_settings(Study(), values | {"language": language()})
    only_within(study, folder())
    return study


def pruned(value: Any) -> Any:
    """Drop the blocks that the fields have left empty. An empty `where` is a choice, and stays."""
    if isinstance(value, list):
        return [pruned(each) for each in value]
    if not isinstance(value, dict):
        return value
    inner = {key: pruned(each) for key, each in value.items()}
    return {key: each for key, each in inner.items() if each != {} or key == "where"}
