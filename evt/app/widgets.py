"""Streamlit elements that show text as it is. Left alone, Streamlit reads it as Markdown, which can fetch an image."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from evt.core.errors import InputError
from evt.core.messages import Message, catalogue, text_of
from evt.core.messages.plain import Plain
from evt.report.formats import Grid, as_text


def say(code: str, **values: Any) -> str:
    return Message(code, **values).text(language())


def language() -> str:
    return str(st.session_state.get("language", "en"))


def plain(message: Message | str) -> str:
    text = text_of(message, language())
    # The joiner stops addresses and :icons: from being recognised.
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", re.sub(r"(:(?=\S)|www(?=\.)|@)", "\\1\u2060", text))


def sentences(messages: Iterable[Message]) -> None:
    if text := " ".join(Plain(message).text(language()) for message in messages):
        st.text(text)


def points(title: str | None, messages: Sequence[Message]) -> None:
    if messages:
        heading = f"**{plain(Message(title))}**\n" if title else ""
        st.markdown(heading + "".join(f"\n- {plain(Plain(message))}" for message in messages))


def bullets(title: str, messages: Sequence[Message], expanded: bool = False) -> None:
    if messages:
        with st.expander(f"{say(title)} ({len(messages)})", expanded=expanded):
            points(None, messages)


def grid(rows: Grid, title: str | None = None) -> None:
    if len(rows) > 1:
        if title:
            st.markdown(f"**{plain(Message(title))}**")
        header, *body = ([plain(cell) or " " for cell in row] for row in rows)
        st.table(pd.DataFrame(body, columns=header), hide_index=True)


def table(name: str, rows: pd.DataFrame, title: str | None = None) -> None:
    grid(as_text(name, rows.dropna(axis=1, how="all"), language()), title)


def fault(error: InputError) -> None:
    """Show an input error. One about a setting names its field as the page labels it."""
    message = error.message
    if isinstance(message, Message) and message.code in ("bad_setting", "about_setting"):
        message = Message(f"app_{message.code}", **message.values | {"key": _place_of(message.values["key"])})
    st.error(plain(Plain(message) if isinstance(message, Message) else message))


def _place_of(key: str) -> list[Message]:
    said = []
    for name, number in re.findall(r"([a-z_]+)(?:\[(\d+)\])?", key):
        code = f"app_place_{name}" if number else f"field_{name}"
        if code in catalogue():
            said.append(Message(code, number=number))
    return said or [Message("joined", parts=key)]


def remembered(name: str, key: object, make: Callable[[], Any]) -> Any:
    """Cache what `make` returns under `name` for the browser session, and make it again when `key` changes."""
    if st.session_state.get(f"key_{name}") != key:
        st.session_state[f"kept_{name}"] = make()
        st.session_state[f"key_{name}"] = key
    return st.session_state[f"kept_{name}"]
