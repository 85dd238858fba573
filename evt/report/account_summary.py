"""The answer for a whole account, and for its catastrophes, in words."""

import math

import pandas as pd

from evt.core.messages import Message, OfLine
from evt.reinsurance.programme import retention_of
from evt.reinsurance.treaties import Programme
from evt.retention.account.decision import choice_of
from evt.retention.candidates import Candidate
from evt.study.account.findings import AccountDecided, AccountReviewed, AnyReviewed, perils_of
from evt.study.results.account_tables import account_table
from evt.study.stages.findings import Read

_MOST_NAMED = 4  # lines in one sentence


def event_retention(programme: Programme) -> float:
    """Where its cat tower starts; infinite without one."""
    return min((treaty.level for treaty in programme if treaty.acts_on == "event"), default=math.inf)


def retentions(candidate: Candidate, found: AccountDecided) -> Message:
    """Such as "2M a risk in Motor, 5M a risk in Fire, 20M an event"."""
    *own, over = choice_of(candidate)
    said = []
    for line, option in zip(found.account.lines, own, strict=True):
        retention = retention_of(option.programme, line.assessor.model.largest_risk)
        if retention < math.inf:
            said.append(Message("keep_in_line", retention=retention, name=line.name))
        elif event_retention(option.programme) < math.inf:
            said.append(Message("keep_event_in_line", retention=event_retention(option.programme), name=line.name))
        elif option.programme and option.programme[0].term_is_share and option.programme[0].proportional:
            said.append(Message("keep_share_of_line", share=1 - option.programme[0].level, name=line.name))
        elif line.is_line:
            said.append(Message("keep_with_cover" if option.programme else "keep_all_of_line", name=line.name))
    if len(said) > _MOST_NAMED:
        said = [Message("keep_by_line", count=len(said))]
    if event_retention(over.programme) < math.inf:
        said.append(Message("keep_event", retention=event_retention(over.programme)))
    elif over.programme:
        said.append(Message("keep_under_cover", treaty=over.programme[0].name))
    return Message("keep_listed", parts=said)


def footing(found: AccountDecided) -> list[Message]:
    said = [
        Message("account_claims", mean=found.gross.fitted.priced.net_mean, premium=found.search.assessor.engine.premium)
    ]
    said = said if found.has_premium else [Message("account_claims_alone", mean=found.gross.fitted.priced.net_mean)]
    shares = found.shares if isinstance(found, AccountReviewed) else None
    if shares and len(shares.alone) > 1 and math.isfinite(shares.diversification):
        code = "diversification_saves" if shares.diversification >= 0 else "diversification_costs"
        said.append(Message(code, alone=shares.alone.sum(), saved=abs(shares.diversification)))
        featured = found.decision.featured
        if featured and choice_of(featured)[-1].programme:
            before = shares.alone.sum() - shares.diversification
            said.append(Message("account_covers_save", before=before, after=featured.required_capital))
    if len(found.books) > 1:
        how = (
            "stated"
            if found.study.account.correlation != "auto"
            else "estimated"
            if found.correlation.years
            else "assumed"
        )
        said.append(Message(f"correlation_is_{how}", value=found.correlation.value))
    return said


def by_line(found: AccountReviewed) -> pd.DataFrame:
    """With a last row for the whole account."""
    table, featured = account_table(found), found.decision.featured
    if featured is None or table.empty:
        return table
    table = table[["line", "terms", "retention", "expected_result", "capital_alone", "allocated_capital"]]
    over = choice_of(featured)[-1]
    whole = {
        "line": Message("whole_account"),
        "terms": over.words(found.study.language) if over.programme else "",
        "expected_result": featured.expected_result,
        "capital_alone": table["capital_alone"].sum(),
        "allocated_capital": featured.required_capital,
    }
    return pd.DataFrame([*table.to_dict("records"), whole])


def tables_read(found: Read) -> list[Message]:
    return [
        Message(
            "data_year_table" if peril.by_year else "data_event_table",
            name=peril.name,
            count=len(peril.rates),
            rate=peril.rates.sum(),
            years=peril.table.years,
            mean=peril.mean,
        )
        for peril in perils_of(found)
    ]


def cat_towers(found: AnyReviewed) -> list[Message]:
    said = []
    for name, tower in found.catastrophes.towers if found.catastrophes else ():
        code = (
            "tower_reach"
            if tower.runs_out < math.inf
            else "tower_reach_never_out"
            if tower.attaches < math.inf
            else "tower_never"
        )
        reach = Message(code, priority=tower.priority, top=tower.top, attaches=tower.attaches, runs_out=tower.runs_out)
        said.append(OfLine(name, reach) if name else reach)
    return said
