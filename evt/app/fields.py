"""Labelled fields, each of which edits one key. A field left blank removes its key.

The label of "company.capital" is the message `field_capital`, and `field_capital_help` explains it.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from evt.app import typed, wording
from evt.app.keys import Key
from evt.app.page import Node, Page
from evt.core.messages import Message, catalogue

Upload = tuple[str, bytes]
"""A file's name and its content."""


def _field(page: Page, kind: str, key: Key, label: str | None, change: Callable[[Any], object], **about: Any) -> Node:
    code = label or wording.label_code(key.name) or f"field_{key.last}"
    name = about.pop("name", key.name)
    page.changes[name] = change
    hint = page.say(f"{code}_help") if f"{code}_help" in catalogue() else ""
    return page.add(kind, name, **{"label": about.pop("words", None) or page.say(code), "hint": hint, **about})


def entry(
    page: Page, key: Key, form: typed.Form = typed.AMOUNT, label: str | None = None, usual: Any = None, **about: Any
) -> Node:
    """A field to type in. `usual` is shown in grey while it is blank."""
    text, fault = typed.shown(key.get(), form)
    placeholder = usual.label(page.language) if isinstance(usual, Message) else form.write(usual)
    about |= {"text": text, "placeholder": placeholder, "unit": form.kind}
    put = about.pop("put", key.set)
    kind = "area" if isinstance(form, typed.Pairs) else "entry"
    node = _field(page, kind, key, label, lambda text: put(typed.value_of(text, form)), **about)
    if fault:
        page.blame(node, wording.expected(fault))
    return node


def rate(page: Page, key: Key, label: str | None = None, usual: Any = None) -> Node:
    return entry(page, key, typed.PERCENT, label, usual)


def day(page: Page, key: Key, label: str | None = None, **about: Any) -> Node:
    return entry(page, key, typed.DAY, label, Message("app_day_form"), **about)


def slider(page: Page, key: Key, form: typed.One, stops: Sequence[float], usual: float, **about: Any) -> Node:
    node = entry(page, key, form, usual=usual, **about)
    add_slider(node, form, stops, key.get() if isinstance(key.get(), float) else usual)
    return node


def add_slider(field: Node, form: typed.One, stops: Sequence[float], now: float) -> None:
    """The slider types into the field and holds no value of its own, so the two cannot disagree."""
    nearest = min(range(len(stops)), key=lambda position: abs(stops[position] - now), default=0)
    field.about |= {"stops": list(map(form.write, stops)), "position": nearest}


def switch(
    page: Page, key: Key, label: str | None = None, on: Any = True, off: Any = None, is_on: bool | None = None
) -> bool:
    """A box to tick, and whether it is ticked. With a `label`, it may share its key with another field."""
    is_on = (type(key.get()), key.get()) == (type(on), on) if is_on is None else is_on
    name = f"{key.name}:{label}" if label else key.name
    _field(page, "switch", key, label, lambda text: key.set(on if text else off), name=name, is_on=is_on)
    return is_on


def usually_on(page: Page, key: Key) -> None:
    switch(page, key, on=None, off=False, is_on=key.get() is not False)


def keep_place(key: Key, value: Any) -> None:
    """Set an entry of a list. A blank one keeps its place, and is a fault until it is filled."""
    key.set("" if value is None else value)


def choice(
    page: Page, key: Key, options: Mapping[Any, str], label: str | None = None, usual: str = "app_automatic"
) -> None:
    """A drop-down of `options` (value: words). Its first entry, worded `usual`, leaves the choice to evt."""
    entries = [(None, page.say(usual)), *options.items()]
    if not any(key.get() == value for value, _ in entries):
        entries.append((key.get(), typed.written(key.get(), "amount") or page.say("app_as_saved")))
    pick(page, key, entries, key.get(), key.set, label)


def pick(
    page: Page, key: Key, entries: Sequence[tuple[Any, str]], now: Any, put: Callable[[Any], object], label: str | None
) -> None:
    """A drop-down whose value is not simply that of its key."""
    by_text = {json.dumps(value): value for value, _ in entries}
    shown = [(json.dumps(value), words, value == now) for value, words in entries]
    _field(page, "choice", key, label, lambda text: text in by_text and put(by_text[text]), options=shown)


def ticks(
    page: Page, key: Key, options: Mapping[str, str], label: str | None = None, none: Any = None, empty: Any = None
) -> None:
    """Any number of the `options`. With `none`, one more box sets that value. With no box ticked, it is `empty`."""
    now = key.get()
    chosen = [str(each) for each in (now if isinstance(now, list) else [now] if now else [])]
    shown = [
        (value, words, value in chosen) for value, words in ({each: each for each in chosen} | {**options}).items()
    ]
    shown += [("", page.say("app_none"), now == none)] * (none is not None)

    def change(text: str) -> None:
        ticked = json.loads(text)
        is_none = none is not None and "" in ticked and (now != none or len(ticked) == 1)
        key.set(none if is_none else [each for each in ticked if each or none is None] or empty)

    summary = ", ".join(words for _, words, is_on in shown if is_on)
    unsaid = "app_automatic" if empty is None else "app_choose"
    _field(page, "ticks", key, label, change, options=shown, summary=summary or page.say(unsaid))


def upload(page: Page, name: str, label: str, take: Callable[[list[Upload]], object], several: bool = False) -> None:
    page.changes[name] = take
    page.add("upload", name, label=page.say(label), several=several)


def button(page: Page, key: Key, label: str, act: Callable[[], object], ask: str = "", **about: Any) -> None:
    """`ask` is the code of a question to confirm first."""
    page.changes[name := f"{key.name}!{label}"] = lambda _: act()
    page.add("button", name, label=about.pop("words", None) or page.say(label), ask=ask and page.say(ask), **about)
