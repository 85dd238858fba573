"""A report as a list of plain blocks, which the typesetter receives as data and never as markup."""

import json
import tempfile
from collections.abc import Iterable
from importlib import resources, util
from pathlib import Path
from typing import Any

import pandas as pd
import typst

from evt.core.messages import Message, printable, text_of
from evt.report.formats import as_text
from evt.report.images import Images
from evt.study.results.result import Result

Words = Message | str
_PAGE_WIDTH = 104  # in characters of a table


class Document:
    def __init__(self, result: Result, tables: dict[str, pd.DataFrame], drawn: Images) -> None:
        self.tables, self._drawn = tables, drawn
        self.found, self.language = result._findings, result._findings.study.language
        self.title = self.footer = ""
        self.blocks: list[dict[str, Any]] = []
        self.images: dict[str, bytes] = {}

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

    def grid(
        self, rows: list[list[str]], *caption: Words, left: int = 1, strong_row: int = -1, strong_column: int = -1
    ) -> None:
        """Add a table of text whose first `left` columns align left. Each column's width follows its contents."""
        widths = [
            min(max(8, *(len(cell) + 2 for cell in cells), *(1.15 * len(word) + 2 for word in head.split())), 58)
            for head, *cells in zip(*rows, strict=True)
        ]
        # Where the page is short of room, only the widest column of text gives way.
        widest = max(range(left or 1), key=widths.__getitem__)
        widths[widest] = max(widths[widest] - max(sum(widths) - _PAGE_WIDTH, 0), min(widths[widest], 22))
        layout = {"left": left, "strong_row": strong_row, "strong_column": strong_column, "widths": widths}
        self.add("table", *caption, rows=rows, **layout)

    def table(
        self, name: str, columns: Iterable[str], *caption: Words, rows: pd.DataFrame | None = None, **layout: int
    ) -> None:
        """Add the table `name`, or `rows` in its place, leaving out any of `columns` that is absent or empty."""
        table = self.tables.get(name) if rows is None else rows
        if table is not None and len(table):
            kept = [column for column in columns if column in table and table[column].notna().any()]
            self.grid(as_text(name, table[kept], self.language), *caption, **layout)

    def figure(self, name: str, *caption: Words) -> None:
        """Add the named figure with its caption, unless it was not drawn."""
        if isinstance(image := self._drawn[name], bytes):
            self.images[name] = image
            self.add("figure", *caption, file=f"{name}.png")

    def pdf(self) -> bytes:
        words = {code: self.text(Message(f"word_{code}")) for code in ("figure", "table")}
        report = {"title": self.title, "footer": self.text(self.footer), "language": self.language}
        data = json.dumps({**report, "blocks": self.blocks, **words}, ensure_ascii=False)
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "report.json").write_text(data, "utf-8")
            (folder / "report.typ").write_bytes(resources.files(__package__).joinpath("report.typ").read_bytes())
            for image, content in self.images.items():
                (folder / f"{image}.png").write_bytes(content)
            fonts = [_fonts()]
            # The machine's own fonts are slow to list, and are needed only for other scripts.
            pdf = typst.compile(str(folder / "report.typ"), font_paths=fonts, ignore_system_fonts=max(data) < "\u2e80")
        assert isinstance(pdf, bytes)
        return pdf


def _fonts() -> str:
    """Find the folder of matplotlib's fonts, which the figures use, without the second that its import takes."""
    spec = util.find_spec("matplotlib")
    if spec and spec.origin and (fonts := Path(spec.origin).with_name("mpl-data") / "fonts" / "ttf").is_dir():
        return str(fonts)
    import matplotlib  # some distributions move its data

    return str(Path(matplotlib.get_data_path()) / "fonts" / "ttf")
