"""The answer with a retention, a price or the capital moved by hand. Nothing is read or fitted again."""

import math
from collections.abc import Sequence
from typing import Any

from evt.core.amounts import round_amounts
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.settings import validated
from evt.reinsurance.treaties import BaseTreaty, Programme
from evt.retention.account import Section
from evt.retention.axes import Option
from evt.retention.candidates import Candidate, best_of
from evt.retention.options import ProgrammeOptions
from evt.retention.search.building import option_at
from evt.study.findings import Decided
from evt.study.settings.offers import fault_of_treaty
from evt.study.settings.schema import as_written

_SPAN = 10  # an amount may move so many times down or up
_STEPS = (1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.8, 2, 2.2, 2.5, 2.8, 3, 3.5, 4, 4.5, 5, 5.5, 6, 7, 8, 9)


def first_tried(found: Decided) -> Candidate:
    """The featured candidate, or else the best that buys something."""
    start = found.decision.featured or found.decision.gross
    if start.choice.programme:
        return start
    return best_of(each for each in found.decision.candidates if each.choice.programme) or start


def programmes_of(found: Decided, start: Candidate) -> dict[str, Programme]:
    """Its treaties by section, in the study's order. The only line, or the covers over all lines, are under ""."""
    named = not found.account.is_one_line
    return {(named and name) or "": start.choice.options[position].programme for position, name in start.choice.written}


def amounts_around(amount: float) -> list[float]:
    return sorted({amount, *round_amounts(amount / _SPAN, amount * _SPAN, _STEPS)}) if amount > 0 else [amount]


def levels_of(stage: Programme) -> list[float]:
    """Where the retention of a treaty, or of a tower, can be moved to."""
    first = min(stage, key=lambda treaty: treaty.level)
    if math.isinf(first.level):
        return [first.level]
    if first.term_is_share:
        return sorted({first.level, *(step / 20 for step in range(1, 20 if first.proportional else 60))})
    if first.acts_on == "largest":
        return sorted({first.level, *range(1, 11)})
    top = max(treaty.level + treaty.width for treaty in stage) if first.stacks else math.inf
    return [level for level in amounts_around(first.level) if level < top]


def retained_at(stage: Programme, level: float) -> Programme:
    """A tower keeps its top. A layer that moves loses the price of the old one, and is priced like any other."""
    first = min(stage, key=lambda treaty: treaty.level)
    if level == first.level:
        return stage
    if not first.stacks or first.term_is_share:
        return (_checked(_unpriced(first, level), {first.term: level}), *(each for each in stage if each is not first))
    if not (left := [layer for layer in stage if layer.level + layer.width > level]):
        raise InputError(Message("what_if_above_top", top=max(layer.level + layer.width for layer in stage)))
    lowest, moved = min(layer.level for layer in left), []
    for layer in left:
        if layer.level == lowest or layer.level < level:
            limit = layer.level + layer.width - level
            terms = {"priority": level, "top": None, "limit": limit if limit < math.inf else None}
            layer = _checked(_unpriced(layer, level), terms)
        moved.append(layer)
    return tuple(moved)


def _unpriced(treaty: BaseTreaty, level: float) -> BaseTreaty:
    if not treaty.is_quoted:
        return treaty
    quotes = getattr(treaty, "quotes", None)
    within = quotes and min(quotes)[0] <= level <= max(quotes)[0]
    return treaty.model_copy(update={"premium": None, "rate": None, "quotes": quotes if within else None})


def on_another_share(treaty: BaseTreaty) -> BaseTreaty:
    """A cover loses its quoted premium when a proportional treaty before it leaves it other claims."""
    if treaty.proportional or not treaty.is_quoted:
        return treaty
    return treaty.model_copy(update=dict.fromkeys(("premium", "quotes", "minimum_premium")))


def priced_at(treaty: BaseTreaty, price: float) -> BaseTreaty:
    """The price is the commission of a proportional treaty, and the premium of any other."""
    if treaty.proportional:
        return _checked(treaty, {"commission": price, "loading": None})
    return _checked(treaty, {"premium": price} | dict.fromkeys(("rate", "quotes", "minimum_premium", "swing")))


def _checked(treaty: BaseTreaty, terms: dict[str, Any]) -> BaseTreaty:
    """The treaty with these terms, held to the same rules as one in a study. None removes a term."""
    (written,) = as_written([treaty])
    changed = validated(type(treaty), {key: value for key, value in (written | terms).items() if value is not None})
    if why := fault_of_treaty(changed):
        raise InputError(why)
    return changed


def what_if(found: Decided, programmes: Sequence[Programme], capital: float) -> Candidate:
    """The candidate with these `programmes`, which are in the order of `programmes_of`."""
    evaluator, account = found.decision.evaluator, found.account
    by_position = dict(zip((position for position, _ in account.gross.written), programmes, strict=True))
    choice = account.choice([_option(by_position[position], each) for position, each in enumerate(account.sections)])
    known = [each for each in found.decision.candidates if each.choice.key == choice.key]
    if known and capital == account.capital:
        return known[0]
    if not evaluator.sees(choice.options[-1].programme):
        raise InputError(Message("what_if_too_low"))
    return evaluator.of(evaluator.account.with_capital(capital)).evaluate([choice])[0]


def _option(programme: Programme, section: Section) -> Option:
    source = ProgrammeOptions.model_construct(name="–", treaties=list(programme))
    if (option := option_at(source, (), (), section)) is None:
        raise InputError(Message("layers_overlap", programme=source.name))
    return option
