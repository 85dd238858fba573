"""What the answer costs and how much it hangs on prices, in words."""

import math

import pandas as pd

from evt.core.messages import Message, printable
from evt.reinsurance.programme import describe, stages
from evt.report.account_summary import event_retention, retentions
from evt.report.formats import Grid, Number
from evt.retention.candidates import Candidate
from evt.study.findings import Decided, Reviewed
from evt.study.results.appetite_tables import noting_wider_limits
from evt.study.stages.layers import SectionCovers, covers_by_section

ESTIMATE = "≈"
_FAR_ABOVE = 3  # a walk-away price beyond this many times the price tells a buyer no more than that


def slip_grid(found: Decided, whole_towers: bool, other: Candidate | None = None) -> Grid:
    """The covers of the featured or an `other` candidate as a slip says them, with their offer, line and premiums.

    A price that nobody has quoted is marked as an estimate. With `whole_towers`, a tower of layers is one row.
    """
    featured, language = other or found.decision.featured, found.study.language
    if featured is None or not featured.choice.programme:
        return []
    headings = ("offer", "cover" if other or found.decision.recommended else "nearest", "premium", "commission")
    rows = [[Message(f"col_slip_{name}").text(language) for name in headings]]
    for section in covers_by_section(found, featured):
        covers, label = iter(section.priced.covers), _offer(section, found)
        programme = featured.choice.options[section.position].programme
        for treaties in stages(programme) if whole_towers else [(treaty,) for treaty in programme]:
            prices = [next(covers).price for _ in treaties]
            mark = "" if all(treaty.has_firm_price for treaty in treaties) else ESTIMATE
            premium = Number.of(sum(price.premium for price in prices), "money", language, before=mark)
            commission = sum(price.commission for price in prices)
            back = Number.of(commission, "money", language, before=mark) if commission else ""
            rows.append([label, describe(treaties, language, whole_towers=True), premium, back])
            label = ""
    used = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return [list(row) for row in zip(*used, strict=True)]


def _offer(section: SectionCovers, found: Decided) -> str:
    """The line's name, and the programme's if the study gave it one."""
    language = found.study.language
    given = found.study.account.programmes if section.line is None else section.line.study.programmes
    offer = section.programme if any(each.name == section.programme for each in given) else ""
    if found.account.is_one_line:
        return printable(offer)
    line = section.name or Message("whole_account").label(language)
    return printable(f"{line}: {offer}" if offer else line)


def cost(featured: Candidate) -> list[Message]:
    """What the reinsurers are paid, what that costs net, and whether the prices are quotes."""
    if not featured.choice.programme:
        return [Message("answer_result", result=featured.expected_result)]
    figures = {"outlay": featured.priced.outlay, "cost": featured.figures["reinsurance_cost"]}
    said = [Message("answer_cost", **figures, result=featured.expected_result)]
    if featured.retention < (as_indexed := featured.figures["indexed_retention"]) < math.inf:
        said.insert(0, Message("answer_indexed", written=featured.retention, as_indexed=as_indexed))
    if negative := sum(max(-cover.price.commission, 0.0) for cover in featured.priced.covers):
        said.append(Message("answer_negative_commission", amount=negative))
    return said if featured.has_firm_prices else [*said, Message("answer_estimated")]


def on_prices(found: Reviewed) -> list[Message]:
    return [*_simpler(found), *_assumed_prices(found)]


def _simpler(found: Decided) -> list[Message]:
    chosen, other = found.decision.recommended, found.decision.simpler
    if chosen is None or other is None:
        return []
    figures = {"value": other.value, "best": chosen.value, "outlay": other.priced.outlay}
    return [Message("answer_simpler", terms=in_a_sentence(other, found), **figures)]


def _assumed_prices(found: Reviewed) -> list[Message]:
    """Say whether prices are assumed, and what the answer would be in other reinsurance markets."""
    featured, said = found.decision.featured, []
    markets = found.review.markets
    if featured and (featured.price_assumed or (markets and not featured.choice.programme)):
        codes = {each.code for cover in featured.priced.covers for each in cover.price.assumptions}
        only_quotes = codes == {"price_from_quotes"}
        said.append(Message("answer_prices_from_quotes" if only_quotes else "answer_prices_assumed"))
    if any(markets.values()):
        choices = {
            name: noting_wider_limits(in_brief(each, found), each, found.decision) for name, each in markets.items()
        }
        said.append(Message("answer_markets", **choices))
    return said


def in_brief(candidate: Candidate | None, found: Decided) -> Message | str:
    """A candidate in few words: its retention, with its terms if they are of another kind or cede another share."""
    if candidate is None:
        return Message("market_none_safe")
    if not candidate.choice.programme:
        return Message("market_gross")
    if not found.account.is_one_line:
        return Message("change_keep_lines", kept=retentions(candidate, found))
    chosen = found.decision.recommended
    alike = chosen and candidate.choice.name == chosen.choice.name and _shares(candidate) == _shares(chosen)
    per_event = event_retention(candidate.choice.programme)
    if alike and math.isinf(candidate.retention) and per_event < math.inf:
        return Message("change_keep_event", retention=per_event)
    if alike and candidate.retention < math.inf:
        return Message("change_keep", retention=candidate.retention)
    if candidate.retention < math.inf:
        is_named = any(each.name == candidate.choice.name for each in found.study.programmes)
        is_told_by_name = is_named and chosen and candidate.choice.name != chosen.choice.name
        terms = printable(candidate.choice.name) if is_told_by_name else in_a_sentence(candidate, found)
        return Message("market_keep_with", retention=candidate.retention, terms=terms)
    return in_a_sentence(candidate, found)


def _shares(candidate: Candidate) -> list[float]:
    return [treaty.level for treaty in candidate.choice.programme if treaty.proportional]


def in_a_sentence(candidate: Candidate, found: Decided) -> str:
    return candidate.choice.in_a_sentence(found.study.language)


def with_lines(table: pd.DataFrame, language: str) -> pd.DataFrame:
    """The table with the name of each row's line before its terms, if it has lines."""
    if "line" not in table:
        return table
    lines = table["line"].fillna(Message("whole_account").label(language))
    return table.assign(terms=[f"{line}: {terms}" for line, terms in zip(lines, table["terms"], strict=True)])


def walk_away_prices(found: Reviewed) -> pd.DataFrame:
    """Each recommended cover with its price, less any commission, and the most that is worth paying for it."""
    chosen, layers = found.decision.recommended, found.review.layers
    if chosen is None or "most_worth_paying" not in layers:
        return pd.DataFrame()
    price, most = layers["premium"] - layers["commission"], layers["most_worth_paying"]
    in_words = most.astype(object).mask(most > _FAR_ABOVE * price, Message("over_three_times"))
    return pd.DataFrame(
        {
            "terms": with_lines(layers, found.study.language)["terms"],
            "price": price,
            "rate_on_line": layers["rate_on_line"],
            "most_worth_paying": in_words.mask(most <= price, Message("not_worth_its_price")),
        }
    )
