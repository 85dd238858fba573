"""What the answer costs and how much it hangs on prices, in words."""

import math

import pandas as pd

from evt.core.messages import Message
from evt.reinsurance.programme import describe
from evt.report.account_summary import event_retention, retentions
from evt.retention.candidates import Candidate
from evt.study.findings import Decided, Reviewed
from evt.study.results.appetite_tables import noting_wider_limits

_FAR_ABOVE = 3  # a walk-away price beyond this many times the price tells a buyer no more than that


def price(chosen: Candidate, found: Decided) -> list[Message]:
    covers, terms = chosen.priced.covers, chosen.choice.words(found.study.language)
    negative = sum(max(-cover.price.commission, 0.0) for cover in covers)
    figures = {"terms": terms, "outlay": chosen.priced.outlay, "cost": chosen.figures["reinsurance_cost"]}
    said = [Message("answer_terms" if found.account.is_one_line else "answer_outlay", **figures)]
    return [*said, Message("answer_negative_commission", amount=negative)] if negative else said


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
        return Message("market_keep_with", retention=candidate.retention, terms=in_a_sentence(candidate, found))
    return in_a_sentence(candidate, found)


def _shares(candidate: Candidate) -> list[float]:
    return [treaty.level for treaty in candidate.choice.programme if treaty.proportional]


def in_a_sentence(candidate: Candidate, found: Decided) -> str:
    return candidate.choice.in_a_sentence(found.study.language)


def layer_names(candidate: Candidate, layers: pd.DataFrame, language: str) -> list[str]:
    """The wording of each treaty, after the name of its line where there are several sections."""
    names = [describe((treaty,), language) for treaty in candidate.choice.programme]
    if len(candidate.choice.options) == 1:
        return names
    whole = Message("whole_account").label(language)
    lines = [line if isinstance(line, str) else whole for line in layers["line"]]
    return [f"{line}: {name}" for line, name in zip(lines, names, strict=True)]


def slip(found: Reviewed) -> pd.DataFrame:
    """Each recommended cover with its price, less any commission, and the most that is worth paying for it."""
    chosen, layers = found.decision.recommended, found.review.layers
    if chosen is None or "most_worth_paying" not in layers:
        return pd.DataFrame()
    price, most = layers["premium"] - layers["commission"], layers["most_worth_paying"]
    return pd.DataFrame(
        {
            "terms": layer_names(chosen, layers, found.study.language),
            "price": price,
            "rate_on_line": layers["rate_on_line"],
            "most_worth_paying": most.astype(object).mask(most > _FAR_ABOVE * price, Message("over_three_times")),
        }
    )
