"""The page for a board: short lines with no setting names. The report, the workbook and the app all open on it."""

import math
from dataclasses import dataclass

import pandas as pd

from evt.core.messages import Message
from evt.core.messages.plain import Plain
from evt.report import account_summary, cases, price_summary, summary
from evt.report.formats import shown
from evt.retention.candidates import Candidate
from evt.study.findings import Reviewed

_SAME = 0.005  # a change of less than this share is none


@dataclass(frozen=True, eq=False)
class Board:
    """The contents of the board's page.

    `decision` and `worst` stand with the headline. `topics` maps each title's code to the points under it.
    `covers` is the table named `covers_name`: the recommended covers, or an account's lines.
    """

    headline: Message
    worst: list[Message]
    decision: list[Message]
    today: list[Message]
    figures: list[list[str]]
    covers_name: str
    covers: pd.DataFrame
    topics: dict[str, list[Message]]


def board_page(found: Reviewed) -> Board:
    topics = {
        "title_change": cases.what_would_change(found),
        "title_prices": price_summary.on_prices(found),
        "title_rests_on": summary.footing(found),
        "title_caution": summary.grave_warnings(found, 2),
    }
    if found.account.is_one_line:
        name, covers = "slip", price_summary.slip(found)
    else:
        name, covers = "account", account_summary.by_line(found)
    return Board(
        summary.headline(found),
        _plain(cases.worst_case(found)),
        # Without an answer the page is for the actuary, who needs the name of what to add.
        summary.verdict(found) if found.decision.missing else _plain(summary.verdict(found)),
        from_today(found),
        summary.side_by_side(found),
        name,
        covers.dropna(axis=1, how="all"),
        {title: _plain(said) for title, said in topics.items() if said},
    )


def _plain(said: list[Message]) -> list[Message]:
    return [Plain(each) for each in said]


def from_today(found: Reviewed) -> list[Message]:
    """Say what changes from the current programme to the recommended one. Empty if either is missing."""
    chosen, current = found.decision.recommended, found.decision.current
    if chosen is None or current is None:
        return []
    if chosen.choice.key == current.choice.key:
        return [Message("today_same")]
    said = _treaties_changed(current, chosen)
    if found.account.is_one_line and chosen.retention != current.retention:
        old, new = (shown("", "retention", each.retention, found.study.language) for each in (current, chosen))
        said.append(Message("today_retention", old=old, new=new))
    for figure in ("reinsurance_outlay", "expected_result", "required_capital"):
        before, after = current.figures[figure], chosen.figures[figure]
        if math.isfinite(after - before) and abs(after - before) > _SAME * max(abs(before), abs(after)):
            said.append(Message(f"today_{figure}_{'up' if after > before else 'down'}", change=abs(after - before)))
    if not current.feasible:
        code = "today_ruled_out" if current.other_fails else "today_unsafe"
        said.append(Message(code, ruin=current.ruin_probability_upper))
    return said


def _treaties_changed(current: Candidate, chosen: Candidate) -> list[Message]:
    old, new = ({treaty.type: treaty.name for treaty in each.choice.programme} for each in (current, chosen))
    changes = {
        "today_dropped": [old[kind] for kind in old if kind not in new],
        "today_added": [new[kind] for kind in new if kind not in old],
    }
    return [Message(code, treaties=names) for code, names in changes.items() if names]
