"""Streamlit elements that show text as it is. Left alone, Streamlit reads it as Markdown, which can fetch an image."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import pandas as pd
import streamlit as st
from matplotlib.figure import Figure

from evt.errors import NotApplicableError
from evt.messages import Message, text_of
from evt.report.figures.style import png
from evt.study.results.result import Result


def say(code: str, **values: Any) -> str:
    return Message(code, **values).text(language())


def language() -> str:
    return str(st.session_state.get("language", "en"))


def plain(message: Message | str) -> str:
    text = text_of(message, language())
    # The joiner stops addresses and :icons: from being recognised.
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", re.sub(r"(:(?=\S)|www(?=\.)|@)", "\\1\u2060", text))


def sentences(messages: Iterable[Message]) -> None:
    st.text(" ".join(message.text(language()) for message in messages))


def bullets(title: str, messages: list[Message], expanded: bool = False) -> None:
    if messages:
        with st.expander(f"{say(title)} ({len(messages)})", expanded=expanded):
            for message in messages:
                st.text(f"• {message.text(language())}")


def grid(rows: list[list[str]]) -> None:
    st.dataframe(pd.DataFrame(rows[1:], columns=[name or " " for name in rows[0]]), hide_index=True)


def drawn(result: Result, *draws: Callable[[Result], Figure]) -> list[bytes]:
    images = []
    for draw in draws:
        with suppress(NotApplicableError):
            images.append(png(draw(result)))
    return images


def show(images: list[bytes]) -> None:
    columns = st.columns(2)
    for position, image in enumerate(images):
        columns[position % 2].image(image, width="stretch")


def remembered(name: str, key: object, make: Callable[[], Any]) -> Any:
    """The last answer under this name, made again when the key changes. It lives and dies with the browser session."""
    if st.session_state.get(f"key_{name}") != key:
        st.session_state[f"kept_{name}"] = make()
        st.session_state[f"key_{name}"] = key
    return st.session_state[f"kept_{name}"]
