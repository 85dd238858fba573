"""Turns programmes into candidates: the default families, and round amounts for every term left to search."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evt.amounts import ROUND_STEPS, round_amounts
from evt.distributions.counts import Clustered
from evt.errors import InputError
from evt.messages import Message
from evt.projection.lattice import LatticeYear, fits_lattice
from evt.projection.model import ClaimsModel
from evt.reinsurance.cession import walk
from evt.reinsurance.premiums import in_money
from evt.reinsurance.treaties import (
    BaseTreaty,
    CatXL,
    LargestClaims,
    Layer,
    NonProportional,
    PerRiskXL,
    Programme,
    Proportional,
    QuotaShare,
    StopLoss,
    Surplus,
    overlapping,
)
from evt.retention.options import GROSS, ProgrammeOptions

MOST_CANDIDATES = 5000
MOST_SIMULATED_YEARS = 200_000_000
_SEARCHED_TOGETHER = 120
_LADDERS = (ROUND_STEPS, (1, 1.5, 2, 3, 5), (1, 2, 5), (1, 3), (1,))
_YEARLY_STEPS = (1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.75, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9)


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
                "recommend": treaties[0].type != "stop_loss",
            }
        )
        for treaties in families
    ]


def family_name(treaties: Sequence[BaseTreaty], language: str) -> str:
    name = " + ".join(dict.fromkeys(Message(f"treaty_{treaty.type}").text(language) for treaty in treaties))
    return name[:1].upper() + name[1:]


def check_supported(programme: ProgrammeOptions, model: ClaimsModel) -> None:
    for treaty in programme.treaties:
        if isinstance(treaty, Proportional) and treaty.needs_sums_insured and model.portfolio is None:
            raise InputError(
                Message("treaty_needs_sums_insured", programme=programme.name, treaty=Message(f"treaty_{treaty.type}"))
            )
        if isinstance(treaty, CatXL) and not isinstance(model.frequency, Clustered):
            raise InputError(Message("cat_needs_events", programme=programme.name))


def with_ranges(programme: ProgrammeOptions, model: ClaimsModel, premium: float) -> ProgrammeOptions:
    """Each "search" replaced by a list. The ranges depend on the claims and never on the capital."""
    for ladder in _LADDERS:
        treaties = [t.at(_range(t, model, premium, ladder)) if t.choices == "search" else t for t in programme.treaties]
        sizes = [
            len(new.choices)
            for new, old in zip(treaties, programme.treaties, strict=True)
            if old.choices == "search" and isinstance(new.choices, list)
        ]
        if len(sizes) < 2 or math.prod(sizes) <= _SEARCHED_TOGETHER * 2 ** (len(sizes) - 1):
            break
    return programme.model_copy(update={"treaties": treaties})


def _range(treaty: BaseTreaty, model: ClaimsModel, premium: float, ladder: Sequence[float]) -> list[float]:
    fine = ladder == ROUND_STEPS
    if isinstance(treaty, NonProportional) and treaty.quotes:
        return sorted({level for level, _ in treaty.quotes})
    if isinstance(treaty, QuotaShare):
        return [tenths / 10 for tenths in (range(1, 10) if fine else range(2, 10, 2))]
    if isinstance(treaty, LargestClaims):
        return [1, 2, 3, 5, 10]
    if isinstance(treaty, Surplus):
        assert model.portfolio is not None
        insured, chance = model.portfolio.sum_insured, model.portfolio.chance
        order = np.argsort(insured)
        low, high = float(insured[order][np.searchsorted(np.cumsum(chance[order]), 0.1)]), 0.999 * float(insured.max())
        low = min(max(low, high / 3000), high / 500)
    elif isinstance(treaty, PerRiskXL):
        high = min(model.claim_reached(1000 * max(1.0, 0.1 / model.frequency.mean())), 0.999 * model.largest_claim)
        low = min(max(model.atoms.size_exceeded(min(0.6, 100 / model.frequency.mean())), high / 1e5), high / 5)
    else:
        typical, high = LatticeYear.of(model, ()).isf(np.array([0.8, 0.002]))
        low = max(model.claim_reached(1) if isinstance(treaty, CatXL) else 0.7 * typical, high / 100)
        if isinstance(treaty, StopLoss):
            unit = premium if treaty.priority_ratio is not None and not math.isnan(premium) else 1.0
            low, high, ladder = low / unit, max(high, 2 * low) / unit, _YEARLY_STEPS if fine else ladder
    if isinstance(treaty, Layer) and treaty.top is not None:
        high = min(high, 0.999 * treaty.top)
    return round_amounts(min(low, high / 3), high, ladder) or round_amounts(high / 10, high, ladder)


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
        if all(treaty.width > 0 for treaty in treaties if isinstance(treaty, Layer)):
            options.append(Option(programme, treaties, ends))
    return options


def options_of(programme: ProgrammeOptions, model: ClaimsModel, premium: float) -> list[Option]:
    """The combinations whose towers do not overlap. Where several terms vary, a layer out of reach is dropped too."""
    options = [
        o
        for o in combinations(programme)
        if not overlapping(in_money(o.programme, premium, model.risks, model.premium_shares))
    ]
    if not options:
        raise InputError(Message("layers_overlap", programme=programme.name))
    if (
        sum(isinstance(t.choices, list) and len(t.choices) > 1 for t in programme.treaties) < 2
        or model.portfolio is None
    ):
        return options

    def reached(option: Option) -> bool:
        stages = walk(option.programme, model.risks)
        return all(
            seen.loss.max() > min(t.level for t in stage) * (1 + 1e-9)
            for stage, seen, _ in stages
            if isinstance(stage[0], PerRiskXL)
        )

    return list(filter(reached, options)) or options
