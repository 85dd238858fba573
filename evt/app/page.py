"""A page as a tree of nodes, which a step builds and the templates turn into HTML.

Each field says how its text changes the draft. To save a change, the step is built again and that field is looked up.
Whatever takes time is put off with `later`, and is done only when the page is shown.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from evt.app import wording
from evt.app.keys import Key
from evt.app.store import Draft
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.settings import SettingsError
from evt.report.formats import Grid, as_text, text_columns


@dataclass(eq=False)
class Node:
    """`kind` names its macro in the templates. A field or a box has the `name` of its key, and shows its `faults`."""

    kind: str
    about: dict[str, Any] = field(default_factory=dict)
    name: str = ""
    children: list["Node"] = field(default_factory=list)
    faults: list[wording.Said] = field(default_factory=list)

    def all(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.all()

    @property
    def has_faults(self) -> bool:
        return any(node.faults for node in self.all())


class Page:
    """`line` is the position of the line of business that the page is about, if it is about one."""

    def __init__(self, draft: Draft, line: int | None = None) -> None:
        self.draft, self.language = draft, draft.language
        self.keys, self.view = Key(draft.values), Key({"view": draft.view}) / "view"
        self.line = line if line in range(len(draft.values.get("lines", []))) else None
        self.root = self._inside = Node("group")
        self.changes: dict[str, Callable[[Any], object]] = {}
        self.is_waiting = False
        self._later: list[tuple[Node, Callable[[], object]]] = []

    @property
    def owner(self) -> Key:
        """The keys of the page's line, or else those of the whole study."""
        return self.keys if self.line is None else self.keys / "lines" / self.line

    @property
    def outline(self) -> str:
        """It changes when an entry leaves a list, after which the same key may mean another entry."""
        return str((self.view / "removed").get(0))

    def remove(self, key: Key) -> None:
        """Remove an entry of a list. The others move up, so whatever was kept under their places is forgotten."""
        key.remove()
        (self.view / "earlier").remove()
        (self.view / "removed").set(int(self.outline) + 1)

    def say(self, code: str, **values: Any) -> str:
        return Message(code, **values).label(self.language)

    # Building

    def add(self, kind: str, name: str = "", **about: Any) -> Node:
        self._inside.children.append(node := Node(kind, about, name))
        return node

    @contextmanager
    def inside(self, node: Node) -> Iterator[Node]:
        outer, self._inside = self._inside, node
        try:
            yield node
        finally:
            self._inside = outer

    def row(self, style: str = "fields") -> AbstractContextManager[Node]:
        return self.inside(self.add("group", style=style))

    def box(self, key: Key, title: str = "") -> AbstractContextManager[Node]:
        return self.inside(self.add("group", key.name, style="box", title=title))

    def folded(self, title: str, is_open: bool = False) -> AbstractContextManager[Node]:
        return self.inside(self.add("folded", title=title, is_open=is_open))

    def later(self, show: Callable[[], object]) -> None:
        self._later.append((self.add("group"), show))

    def finish(self) -> None:
        """Do what was put off. A fault of the input is shown in place of the part that met it."""
        while self._later:
            node, show = self._later.pop(0)
            with self.inside(node):
                try:
                    show()
                except InputError as error:
                    self.refuse(error)

    def take(self, key: str) -> None:
        """Move here the fields of this key, from wherever they are on the page."""
        for parent in list(self.root.all()):
            for node in [each for each in parent.children if each.name in self.changes and _is_within(each.name, key)]:
                parent.children.remove(node)
                self._inside.children.append(node)

    # Faults

    def refuse(self, error: InputError) -> None:
        """Show each fault beside its field, or here with a link to it if that is on another page."""
        for fault in error.faults if isinstance(error, SettingsError) else [error.message]:
            key = wording.key_of(fault) if isinstance(error, SettingsError) else None
            if key is None:
                self.notice("error", fault)
            elif holder := self._holder(key):
                self.blame(holder, fault)
            else:
                link = wording.place_of(key, self.language), wording.address_of(key)
                self.add("notice", style="error", said=wording.Said(self.say("app_mend"), (link,)))

    def blame(self, node: Node, fault: Message | str) -> None:
        """A field shows its first fault only."""
        if not node.faults:
            words = wording.beside_a_field(fault, node.about.get("unit", "amount"))
            node.faults.append(wording.said(words, self.language))

    def _holder(self, key: str) -> Node | None:
        """The key's field, or the nearest box around it, or the first of the fields within it."""
        named = [node for node in self.root.all() if node.name and node.kind != "button"]
        around = [node for node in named if _is_within(key, node.name) and node.about.get("holds_faults", True)]
        within = (node for node in named if _is_within(node.name, key) and "." in key)
        nearest = max(around, key=lambda node: len(node.name), default=None)
        return nearest if nearest and nearest.name == key else next(within, nearest)

    # Text and tables

    def heading(self, code: str, **values: Any) -> None:
        self.add("heading", text=self.say(code, **values))

    def notice(self, style: str, message: Message | str) -> None:
        self.add("notice", style=style, said=wording.said(message, self.language))

    def sentences(self, messages: Iterable[Message | str], style: str = "") -> None:
        if text := " ".join(wording.said(message, self.language).text for message in messages):
            self.add("text", text=text, style=style)

    def caption(self, code: str) -> None:
        self.sentences([Message(code)], "caption")

    def points(self, title: str | None, messages: Sequence[Message]) -> None:
        if messages:
            said = [wording.said(message, self.language) for message in messages]
            self.add("points", title=title and self.say(title), said=said)

    def bullets(self, title: str, messages: Sequence[Message], is_open: bool = False) -> None:
        if messages:
            with self.folded(f"{self.say(title)} ({len(messages)})", is_open):
                self.points(None, messages)

    def grid(self, rows: Grid, title: str | None = None) -> None:
        if len(rows) > 1:
            self.add("grid", title=title and self.say(title), rows=rows, left=text_columns(rows))

    def table(self, name: str, rows: pd.DataFrame, title: str | None = None) -> None:
        self.grid(as_text(name, rows.dropna(axis=1, how="all"), self.language), title)

    def line_tabs(self, whole: str) -> None:
        """Links to this step for the whole study, under the label `whole`, and for each line."""
        if lines := self.draft.values.get("lines"):
            tabs = [(self.say(whole), "?", self.line is None)]
            tabs += [(each.get("name", "?"), f"?line={n + 1}", n == self.line) for n, each in enumerate(lines)]
            self.add("tabs", tabs=tabs)


def _is_within(key: str, outer: str) -> bool:
    return key == outer or key.startswith((f"{outer}.", f"{outer}["))
