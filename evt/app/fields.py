"""Labelled fields, each of which edits one key of the draft. A field left blank removes its key.

`name` is the key with its place, such as "company.capital". The label is the message `field_capital`.
"""

import datetime
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import streamlit as st

from evt.app.session import Block, redraw, stored, widget_key
from evt.app.widgets import language, plain, say
from evt.core.errors import InputError
from evt.core.messages import Message, catalogue
from evt.core.typed_numbers import read_figure

_EARLIEST, _LATEST = datetime.date(1900, 1, 1), datetime.date(2100, 12, 31)


def _key(name: str) -> str:
    return name.rpartition(".")[2]


def _look(name: str, label: str | None = None) -> dict[str, Any]:
    code = label or f"field_{_key(name)}"
    hint = say(f"{code}_help") if f"{code}_help" in catalogue() else None
    return {"label": Message(code).label(language()), "key": widget_key(name), "help": hint}


def put(block: Block, name: str, value: Any) -> None:
    if value is None:
        block.pop(_key(name), None)
    else:
        block[_key(name)] = value


def written(value: Any, scale: float = 1.0) -> str:
    if isinstance(value, list | tuple):
        return "; ".join(written(each, scale) for each in value)
    if isinstance(value, int | float):
        return f"{value * scale:,.12g}".replace(",", " ") if math.isfinite(value) else ""
    return "" if value in (None, "auto", "search") else str(value)


def typed(text: str, percent: bool, several: bool) -> Any:
    """Read typed figures. Unreadable text is returned as typed, so that the study is refused until it is mended."""
    parts = [part.strip() for part in (text.split(";") if several else [text]) if part.strip()]
    try:
        figures = [_read_part(part, percent) for part in parts]
    except InputError as error:
        asks = getattr(error.message, "code", "") == "expect_one_reading"
        expected = Message("app_expected_several" if several else "app_expected", what=error.message)
        st.error(plain(error.message if asks else expected))
        return text
    return figures if len(figures) > 1 else next(iter(figures), None)


def _read_part(text: str, percent: bool) -> float:
    if "%" in text and not percent:
        raise InputError(Message("expect_amount"))
    return read_figure(f"{text.rstrip('% ')}%" if percent else text)


def figure(
    block: Block,
    name: str,
    label: str | None = None,
    *,
    percent: bool = False,
    several: bool = False,
    usual: Any = None,
) -> None:
    """Draw a field for an amount, or a rate in per cent. `usual` is shown in grey while it is blank."""
    scale, now = 100.0 if percent else 1.0, block.get(_key(name))
    hint = usual if isinstance(usual, str) else written(usual, scale)
    text = st.text_input(**_look(name, label), value=written(now, scale), placeholder=hint)
    if text != written(now, scale) or (text and isinstance(now, str)):
        put(block, name, typed(text, percent, several))


def rate(block: Block, name: str, label: str | None = None, usual: Any = None) -> None:
    figure(block, name, label, percent=True, usual=usual)


def text(block: Block, name: str, label: str | None = None) -> None:
    put(block, name, st.text_input(**_look(name, label), value=block.get(_key(name), "")).strip() or None)


def switch(
    block: Block, name: str, label: str | None = None, on: Any = True, off: Any = False, usual: bool = False
) -> None:
    was = block.get(_key(name), on if usual else off) != off
    if (now := st.checkbox(**_look(name, label), value=was)) != was:
        put(block, name, on if now else off)


def day(block: Block, name: str, label: str | None = None) -> None:
    limits = {"min_value": _EARLIEST, "max_value": _LATEST}
    put(block, name, st.date_input(**_look(name, label), value=block.get(_key(name)), format="YYYY-MM-DD", **limits))  # type: ignore[call-overload]


def choice(block: Block, name: str, options: Mapping[Any, str], label: str | None = None, usual: str = "") -> None:
    """Draw a drop-down of `options` (value: words). Its first entry, worded `usual`, leaves the choice to evt."""
    now = block.get(_key(name))
    entries = {usual or say("app_automatic"): None} | {words: value for value, words in options.items()}
    if not any(now == value for value in entries.values()):
        entries[written(now) or say("app_as_saved")] = now
    index = next(number for number, value in enumerate(entries.values()) if now == value)
    put(block, name, entries[st.selectbox(**_look(name, label), options=list(entries), index=index)])


def upload(block: Block, name: str, label: str, forget: Callable[[], None] | None = None) -> None:
    """Draw a file's uploader, or its name with a button to remove it. `forget` drops the old file's settings."""
    if "file" in block:
        st.text(f"{say(label)}: {Path(block['file']).name}")
        if not st.button(say("app_remove"), key=widget_key(f"{name}.remove")):
            return
        del block["file"]
    elif sent := st.file_uploader(say(label), key=widget_key(name)):
        block["file"] = stored(sent)
    else:
        return
    block.pop("sha256", None)
    if forget:
        forget()
    redraw()


def in_columns(*draws: Callable[[], None], across: int = 4) -> None:
    for start in range(0, len(draws), across):
        for place, draw in zip(st.columns(across), draws[start : start + across], strict=False):
            with place:
                draw()


def button(label: str, name: str, change: Callable[[], object]) -> None:
    """Draw a button that adds or removes something, after which the fields are drawn afresh."""
    if st.button(say(label), key=widget_key(name)):
        change()
        redraw()
