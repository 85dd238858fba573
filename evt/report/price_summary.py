"""What the answer costs and how much it hangs on prices, in words."""

import math

import pandas as pd

from evt.core.messages import Message
from evt.reinsurance.programme import describe
from evt.report.account_summary import event_retention, retentions
from evt.retention.candidates import Candidate
from evt.study.account.findings import AccountDecided, AnyDecided, AnyReviewed


def price(chosen: Candidate, found: AnyDecided) -> list[Message]:
    covers, terms = chosen.priced.covers, chosen.option.words(found.study.language)
    negative = sum(max(-cover.price.commission, 0.0) for cover in covers)
    figures = {"terms": terms, "outlay": chosen.reinsurance_outlay, "cost": chosen.reinsurance_cost}
    said = [Message("answer_outlay" if isinstance(found, AccountDecided) else "answer_terms", **figures)]
    return [*said, Message("answer_negative_commission", amount=negative)] if negative else said


def on_prices(found: AnyDecided) -> list[Message]:
    return [*_simpler(found), *_assumed_prices(found)]


def _simpler(found: AnyDecided) -> list[Message]:
    chosen, other = found.decision.recommended, found.decision.simpler
    if chosen is None or other is None:
        return []
    figures = {"value": other.value, "best": chosen.value, "outlay": other.reinsurance_outlay}
    return [Message("answer_simpler", terms=in_a_sentence(other, found), **figures)]


def _assumed_prices(found: AnyDecided) -> list[Message]:
    """That prices are assumed, and what other markets would make of the answer."""
    featured, said = found.decision.featured, []
    markets = found.review.markets if isinstance(found, AnyReviewed) else {}
    if featured and (featured.price_assumed or (markets and not featured.option.programme)):
        codes = {each.code for cover in featured.priced.covers for each in cover.price.assumptions}
        only_quotes = "price_from_quotes" in codes and codes <= {"price_from_quotes", "least_rate"}
        said.append(Message("answer_prices_from_quotes" if only_quotes else "answer_prices_assumed"))
    if any(markets.values()):
        said.append(Message("answer_markets", **{name: in_brief(each, found) for name, each in markets.items()}))
    return said


def in_brief(choice: Candidate | None, found: AnyDecided) -> Message | str:
    """The retention tells the choice, unless it is of another kind or cedes another share."""
    if choice is None:
        return Message("market_none_safe")
    if not choice.option.programme:
        return Message("market_gross")
    if isinstance(found, AccountDecided):
        return Message("change_keep_lines", kept=retentions(choice, found))
    chosen = found.decision.recommended
    alike = chosen and choice.option.name == chosen.option.name and _shares(choice) == _shares(chosen)
    if alike and math.isinf(choice.retention) and event_retention(choice.option.programme) < math.inf:
        return Message("change_keep_event", retention=event_retention(choice.option.programme))
    if alike and choice.retention < math.inf:
        return Message("change_keep", retention=choice.retention)
    if choice.retention < math.inf:
        return Message("market_keep_with", retention=choice.retention, terms=in_a_sentence(choice, found))
    return in_a_sentence(choice, found)


def _shares(candidate: Candidate) -> list[float]:
    return [treaty.level for treaty in candidate.option.programme if treaty.proportional]


def in_a_sentence(candidate: Candidate, found: AnyDecided) -> str:
    return candidate.option.in_a_sentence(found.study.language)


def layer_names(candidate: Candidate, layers: pd.DataFrame, language: str) -> list[str]:
    """In an account, each after the name of its line."""
    names = [describe((treaty,), language) for treaty in candidate.option.programme]
    if "line" not in layers:
        return names
    whole = Message("whole_account").label(language)
    return [
        f"{line if isinstance(line, str) else whole}: {name}" for line, name in zip(layers["line"], names, strict=True)
    ]


def slip(found: AnyReviewed) -> pd.DataFrame:
    """Each recommended cover with its price, less any commission, and the most that is worth paying for it."""
    chosen, layers = found.decision.recommended, found.review.layers
    if chosen is None or not chosen.option.programme:
        return pd.DataFrame()
    return pd.DataFrame(
        {
            "terms": layer_names(chosen, layers, found.study.language),
            "price": layers["premium"] - layers["commission"],
            "rate_on_line": layers["rate_on_line"],
            "most_worth_paying": layers.get("most_worth_paying", math.nan),
        }
    )
