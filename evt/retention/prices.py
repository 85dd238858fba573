"""The most that is worth paying for each recommended cover: its walk-away price."""

import math
from collections.abc import Callable, Sequence

from scipy import optimize

from evt.core.errors import InputError
from evt.reinsurance.treaties import BaseTreaty
from evt.retention.axes import Option
from evt.retention.candidates import Candidate
from evt.retention.constraints import checks_of
from evt.retention.decision import Decision
from evt.retention.evaluator import Evaluator
from evt.retention.objectives import merit
from evt.retention.search import search_of
from evt.retention.year import ProgrammeYear

_ALONG_THE_FRONT = (0.1, 0.3, 0.6, 1.0)  # from the recommendation to the safest
_PRECISION = 1e-5  # of the premium


def most_worth_paying(evaluator: Evaluator, decision: Decision) -> list[float]:
    """For each recommended cover, the premium less commission above which it is better, or only safe, to do without.

    As it grows dearer the insurer may lower a retention or raise a top to stay safe. Other prices stay as they are.
    """
    chosen = decision.recommended
    if chosen is None or not chosen.choice.programme:
        return []
    safe = [each for each in decision.candidates if each.eligible]
    safer = _ever_safer(chosen, [*safe, *search_of(evaluator.account).safer(evaluator, chosen)])
    years = [evaluator.year_of(each) for each in (chosen, *safer)]
    rooms = {year: _room_in_price(year) for year in years}

    most = []
    treaties = [(section, t) for section, _ in chosen.choice.written for t in chosen.choice.options[section].programme]
    for cover, (section, treaty) in zip(chosen.priced.covers, treaties, strict=True):
        holding = [year for year in years if _spans(year.choice.options[section], treaty)]
        stripped = [
            year.choice.with_option(section, _without(year.choice.options[section], treaty)) for year in holding
        ]
        try:
            dropped = evaluator.evaluate([c.choice for c in evaluator.as_fitted().evaluate(stripped) if c.feasible])
        except InputError:  # the other treaties cannot stand without it, as on a tail with no mean
            dropped = []
        rivals = [each for each in safe if _is_rival(each.choice.options[section], treaty)]
        floor = max((each.merit for each in (*rivals, *dropped) if each.feasible), default=-math.inf)
        rise = max(_rise_to(floor, year, rooms[year]) for year in holding)
        most.append(cover.price.premium - cover.price.commission + rise / (1 + cover.recoveries.reinstated))
    return most


def _ever_safer(chosen: Candidate, pool: Sequence[Candidate]) -> list[Candidate]:
    """A few feasible choices of the same programme and proportional treaties, from near the chosen one to the safest.

    None of them is beaten by another on both merit and safety.
    """

    def shape(candidate: Candidate) -> tuple[str, list[BaseTreaty]]:
        return candidate.choice.name, [treaty for treaty in candidate.choice.programme if treaty.proportional]

    front = [chosen]
    for each in sorted(pool, key=lambda each: -each.merit):
        if (
            each.feasible
            and each.ruin_probability_upper < front[-1].ruin_probability_upper
            and shape(each) == shape(chosen)
        ):
            front.append(each)
    return [front[step] for step in sorted({round(part * (len(front) - 1)) for part in _ALONG_THE_FRONT} - {0})]


def _room_in_price(year: ProgrammeYear) -> float:
    """The most by which the price of the reinsurance can rise with every binding constraint still met."""
    most = max(year.account.premium - year.outlay, 0.0)
    failing = {check.name for check in checks_of(year.dearer(most)) if check.fails}

    def spare(rise: float) -> float:
        return -max(check.violation for check in checks_of(year.dearer(rise), lambda each: each.name in failing))

    return _greatest_rise(spare, most, year.account.premium) if failing else most


def _rise_to(floor: float, year: ProgrammeYear, room: float) -> float:
    """The greatest rise in price, within the room, that leaves a merit of at least `floor`."""
    if not math.isfinite(floor):
        return room
    return _greatest_rise(lambda rise: merit(year.dearer(rise)) - floor, room, year.account.premium)


def _greatest_rise(spare: Callable[[float], float], most: float, premium: float) -> float:
    """The greatest rise up to `most` at which `spare` is not negative."""
    if spare(most) >= 0:
        return most
    if spare(0.0) <= 0:
        return 0.0
    return float(optimize.brentq(spare, 0.0, most, xtol=_PRECISION * premium))


def _meets(one: BaseTreaty, other: BaseTreaty) -> bool:
    """Whether they are of one kind, and cover some of the same loss."""
    if one.type != other.type or not one.stacks:
        return one.type == other.type
    return max(one.level, other.level) < min(one.level + one.width, other.level + other.width) * (1 - 1e-9)


def _is_rival(option: Option, treaty: BaseTreaty) -> bool:
    """Whether the option's price stays when the treaty's rises: it has no such cover, or another firm offer."""
    return all(other.has_firm_price and other != treaty for other in option.programme if _meets(other, treaty))


def _spans(option: Option, treaty: BaseTreaty) -> bool:
    """Whether the option gives all the cover that this treaty does."""
    layers = [other for other in option.programme if _meets(other, treaty)]
    if not layers or not treaty.stacks:
        return bool(layers)
    low, top = min(layer.level for layer in layers), max(layer.level + layer.width for layer in layers)
    return low <= treaty.level and top >= (treaty.level + treaty.width) * (1 - 1e-9)


def _without(option: Option, treaty: BaseTreaty) -> Option:
    """The option without this treaty's cover. A layer that starts lower keeps its part below the treaty."""
    kept = []
    for other in option.programme:
        if not _meets(other, treaty):
            kept.append(other)
        elif other.stacks and other.level < treaty.level and not other.is_quoted:
            terms = {"limit": treaty.level - other.level, "top": None}
            kept.append(other.without_yearly_limit().model_copy(update=terms))
    return Option(option.source, tuple(kept))
