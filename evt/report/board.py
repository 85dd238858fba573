"""The board paper, which names no settings. The report, the workbook and the app all open on it."""

import math
from dataclasses import dataclass, replace

from evt.core.messages import Message
from evt.core.messages.plain import Plain
from evt.report import account_summary, cases, long_tail_summary, price_summary, summary
from evt.report.appetite_summary import missed_by
from evt.report.brief import Brief, brief
from evt.report.formats import Grid, Number, as_text, heading, shown
from evt.retention.candidates import Candidate
from evt.study.findings import Reviewed
from evt.study.results.gross_to_net import gross_to_net, unit_of_item

_SAME = 0.005  # a change of less than this share is none
_MOST_WARNINGS = 6  # the appendix has them all


@dataclass(frozen=True, eq=False)
class Board:
    """`brief` is page one. `tables` and `topics` are what follows it, each by the code of its title."""

    brief: Brief
    today: list[Message]
    tables: dict[str, tuple[Grid, list[Message]]]
    """Each table with its caption."""
    topics: dict[str, list[Message]]


def board_paper(found: Reviewed) -> Board:
    first, language = brief(found), found.study.language
    # Without an answer the page is for the actuary, who needs the name of what to add.
    cost = first.cost if found.decision.missing else _plain(first.cost)
    lines = account_summary.by_line(found).dropna(axis=1, how="all")
    covers = price_summary.walk_away_prices(found).dropna(axis=1, how="all")
    tables = {
        "title_covers": (as_text("slip", covers, language), [Message("caption_slip"), Message("note_xs")]),
        "title_by_line": (as_text("account", lines, language), [Message("caption_account")]),
        "title_gross_to_net": (_gross_to_net(found), _gross_to_net_caption(found)),
        "title_present_value": long_tail_summary.present_values(found),
        "title_recoveries_due": long_tail_summary.recoveries_due(found),
    }
    notable = [each for each in summary.grave_warnings(found, "notable") if each.severity == "notable"]
    topics = {
        "title_change": cases.what_would_change(found),
        "title_safety": summary.safety(found),
        "title_prices": price_summary.on_prices(found),
        "title_rests_on": summary.footing(found),
        "title_caution": notable[:_MOST_WARNINGS],
    }
    return Board(
        replace(first, cost=cost, cautions=_plain(first.cautions)),
        from_today(found),
        {title: table for title, table in tables.items() if len(table[0]) > 1},
        {title: _plain(said) for title, said in topics.items() if said},
    )


def _plain(said: list[Message]) -> list[Message]:
    return [Plain(each) for each in said]


def _gross_to_net(found: Reviewed) -> Grid:
    table, language = gross_to_net(found), found.study.language
    rows = [[heading("gross_to_net", column, language) for column in table]]
    for item, *figures in table.itertuples(index=False):
        if any(figures):
            label = Message(f"item_{item}").text(language)
            rows.append([label, *(Number.of(figure, unit_of_item(item), language) for figure in figures)])
    return rows


def _gross_to_net_caption(found: Reviewed) -> list[Message]:
    said = [Message("caption_gross_to_net")]
    if found.account.other_risks:
        said.append(Message("note_other_risks"))
    return said if found.study.company.solvency_requirement else [*said, Message("note_no_requirement")]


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
    if not current.meets_ruin_target:
        said.append(Message("today_unsafe", ruin=current.ruin_probability_upper))
    return [*said, *(missed_by(check, "today_ruled_out") for check in current.other_fails)]


def _treaties_changed(current: Candidate, chosen: Candidate) -> list[Message]:
    old, new = ({treaty.type: treaty.name for treaty in each.choice.programme} for each in (current, chosen))
    changes = {
        "today_dropped": [old[kind] for kind in old if kind not in new],
        "today_added": [new[kind] for kind in new if kind not in old],
    }
    return [Message(code, treaties=names) for code, names in changes.items() if names]
