"""Turns programmes into candidates: the default families, and round amounts for every term left to search."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evt.amounts import ROUND_STEPS
from evt.errors import InputError
from evt.messages import Message, text_of
from evt.projection.engines.lattice import LatticeYear, fits_lattice
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.programme import in_money, overlapping, walk
from evt.reinsurance.ranges import JUST_BELOW
from evt.reinsurance.treaties import BaseTreaty, PerRiskXL, Programme, QuotaShare, StopLoss, Surplus
from evt.retention.options import GROSS, ProgrammeOptions

MOST_CANDIDATES = 5000
MOST_SIMULATED_YEARS = 200_000_000
_SEARCHED_TOGETHER = 120
_LADDERS = (ROUND_STEPS, (1, 1.5, 2, 3, 5), (1, 2, 5), (1, 3), (1,))


@dataclass(frozen=True)
class Option:
    """One choice of terms. `ends` says, for each treaty, "low" or "high" where its term is at an end of its range."""

    source: ProgrammeOptions
    programme: Programme
    ends: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def terms(self) -> list[dict[str, Any]]:
        """Each treaty as a study file would write it."""
        return [{"type": treaty.type, **treaty.model_dump(exclude_defaults=True)} for treaty in self.programme]


NO_REINSURANCE = Option(ProgrammeOptions(name=GROSS), ())


def default_programmes(
    model: ClaimsModel, premium_known: bool, yearly_covers: bool, language: str
) -> list[ProgrammeOptions]:
    """One of each family that the data allow. A stop-loss is seldom for sale, so it is shown but not recommended."""
    quota, surplus, excess = QuotaShare(ceded="search"), Surplus(line="search"), PerRiskXL(priority="search")
    by_risk = model.portfolio is not None
    families: list[list[BaseTreaty]] = [[quota], [excess], [quota, excess]]
    if by_risk:
        families = [[quota], [surplus], [excess], [surplus, excess]]
    if yearly_covers:
        families.append([StopLoss(priority_ratio="search") if premium_known else StopLoss(priority="search")])
    return [
        ProgrammeOptions.model_validate(
            {
                "name": family_name(treaties, language),
                "treaties": treaties,
                "recommend": treaties[0].acts_on != "year",
            }
        )
        for treaties in families
    ]


def family_name(treaties: Sequence[BaseTreaty], language: str) -> str:
    name = " + ".join(dict.fromkeys(text_of(treaty.name, language) for treaty in treaties))
    return name[:1].upper() + name[1:]


def check_supported(programme: ProgrammeOptions, model: ClaimsModel) -> None:
    for treaty in programme.treaties:
        if treaty.needs_sums_insured and model.portfolio is None:
            raise InputError(Message("treaty_needs_sums_insured", programme=programme.name, treaty=treaty.name))
        if treaty.acts_on == "event" and not model.events_a_year:
            raise InputError(Message("cat_needs_events", programme=programme.name))


class _GrossScale:
    """The model as a treaty sees it when it proposes its range."""

    def __init__(self, model: ClaimsModel, premium: float) -> None:
        listed = model.without_bulk
        self.premium, self.claims_a_year, self.largest_claim = premium, listed.claims_a_year, listed.largest_claim
        self.claim_exceeded, self.claim_reached = listed.claim_exceeded, listed.claim_reached
        self._portfolio, self._year = model.portfolio, LatticeYear.of(model, ())

    def year_exceeded(self, probability: float) -> float:
        return float(self._year.isf(np.array([probability]))[0])

    def sum_insured_below(self, share: float) -> float:
        if self._portfolio is None:
            return math.nan
        order = np.argsort(self._portfolio.sum_insured)
        position = -1 if share == 1 else np.searchsorted(np.cumsum(self._portfolio.chance[order]), share)
        return float(self._portfolio.sum_insured[order][position])


def with_ranges(programme: ProgrammeOptions, model: ClaimsModel, premium: float) -> ProgrammeOptions:
    """Each "search" replaced by a list. The ranges depend on the claims and never on the capital."""
    scale, treaties = _GrossScale(model, premium), list(programme.treaties)
    searched = [position for position, treaty in enumerate(treaties) if treaty.choices == "search"]
    for ladder in _LADDERS:
        ranges = [treaties[position].search_range(scale, ladder) for position in searched]
        if len(ranges) < 2 or math.prod(map(len, ranges)) <= _SEARCHED_TOGETHER * 2 ** (len(ranges) - 1):
            break
    for position, levels in zip(searched, ranges, strict=True):
        if model.bulk and treaties[position].is_per_risk_layer:
            levels = [level for level in levels if level >= model.bulk.severity.edge] or levels
        treaties[position] = treaties[position].at(levels)
    return programme.model_copy(update={"treaties": treaties})


def count_options(programmes: Sequence[ProgrammeOptions], simulated_years: int, simulate_all: bool) -> None:
    """Refuse a search too large to finish, before any of it is done."""
    sizes = [math.prod(len(t.choices) if isinstance(t.choices, list) else 1 for t in p.treaties) for p in programmes]
    simulated = sum(
        size for size, p in zip(sizes, programmes, strict=True) if simulate_all or not fits_lattice(_first(p))
    )
    if sum(sizes) > MOST_CANDIDATES:
        raise InputError(Message("search_too_large", count=sum(sizes), most=MOST_CANDIDATES))
    if simulated * simulated_years > MOST_SIMULATED_YEARS:
        raise InputError(
            Message("simulation_too_large", count=simulated, years=simulated_years, most=MOST_SIMULATED_YEARS)
        )


def _first(programme: ProgrammeOptions) -> Programme:
    return tuple(
        t.at(0.0) if t.choices == "search" else t.at(t.choices[0]) if isinstance(t.choices, list) else t
        for t in programme.treaties
    )


def combinations(programme: ProgrammeOptions) -> list[Option]:
    """Every combination of the listed terms that leaves each layer some room."""
    ranges = [sorted(set(t.choices)) if isinstance(t.choices, list) else [None] for t in programme.treaties]
    options = []
    for levels in itertools.product(*ranges):
        treaties = tuple(
            t if level is None else t.at(level) for t, level in zip(programme.treaties, levels, strict=True)
        )
        ends = tuple(
            "" if len(span) < 2 else {span[0]: "low", span[-1]: "high"}.get(level, "")
            for level, span in zip(levels, ranges, strict=True)
        )
        if all(treaty.width > 0 for treaty in treaties):
            options.append(Option(programme, treaties, ends))
    return options


def _check_above_small_claims(option: Option, model: ClaimsModel) -> None:
    """Only the total of the small claims is known, so no cover of single claims may start among them."""
    edge = model.bulk.severity.edge if model.bulk else 0.0
    risks = model.without_bulk.risks
    largest_small = replace(risks, loss=np.minimum(risks.loss, edge * JUST_BELOW))
    listed = model.without_bulk.claims_a_year
    for stage, seen in walk(option.programme, largest_small):
        for treaty in stage:
            if treaty.largest_followed > max(listed - math.sqrt(listed), 1):
                raise InputError(Message("more_than_listed", programme=option.name, count=listed, threshold=edge))
            if not treaty.proportional and treaty.acts_on == "claim" and treaty.demand(seen).any():
                raise InputError(
                    Message("among_small_claims", programme=option.name, level=treaty.level, threshold=edge)
                )


def options_of(programme: ProgrammeOptions, model: ClaimsModel, premium: float) -> list[Option]:
    """The combinations whose towers do not overlap. Where several terms vary, a layer out of reach is dropped too."""
    options = [
        o
        for o in combinations(programme)
        if not overlapping(in_money(o.programme, premium, model.risks, model.premium_shares))
    ]
    if not options:
        raise InputError(Message("layers_overlap", programme=programme.name))
    for option in options if model.bulk else ():
        _check_above_small_claims(option, model)
    if (
        sum(isinstance(t.choices, list) and len(t.choices) > 1 for t in programme.treaties) < 2
        or model.portfolio is None
    ):
        return options

    def reached(option: Option) -> bool:
        stages = walk(option.programme, model.risks)
        return all(
            seen.loss.max() > min(t.level for t in stage) * (1 + 1e-9)
            for stage, seen in stages
            if stage[0].is_per_risk_layer
        )

    return list(filter(reached, options)) or options
