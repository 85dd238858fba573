"""For claims that are paid over years: present values beside nominal ones, and when the recoveries come."""

import pandas as pd

from evt.core.messages import Message
from evt.report.formats import NEVER_ZERO, Grid, as_text, heading, shown
from evt.study.findings import Reviewed
from evt.study.results.long_tail_tables import present_value_table

_YEARS_SHOWN = 10


def on_the_discount(found: Reviewed) -> list[Message]:
    nominal = found.review.nominal
    return [Message("answer_discounted", result=nominal.expected_result)] if nominal else []


def present_values(found: Reviewed) -> tuple[Grid, list[Message]]:
    table, language = present_value_table(found), found.study.language
    rows = [["", *(heading("", name, language) for name in table.columns[1:])]]
    for figure, *values in table.itertuples(index=False):
        unit = "gross" if figure == "gross_mean" else figure
        rows.append([heading("", figure, language), *(shown("", unit, value, language) for value in values)])
    rates = sorted({line.engine.worth.discount_rate for line in found.account.lines})
    return rows, [Message("caption_present_value", rates=[Message("as_percent", value=rate) for rate in rates])]


def recoveries_due(found: Reviewed) -> tuple[Grid, list[Message]]:
    due = found.review.recoveries_due
    if due.empty:
        return [], []
    table = due.assign(year=due["year"].astype(str))
    if len(due) > _YEARS_SHOWN:
        later = {"year": f"{_YEARS_SHOWN}–{len(due)}", "due": due["due"][_YEARS_SHOWN - 1 :].sum(), "outstanding": 0.0}
        table = pd.concat([table[: _YEARS_SHOWN - 1], pd.DataFrame([later])])
    owed = {"largest": due["outstanding"].max(), "renewed": due["outstanding"].sum()}
    said = [Message("caption_recoveries_due", **owed)]
    for case in (each for each in found.review.sensitivity if each.code == "case_half_paid" and not each.failure):
        said.append(Message("if_half_paid", ruin=max(case.ruin, NEVER_ZERO)))
    return as_text("recoveries_due", table, found.study.language), said
