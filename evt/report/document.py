"""A report as a list of plain blocks, which the typesetter receives as data and never as markup."""

import json
import tempfile
from collections.abc import Iterable, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import pandas as pd
import typst

from evt.core.messages import Message, printable, text_of
from evt.core.version import __version__
from evt.report import fonts
from evt.report.formats import Grid, as_text
from evt.report.images import Images
from evt.study.findings import Read

Words = Message | str
_PAGE_WIDTH, _NARROWEST_TEXT, _WIDEST_TEXT = 108, 16, 62  # in characters of a table
_LONGEST_TITLE, _LONGEST_FOOTER = 200, 90


class Document:
    def __init__(self, found: Read, tables: dict[str, pd.DataFrame], drawn: Images) -> None:
        self.found, self.language, self.tables, self._drawn = found, found.study.language, tables, drawn
        self.title = self.footer = ""
        self.blocks: list[dict[str, Any]] = []
        self.images: dict[str, bytes] = {}

    def begin(self, kind: Message, title: str | None = None) -> None:
        """Add the title, which is by default the study's or else the name of its first file."""
        study, hashes = self.found.study, self.found.inputs.hashes
        title = title or study.title or (hashes[0][0] if hashes else self.text(kind))
        self.title = printable(title)[:_LONGEST_TITLE]
        self.footer = f"{self.title[:_LONGEST_FOOTER]} · evt {__version__}"
        unit = [Message("amounts_in", currency=study.currency)] if study.currency else []
        self.add("title", self.title, above=self.text(kind, *unit))

    def text(self, *parts: Words) -> str:
        return printable(" ".join(text_of(part, self.language) for part in parts))

    def add(self, kind: str, *parts: Words, **fields: Any) -> None:
        self.blocks.append({"kind": kind, "text": self.text(*parts), **fields})

    def section(self, code: str) -> None:
        self.add("section", Message(code))

    def paragraph(self, *parts: Words) -> None:
        if parts:
            self.add("paragraph", *parts)

    def bullets(self, title: str, items: Iterable[Words], kind: str = "bullets") -> None:
        if texts := [self.text(item) for item in items]:
            self.add(kind, Message(title) if title else "", items=texts)

    def grid(self, rows: Grid, *caption: Words, **layout: Any) -> None:
        """Add a numbered table."""
        self.add("table", *caption, **self.layout(rows, **layout))

    def titled_grid(self, title: str, rows: Grid, *note: Words, **layout: Any) -> None:
        """Add a table under a heading, with any note below it."""
        self.add("titled_table", Message(title), note=self.text(*note), **self.layout(rows, **layout))

    @staticmethod
    def layout(rows: Grid, left: int = 1, strong_rows: Sequence[int] = (), strong_column: int = -1) -> dict[str, Any]:
        """A table of text whose first `left` columns align left. Each column's width follows its contents."""
        columns = list(zip(*rows, strict=True))
        longest = [max(8, *(len(cell) + 2 for cell in cells)) for _, *cells in columns]
        headings = [max((1.15 * len(word) + 2 for word in head.split()), default=0) for head, *_ in columns]
        widths = [min(max(pair), _WIDEST_TEXT) for pair in zip(longest, headings, strict=True)]
        # Where the page is short of room, the columns of sentences give way, first the one that wraps least.
        while sum(widths) > _PAGE_WIDTH and (wide := [n for n, each in enumerate(widths) if each > _NARROWEST_TEXT]):
            widths[min(wide, key=lambda n: longest[n] / widths[n])] -= 1
        shaded = {"strong_rows": list(strong_rows), "strong_column": strong_column}
        return {"rows": rows, "left": left, "widths": widths, **shaded}

    def table(
        self, name: str, columns: Iterable[str], *caption: Words, rows: pd.DataFrame | None = None, **layout: Any
    ) -> None:
        """Add the table `name`, or `rows` in its place, leaving out any of `columns` that is absent or empty."""
        table = self.tables.get(name) if rows is None else rows
        if table is not None and len(table):
            kept = [column for column in columns if column in table and table[column].notna().any()]
            self.grid(as_text(name, table[kept], self.language), *caption, **layout)

    def has_figure(self, name: str) -> bool:
        return isinstance(self._drawn.get(name), bytes)

    def figure(self, name: str, *caption: Words, numbered: bool = True) -> None:
        """Add the named figure with its caption, unless it was not drawn."""
        if isinstance(image := self._drawn.get(name), bytes):
            self.images[name] = image
            self.add("figure" if numbered else "picture", *caption, file=f"{name}.png")

    @property
    def data(self) -> str:
        """All that the typesetter is given, as JSON."""
        words = {code: self.text(Message(f"word_{code}")) for code in ("figure", "table")}
        report = {"title": self.title, "footer": self.text(self.footer), "language": self.language}
        return json.dumps({**report, "blocks": self.blocks, **words}, ensure_ascii=False)

    def pdf(self) -> bytes:
        data = self.data
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "report.json").write_text(data, "utf-8")
            (folder / "report.typ").write_bytes(resources.files(__package__).joinpath("report.typ").read_bytes())
            for image, content in self.images.items():
                (folder / f"{image}.png").write_bytes(content)
            own_only = not fonts.other_scripts(data)  # the machine's fonts are slow to list
            pdf = typst.compile(str(folder / "report.typ"), font_paths=[fonts.bundled()], ignore_system_fonts=own_only)
        assert isinstance(pdf, bytes)
        return pdf
