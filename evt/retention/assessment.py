"""Measures options under the fitted model, the prudent models and any stress that they must hold under."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from evt.core.execution import map_processes, map_threads
from evt.projection.engines.engine import Engine, Priced
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.programme import facultative_share, retention_of
from evt.retention.candidates import Candidate, largest_net_claim, merit
from evt.retention.options import Company, DecisionOptions
from evt.retention.risk import Risk
from evt.retention.rules import check_rules
from evt.retention.search import Option

_MANY = 12  # candidates on the lattice that take longer than copying their models to a worker
_COARSER = 4  # one chance of ruin needs fewer nodes than a candidate's whole set of figures


@dataclass(frozen=True)
class Kept:
    """Of one risk: the `retention` by design, the `largest` net claim, and what the rules judge. `facultative` is a
    share of the premium, NaN without such cover.
    """

    retention: float
    largest: float
    for_rules: float
    facultative: float


@dataclass(frozen=True, eq=False)
class Assessor:
    """Prices are set under `model` and stay fixed under the `prudent` and the `stressed` models."""

    model: ClaimsModel
    engine: Engine
    company: Company
    options: DecisionOptions
    adverse: tuple[ClaimsModel, ...] = ()
    stressed: tuple[ClaimsModel, ...] = ()

    @property
    def capital(self) -> float:
        return math.nan if self.company.capital is None else self.company.capital

    @property
    def models(self) -> tuple[ClaimsModel, ...]:
        return self.model, *self.adverse, *self.stressed

    def with_company(self, **changes: float) -> "Assessor":
        company = self.company.model_copy(update=changes)
        return replace(self, company=company, engine=replace(self.engine, premium=company.premium or math.nan))

    def assess(self, options: Sequence[Option]) -> list[Candidate]:
        return self.with_doubt(self.as_fitted(options))

    def as_fitted(self, options: Sequence[Option]) -> list[Candidate]:
        """Every figure that takes the fitted parameters as true."""
        programmes = [option.programme for option in options]
        found = {
            position: self.candidate(options[position], Risk(self.model, priced, year, self.options))
            for position, priced, year in self.engine.price(self.model, programmes, self.models[1:])
        }
        return [found[position] for position in range(len(options))]

    def with_doubt(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """Add the ruin probabilities under the prudent and the stressed models."""
        models = (*self.adverse, *self.stressed)
        if not models or not candidates or math.isnan(candidates[0].ruin_probability):
            return list(candidates)
        priced = [candidate.priced for candidate in candidates]
        is_long = len(priced) >= _MANY or any(each.simulated for each in priced)
        ruin = np.array((map_processes if is_long else map_threads)(partial(self.ruin_under, priced), models))
        doubted = []
        for candidate, adverse, stressed in zip(
            candidates, ruin[: len(self.adverse)].T, ruin[len(self.adverse) :].T, strict=True
        ):
            upper = float(adverse.max(initial=candidate.ruin_probability))
            worst = float(max(stressed, default=math.nan))
            doubted.append(candidate.doubted(upper, worst, self.options.ruin_probability))
        return doubted

    def ruin_under(self, priced: Sequence[Priced], model: ClaimsModel) -> list[float]:
        found = {
            i: Risk(model, priced[i], year, self.options).ruin(self.capital)
            for i, year in self.engine.years(model, priced, coarser=_COARSER)
        }
        return [found[position] for position in range(len(priced))]

    def prudent_capitals(self, candidates: Sequence[Candidate]) -> list[float]:
        """The capital with which each candidate would meet the target under every model."""
        priced, needed = [each.priced for each in candidates], [each.required_capital for each in candidates]
        for model in (*self.adverse, *self.stressed):
            for position, year in self.engine.years(model, priced):
                needed[position] = max(
                    needed[position], Risk(model, priced[position], year, self.options).required_capital()
                )
        return needed

    def candidate(self, option: Option, risk: Risk) -> Candidate:
        return self.judged(option, risk, self.kept(option, risk.priced))

    def kept(self, option: Option, priced: Priced) -> Kept:
        model = self.model
        retention, largest = (
            retention_of(option.programme, model.largest_risk),
            largest_net_claim(model, priced.programme),
        )
        by_design = min(retention, model.largest_claim) if retention < math.inf else largest
        return Kept(
            retention, largest, by_design, facultative_share(priced.programme, model.risks, model.premium_shares)
        )

    def judged(self, option: Option, risk: Risk, kept: Kept) -> Candidate:
        priced, options = risk.priced, self.options
        ruin, required, result = risk.ruin(self.capital), risk.required_capital(), priced.income - priced.mean_cost
        ruin_error, capital_error = risk.errors(ruin, self.capital)
        figures = {
            "expected_result": result,
            "value": result - (options.cost_of_capital and options.cost_of_capital * required),
            "positive_result": math.nan
            if math.isnan(priced.income)
            else 1 - float(risk.year.sf(np.array([priced.income]))[0]),
            "ruin_probability": ruin,
        }
        rules = check_rules(priced, kept.for_rules, kept.facultative, self.company, options.rules)
        premium = self.engine.premium
        fails = ["ruin"] if ruin > options.ruin_probability else []
        fails += [check.rule for check in rules if check.binding and not check.met]
        if options.minimum_result is not None and result < options.minimum_result - 1e-9 * abs(result):
            fails.append("minimum_result")
        if priced.outlay > premium * (1 + 1e-9):
            fails.append("cost")
        strains = [priced.outlay / premium, *(check.strain for check in rules if check.binding)]
        if options.minimum_result is not None:
            strains.append(1 + (options.minimum_result - result) / premium)
        return Candidate(
            option,
            priced,
            kept.retention,
            kept.largest,
            strain=max(strains),
            required_capital=required,
            value_error=math.hypot(
                priced.error, options.cost_of_capital * capital_error, *(cover.price.error for cover in priced.covers)
            ),
            merit=math.nan
            if math.isnan(priced.income)
            else merit(risk, figures, self.engine.premium * (1 - self.engine.expenses)),
            ruin_probability_error=ruin_error,
            ruin_probability_upper=ruin,
            rules=rules,
            fails=tuple(fails),
            **figures,
        )
