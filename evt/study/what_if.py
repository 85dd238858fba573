"""The answer with a retention, a price or the capital moved by hand. Nothing is read or fitted again."""

import math
from collections.abc import Sequence

import numpy as np

from evt.core.amounts import round_amounts
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.projection.account.covers import least_seen
from evt.reinsurance.treaties import BaseTreaty, Programme
from evt.retention.account.assessment import Judge
from evt.retention.account.decision import choice_of
from evt.retention.assessment import Assessor
from evt.retention.building import option_at
from evt.retention.candidates import Candidate
from evt.retention.decision import best_of
from evt.retention.options import ProgrammeOptions
from evt.retention.search import Option
from evt.study.account.findings import AccountDecided, AnyDecided

_SPAN = 10  # an amount may move so many times down or up
_STEPS = (1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.8, 2, 2.2, 2.5, 2.8, 3, 3.5, 4, 4.5, 5, 5.5, 6, 7, 8, 9)


def starting_point(found: AnyDecided) -> dict[str, Programme]:
    """The featured programme, or the best that buys something. An account has one for each line by its name, and its
    own under "".
    """
    start = found.decision.featured or found.decision.gross
    if not start.option.programme:
        start = best_of(each for each in found.decision.candidates if each.option.programme) or start
    if isinstance(found, AccountDecided):
        return {part.name: option.programme for part, option in zip(found.account.parts, choice_of(start), strict=True)}
    return {"": start.option.programme}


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
        return (_unpriced(first, level).at(level), *(each for each in stage if each is not first))
    left = [layer for layer in stage if layer.level + layer.width > level]
    lowest, moved = min(layer.level for layer in left), []
    for layer in left:
        if layer.level == lowest or layer.level < level:
            limit = layer.level + layer.width - level
            layer = _unpriced(layer, level).model_copy(
                update={"priority": level, "top": None, "limit": limit if limit < math.inf else None}
            )
        moved.append(layer)
    return tuple(moved)


def _unpriced(treaty: BaseTreaty, level: float) -> BaseTreaty:
    if not treaty.is_quoted:
        return treaty
    quotes = getattr(treaty, "quotes", None)
    within = quotes and min(quotes)[0] <= level <= max(quotes)[0]
    return treaty.model_copy(update={"premium": None, "rate": None, "quotes": quotes if within else None})


def priced_at(treaty: BaseTreaty, price: float) -> BaseTreaty:
    """The price is the commission of a proportional treaty, and the premium of any other."""
    if treaty.proportional:
        return treaty.model_copy(update={"commission": price, "loading": None})
    return treaty.model_copy(
        update={"premium": price, "rate": None, "quotes": None, "minimum_premium": None, "swing": None}
    )


def what_if(found: AnyDecided, programmes: Sequence[Programme], capital: float) -> Candidate:
    """`programmes` are in the order of `starting_point`."""
    if not isinstance(found, AccountDecided):
        assessor = found.search.assessor.with_company(capital=capital)
        known = [each for each in found.decision.candidates if each.option.programme == programmes[0]]
        if known and capital == found.search.assessor.capital:
            return known[0]
        return assessor.assess([_option(programmes[0], assessor)])[0]
    account = found.joint.judge.account
    if np.any(np.array(least_seen(programmes[-1:])) < least_seen([each.programme for each in account.covers.options])):
        raise InputError(Message("what_if_too_low"))
    judge = Judge(account.with_assessor(account.assessor.with_company(capital=capital)), found.joint.judge.joint)
    return judge.assess(tuple(_option(own, part.assessor) for own, part in zip(programmes, account.parts, strict=True)))


def _option(programme: Programme, assessor: Assessor) -> Option:
    source = ProgrammeOptions.model_construct(name="–", treaties=list(programme))
    if (option := option_at(source, (), (), assessor)) is None:
        raise InputError(Message("layers_overlap", programme=source.name))
    return option
