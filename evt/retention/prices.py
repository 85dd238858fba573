"""How much the answer hangs on prices: the choice in other markets, and the most worth paying for each cover."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from scipy import optimize

from evt.core.errors import InputError
from evt.core.execution import map_processes
from evt.reinsurance.market import HARDNESS
from evt.reinsurance.treaties import BaseTreaty
from evt.retention.assessment import Assessor
from evt.retention.candidates import Candidate
from evt.retention.climb import Climb
from evt.retention.decision import Decision, best_of
from evt.retention.refinement import by_programme, can_be_refined, to_the_top
from evt.retention.risk import Risk
from evt.retention.search import Option

_COARSER = 2  # another market need not be searched as finely as the answer
_ALONG_THE_FRONT = (0.1, 0.3, 0.6, 1.0)  # from the recommendation to the safest
_THIN_MARGIN, _LESS_CAPITAL = math.log(0.5), 0.7
_PRECISION = 1e-5  # of the premium


def in_other_markets(assessor: Assessor, decision: Decision) -> dict[str, Candidate | None]:
    """The best safe choice of any programme where every assumed margin is halved, and doubled. Empty if none is."""
    eligible = [each for each in decision.candidates if each.option.source.recommend]
    families = by_programme(eligible)
    moving = [family for family in families if any(each.price_assumed for each in family)]
    if not moving or decision.status == "incomplete":
        return {}
    fixed = [each for family in families if family not in moving for each in family]
    starts = [Climb(assessor, family[0].option, family).best.option for family in moving]
    found = map_processes(partial(_best_in_market, assessor, starts, fixed), HARDNESS.values())
    return dict(zip(HARDNESS, found, strict=True))


def _best_in_market(
    assessor: Assessor, starts: Sequence[Option], fixed: Sequence[Candidate], hardness: float
) -> Candidate | None:
    repriced = replace(assessor, engine=assessor.engine.in_market(hardness=hardness))
    climbs = [Climb(repriced, start.option, [start], _COARSER) for start in repriced.assess(starts)]
    to_the_top(climbs, fixed, sweeps=1)
    return best_of(each for each in (*fixed, *(climb.best for climb in climbs)) if each.feasible)


def most_worth_paying(assessor: Assessor, decision: Decision) -> list[float]:
    """For each recommended cover, the premium less commission above which it is better, or only safe, to do without.

    As it grows dearer the insurer may lower its retention or raise its top to stay safe. Other prices stay as they are.
    """
    chosen = decision.recommended
    if chosen is None or not chosen.option.programme:
        return []
    safe = [each for each in decision.candidates if each.feasible and each.option.source.recommend]
    holders = [_Dearer(assessor, each) for each in (chosen, *_safer(assessor, chosen, safe))]

    most = []
    for cover, treaty in zip(chosen.priced.covers, chosen.option.programme, strict=True):
        holding = [each for each in holders if spans(each.candidate.option, treaty)]
        try:
            dropped = assessor.assess([without(each.candidate.option, treaty) for each in holding])
        except InputError:  # the other treaties cannot stand without it, as on a tail with no mean
            dropped = []
        rivals = [each for each in safe if is_rival(each.option, treaty)]
        floor = max((each.merit for each in (*rivals, *dropped) if each.feasible), default=-math.inf)
        rise = max(each.most_rise(floor) for each in holding)
        most.append(cover.price.premium - cover.price.commission + rise / (1 + cover.recoveries.reinstated))
    return most


def _safer(assessor: Assessor, chosen: Candidate, safe: Sequence[Candidate]) -> list[Candidate]:
    """A few ever safer choices of its programme, with the same proportional treaties."""

    def is_alike(other: Candidate) -> bool:
        shares = [[treaty for treaty in each.option.programme if treaty.proportional] for each in (chosen, other)]
        return other.feasible and other.option.name == chosen.option.name and shares[0] == shares[1]

    pool = list(filter(is_alike, safe))
    if can_be_refined(chosen.option) and chosen.overshoot(assessor.options.ruin_probability) > _THIN_MARGIN:
        # The search has not looked far into the safe side, so it does so now, with less capital.
        poorer = assessor.with_company(capital=_LESS_CAPITAL * assessor.capital)
        climb = Climb(poorer, chosen.option, poorer.assess([chosen.option]), _COARSER)
        climb.layers_only(chosen.option.point)
        pool += filter(is_alike, assessor.assess([climb.best.option]))
    return ever_safer(chosen, pool)


def ever_safer(chosen: Candidate, pool: Sequence[Candidate]) -> list[Candidate]:
    """A few of those that no other beats on both merit and safety, from near the chosen one to the safest."""
    front = [chosen]
    for each in sorted(pool, key=lambda each: -each.merit):
        if each.ruin_probability_upper < front[-1].ruin_probability_upper:
            front.append(each)
    return [front[step] for step in sorted({round(part * (len(front) - 1)) for part in _ALONG_THE_FRONT} - {0})]


class _Dearer:
    """A safe candidate as its price rises by so much a year."""

    def __init__(self, assessor: Assessor, candidate: Candidate) -> None:
        self.candidate, self._assessor = candidate, assessor
        self._years = [next(assessor.engine.years(model, [candidate.priced]))[1] for model in assessor.models]
        room = assessor.engine.premium - candidate.priced.outlay
        if assessor.options.minimum_result is not None:
            room = min(room, candidate.expected_result - assessor.options.minimum_result)
        self._safe_rise = self._last(self._spare_chance, max(room, 0.0))

    def most_rise(self, floor: float) -> float:
        """The most at which it is still safe, with a merit of at least `floor`."""

        def spare_merit(rise: float) -> float:
            return self._assessor.candidate(self.candidate.option, self._risks(rise)[0]).merit - floor

        return self._last(spare_merit, self._safe_rise) if math.isfinite(floor) else self._safe_rise

    def _risks(self, rise: float) -> list[Risk]:
        priced = replace(self.candidate.priced, income=self.candidate.priced.income - rise)
        pairs = zip(self._assessor.models, self._years, strict=True)
        return [Risk(model, priced, year, self._assessor.options) for model, year in pairs]

    def _spare_chance(self, rise: float) -> float:
        worst = max(risk.ruin(self._assessor.capital) for risk in self._risks(rise))
        return -math.log(max(worst / self._assessor.options.ruin_probability, 1e-6))

    def _last(self, spare: Callable[[float], float], most: float) -> float:
        """The greatest rise up to `most` that leaves something to spare."""
        if spare(most) >= 0:
            return most
        if spare(0.0) <= 0:
            return 0.0
        return float(optimize.brentq(spare, 0.0, most, xtol=_PRECISION * self._assessor.engine.premium))


def meets(one: BaseTreaty, other: BaseTreaty) -> bool:
    """Whether they are of one kind, and cover some of the same loss."""
    if one.type != other.type or not one.stacks:
        return one.type == other.type
    return max(one.level, other.level) < min(one.level + one.width, other.level + other.width) * (1 - 1e-9)


def is_rival(option: Option, treaty: BaseTreaty) -> bool:
    """Whether its price stays when the treaty's rises: it has no such cover, or another offer with a firm price."""
    return all(other.has_firm_price and other != treaty for other in option.programme if meets(other, treaty))


def spans(option: Option, treaty: BaseTreaty) -> bool:
    layers = [other for other in option.programme if meets(other, treaty)]
    if not layers or not treaty.stacks:
        return bool(layers)
    low, top = min(layer.level for layer in layers), max(layer.level + layer.width for layer in layers)
    return low <= treaty.level and top >= (treaty.level + treaty.width) * (1 - 1e-9)


def without(option: Option, treaty: BaseTreaty) -> Option:
    """A layer that starts lower keeps its part below the treaty."""
    kept = []
    for other in option.programme:
        if not meets(other, treaty):
            kept.append(other)
        elif other.stacks and other.level < treaty.level and not other.is_quoted:
            terms = {"limit": treaty.level - other.level, "top": None}
            kept.append(other.without_yearly_limit().model_copy(update=terms))
    return Option(option.source, tuple(kept))
