"""Named quotes, from the submission's sheet or pasted from Excel. Each becomes a programme."""

import csv
import io
from functools import partial
from pathlib import Path

from evt.app import fields
from evt.app.keys import Key
from evt.app.page import Page
from evt.core.errors import InputError
from evt.core.messages import LANGUAGES, Message
from evt.study.settings.quote_sheet import COLUMNS, with_quotes
from evt.tables.files.sheet import words

_EXAMPLE = ("quoted_by", "priority", "limit", "premium")
_ALSO_CALLED = {
    "quoted_by": ("reinsurer", "market", "broker", "reasegurador", "reaseguradora", "corredor"),
    "priority": ("deductible", "retention", "excess", "attachment", "deducible", "retencion"),
    "aggregate_deductible": ("aad",),
    "aggregate_limit": ("aal",),
}
_NEEDED = ("structure", "section", "type", "premium")


def show(page: Page) -> None:
    pasted = page.view / "pasted"
    with page.folded(page.say("app_named_quotes"), bool(pasted.get())):
        page.caption("app_quotes_help")
        header = "\t".join(page.say(f"col_quote_{name}") for name in _EXAMPLE)
        page.changes[pasted.name] = lambda text: pasted.set(text or None)
        example = f"{header}\nA\t2m\t3m\t900k\nA\t5m\t15m\t650k"
        page.add("area", pasted.name, label=page.say("field_pasted"), text=pasted.get(""), placeholder=example)
        with page.row("buttons"):
            fields.button(page, pasted, "app_add_pasted", partial(_add_pasted, page, pasted))
            fields.upload(page, "quotes", "app_upload_quotes", lambda sent: _add(page, page.draft.stored(*sent[0])))


def _add_pasted(page: Page, pasted: Key) -> None:
    """Give the rows the columns that a quote sheet needs: they are per-risk layers of the page's line, unless said."""
    text = pasted.get("").strip("\r\n")
    header, *rows = list(csv.reader(text.splitlines(), delimiter="\t" if "\t" in text else ";")) or [[]]
    known = {words(Message(f"col_quote_{name}").text(code)): name for name in COLUMNS for code in LANGUAGES}
    known |= {heading: name for name, headings in _ALSO_CALLED.items() for heading in headings}
    headings = [Message(f"col_quote_{name}") for name in COLUMNS]
    if not rows:
        raise InputError(Message("app_quote_headings", headings=headings))
    if unknown := [cell for cell in header if words(cell) not in known]:
        raise InputError(Message("app_quote_heading_unknown", text=unknown[0], headings=headings))
    names = [known[words(cell)] for cell in header]
    section, kind = (page.owner / "name").get(""), "per_risk_xl"
    if page.line is None and (page.keys / "lines").get():
        section, kind = page.say("whole_account"), "cat_xl"
    missing = [name for name in _NEEDED if name not in names]
    added = [{"section": section, "type": kind}.get(name, "") for name in missing]
    writer = csv.writer(stream := io.StringIO(), delimiter="\t")
    writer.writerow([page.say(f"col_quote_{name}") for name in missing + names])
    writer.writerows(added + row for row in rows if any(map(str.strip, row)))
    _add(page, page.draft.stored(page.say("app_pasted_name"), stream.getvalue().encode()))
    pasted.remove()


def _add(page: Page, sheet: Path) -> None:
    stated = Key(with_quotes(page.draft.study("programmes", "lines", "account"), sheet).stated())
    for owner in (page.keys, page.keys / "account", *(page.keys / "lines").entries()):
        (owner / "programmes").set(Key(stated.values, (*owner.path, "programmes")).get())
