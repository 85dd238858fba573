"""The answer for a whole account, and for its catastrophes, in words."""

import math
from dataclasses import asdict

import pandas as pd

from evt.core.messages import Message, of_line
from evt.reinsurance.treaties import Programme
from evt.retention.candidates import Candidate
from evt.study.findings import Decided, Read, Reviewed
from evt.study.results.account_tables import account_table

_MOST_NAMED = 4  # lines in one sentence


def event_retention(programme: Programme) -> float:
    """Return the priority of the programme's lowest per-event cover, or infinity if it has none."""
    return min((treaty.level for treaty in programme if treaty.acts_on == "event"), default=math.inf)


def retentions(candidate: Candidate, found: Decided) -> Message:
    """Word an account's retentions, such as "2M a risk in Motor, 5M a risk in Fire, 20M an event"."""
    said, over = [], candidate.choice.options[-1]
    for position, _ in candidate.choice.written[:-1]:
        line, option = found.account.lines[position], candidate.choice.options[position]
        retention = candidate.lines[position].kept.retention
        if retention < math.inf:
            said.append(Message("keep_in_line", retention=retention, name=line.name))
        elif event_retention(option.programme) < math.inf:
            said.append(Message("keep_event_in_line", retention=event_retention(option.programme), name=line.name))
        elif option.programme and option.programme[0].term_is_share and option.programme[0].proportional:
            said.append(Message("keep_share_of_line", share=1 - option.programme[0].level, name=line.name))
        elif not line.is_tables_only:
            said.append(Message("keep_with_cover" if option.programme else "keep_all_of_line", name=line.name))
    kept = {each.values["retention"] if each.code == "keep_in_line" else None for each in said}
    if len(said) > 2 and len(kept) == 1 and None not in kept:
        said = [Message("keep_in_every_line", retention=kept.pop())]
    if len(said) > _MOST_NAMED:
        said = [Message("keep_by_line", count=len(said))]
    if event_retention(over.programme) < math.inf:
        said.append(Message("keep_event", retention=event_retention(over.programme)))
    elif over.programme:
        said.append(Message("keep_under_cover", treaty=over.programme[0].name))
    return Message("keep_listed", parts=said)


def footing(found: Reviewed) -> list[Message]:
    """State the account's diversification benefit and the correlation between its lines."""
    said = []
    allocation, featured = found.review.allocation, found.decision.featured
    if featured and allocation and len(allocation.alone) > 1 and math.isfinite(allocation.diversification):
        alone, saved = allocation.alone.sum(), allocation.diversification
        said.append(Message(f"diversification_{'saves' if saved >= 0 else 'costs'}", alone=alone, saved=abs(saved)))
        if featured.choice.options[-1].programme:
            said.append(Message("account_covers_save", before=alone - saved, after=allocation.underwriting))
    if len(found.lines) > 1:
        found_how = "estimated" if found.correlation.years else "assumed"
        how = found_how if found.study.account.correlation == "auto" else "stated"
        said.append(Message(f"correlation_is_{how}", value=found.correlation.value))
    return said


def by_line(found: Reviewed) -> pd.DataFrame:
    """Tabulate the terms, result and capital of each line, with a last row for the whole account."""
    table, featured = account_table(found), found.decision.featured
    if featured is None or table.empty:
        return table
    table = table[["line", "terms", "retention", "expected_result", "capital_alone", "allocated_capital"]]
    over = featured.choice.options[-1]
    whole = {
        "line": Message("whole_account"),
        "terms": over.words(found.study.language) if over.programme else "",
        "expected_result": featured.expected_result,
        "capital_alone": table["capital_alone"].sum(),
        "allocated_capital": featured.required_capital,
    }
    return pd.DataFrame([*table.to_dict("records"), whole])


def tables_read(found: Read) -> list[Message]:
    said = []
    for peril in found.perils:
        code = "data_year_table" if peril.by_year else "data_event_table"
        count, rate = len(peril.rates), peril.rates.sum()
        said.append(Message(code, name=peril.name, count=count, rate=rate, years=peril.table.years, mean=peril.mean))
    return said


def cat_towers(found: Reviewed) -> list[Message]:
    said = []
    for name, tower in found.review.catastrophes.towers if found.review.catastrophes else ():
        code = "tower_reach" if tower.runs_out < math.inf else "tower_reach_never_out"
        said.append(of_line(name, Message(code if tower.attaches < math.inf else "tower_never", **asdict(tower))))
    return said
