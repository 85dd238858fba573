"""Ruin by capital and horizon, gross and net."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evt.core.amounts import round_amounts
from evt.core.errors import NotApplicableError
from evt.core.execution import paced
from evt.core.messages import Message, RemarkLog
from evt.distributions.composite import Retained
from evt.distributions.compound import Total
from evt.distributions.discretisation import discretise
from evt.distributions.empirical import Empirical
from evt.distributions.law import Law
from evt.experience.claims import Claims
from evt.projection.engines.engine import Year
from evt.projection.engines.fft import NODES, FFTYear
from evt.projection.engines.simulation import SimulatedYear
from evt.projection.model.claims_model import ClaimsModel
from evt.projection.options import StatedCount
from evt.projection.past_years import listed_years
from evt.reinsurance.losses import Form
from evt.reinsurance.present_value import NOMINAL, Worth
from evt.reinsurance.programme import indexed, share_and_cap
from evt.reinsurance.treaties import Programme
from evt.retention.candidates import Candidate
from evt.retention.decision import Decision
from evt.retention.evaluator import Evaluator
from evt.retention.other_risks import with_other_risks
from evt.retention.risk import TERMS, is_continuous, net_claim, net_process
from evt.ruin.barriers import TwoBarriers
from evt.ruin.probability import Probability
from evt.ruin.process import CramerLundberg
from evt.ruin.renewal import SparreAndersen
from evt.ruin.stability import ruin_bound
from evt.ruin.year_end import YearlyClaims, year_end_ruin
from evt.study.settings.schema import Barriers, Study

_PATHS_DRAWN, _CLAIMS_A_PATH = 8, 20_000
_RENEWAL_CLAIMS = 5e6  # over all simulated paths
_SPACINGS = (0.01, 0.02)
_RESOLVED, _MIXING_ERROR, _PLACING_ERROR = 1e-6, 0.01, 0.05  # the last two as shares of the chance
_COLUMNS = ["programme", "basis", "capital", "horizon", "value", "lower", "upper", "kind"]
_TAIL = np.concatenate([np.linspace(0.999, 0.05, 120), np.geomspace(0.05, 2e-4, 80)[1:]])


@dataclass(frozen=True, eq=False)
class RuinAnalysis:
    """`table` has a row for each programme, basis, capital and horizon (infinite for ultimate ruin).

    `curves` has the one-year ruin at many capitals, and `results` the quantiles of the technical result.
    """

    table: pd.DataFrame
    curves: pd.DataFrame
    results: pd.DataFrame
    coefficients: dict[str, float]
    paths: pd.DataFrame
    barriers: dict[str, Any] | None


def with_renewal_rate(study: Study) -> Study:
    """A study with waiting times and no other source of a frequency takes the one that they imply."""
    if study.ruin.waits is None or study.claims.file is not None or isinstance(study.model.frequency, StatedCount):
        return study
    frequency = StatedCount(mean=1 / study.ruin.waits.law().mean())
    return study.model_copy(update={"model": study.model.model_copy(update={"frequency": frequency})})


def tabulated(study: Study, decision: Decision) -> dict[str, Candidate]:
    """The candidates that a report shows, and each of the study's programmes that has only one."""
    shown = decision.shown
    for candidate in decision.candidates if study.programmes else ():
        if sum(each.choice.only.source is candidate.choice.only.source for each in decision.candidates) == 1:
            shown.setdefault(candidate.choice.name, candidate)
    return shown


def claim_law(model: ClaimsModel, programme: Programme, worth: Worth) -> Law:
    """The distribution of one net claim: exact after quota shares and unlimited XLs, and otherwise discretised."""
    law, (share, cap) = model.plain_severity, share_and_cap(indexed(programme, model.payments)) or (0.0, 0.0)
    if law is None or not share * cap > 0 or worth != NOMINAL:
        return net_claim(model, programme, worth)
    cap = min(cap, share * law.maximum_loss)
    return law.size if share == 1 and math.isinf(cap) else Retained(law.size, share, cap)


def process_of(model: ClaimsModel, candidate: Candidate) -> CramerLundberg | None:
    """The candidate's net surplus process. None if it has yearly terms, or leaves no premium or no claims."""
    priced = candidate.priced
    if not is_continuous(priced.steady) or priced.income <= 0 or priced.net_mean <= 0:
        return None
    model = model.through_the_year
    return CramerLundberg(model.claims_a_year, claim_law(model, priced.steady, priced.worth), priced.income)


def analyse_ruin(
    study: Study, evaluator: Evaluator, shown: dict[str, Candidate], in_full: bool, remarks: RemarkLog
) -> RuinAnalysis:
    """Year-end ruin of these candidates, by capital and horizon.

    For one line, `in_full` adds continuous and ultimate ruin, sample paths, renewal arrivals and barriers.
    """
    account, options, candidates = evaluator.account, study.ruin, list(shown.values())
    model = account.lines[0].model
    costs = [evaluator.year_of(each).outcome.cost for each in candidates]
    target = np.array([study.decision.ruin_probability])
    other = account.other_risks
    worst = [float(with_other_risks(cost, other).isf(target)[0]) for cost in costs]
    needed = [cost - each.priced.income for cost, each in zip(worst, candidates, strict=True)]
    reference = account.capital if account.capital > 0 else max(*needed, 0.1 * account.premium)
    reference = reference if account.capital > 0 else round_amounts(reference, 10 * reference)[0]
    capitals = [share * reference for share in (0.0, 0.5, 1.0, 1.5, 2.0)]
    if capitals[-1] < (least := min(needed)) < math.inf:  # far short of capital: go on to what would do
        capitals[-2:] = [share * round_amounts(least, 10 * least)[0] for share in (0.5, 1.0)]
    capitals = options.capitals or sorted(set(capitals))
    horizons = options.horizons or sorted({1, 3, 5, 10, study.decision.horizon})
    whole_years = [h for h in horizons if h % 1 == 0]
    rows, curves, results, coefficients, paths = [], [], [], {}, []
    for (name, candidate), year in zip(shown.items(), costs, strict=True):
        income, outgo = candidate.priced.income, with_other_risks(year, other)
        others = [with_other_risks(each, other) for each in _perturbed(year, study.seed)]
        for u in capitals:
            rows += [
                (name, "year_end", u, h, _at_year_ends(year, outgo, others, income, u, int(h))) for h in whole_years
            ]
        grid = np.linspace(0, 1.25 * max(*capitals, reference), 201)
        curves.append(pd.DataFrame({"programme": name, "capital": grid, "ruin_probability": outgo.sf(grid + income)}))
        results.append(pd.DataFrame({"programme": name, "probability": _TAIL, "result": income - year.isf(_TAIL)}))
        if not in_full:
            continue
        process = process_of(model, candidate)
        if process is None:
            remarks.warn("year_ends_only", programme=name)
            continue
        ruin = _in_uneven_years(model, candidate, year) if model.overdispersed else process.ruin_probability
        rows += [(name, "continuous", u, h, ruin(u, h)) for u in paced(capitals, len(capitals)) for h in horizons]
        endless = math.isinf(candidate.priced.net_mean)
        for u in capitals:
            rows.append((name, "ultimate", u, math.inf, Probability.exact(1.0) if endless else ruin(u, None)))
        coefficients[name] = _coefficient(name, process, candidate, model, remarks)
        span = min(max(horizons), _CLAIMS_A_PATH / process.rate)
        paths.append(process.sample_paths(reference, span, _PATHS_DRAWN, study.seed).assign(programme=name))

    gross = process_of(model, candidates[0]) if in_full else None
    if in_full and other:
        remarks.warn("other_risks_at_year_ends")
    if in_full and model.overdispersed:
        remarks.warn("poisson_arrivals_table")
    if gross and options.waits:
        first_wait = options.first_wait.law() if options.first_wait else None
        renewal = SparreAndersen(options.waits.law(), gross.severity, gross.premium_rate, first_wait)
        rows += _renewal_rows(next(iter(shown)), renewal, capitals, horizons, study.seed, remarks)
    barriers = _barriers(gross, options.barriers, study, remarks) if gross and options.barriers else None
    table = pd.DataFrame([(*key, p.value, p.lower, p.upper, p.kind) for *key, p in rows], columns=_COLUMNS)
    if ((table["upper"] - table["lower"] > 0.01 * table["value"]) & (table["kind"] == "guaranteed")).any():
        remarks.warn("bracket_wide")
    all_paths = pd.concat(paths, ignore_index=True) if paths else pd.DataFrame()
    all_curves, all_results = pd.concat(curves, ignore_index=True), pd.concat(results, ignore_index=True)
    return RuinAnalysis(table, all_curves, all_results, coefficients, all_paths, barriers)


def _in_uneven_years(
    model: ClaimsModel, candidate: Candidate, year: Year
) -> Callable[[float, float | None], Probability]:
    """Ruin by capital and horizon with overdispersed counts, with the error of inversion, mixing and placing."""
    fine, coarse = (net_process(model, candidate.priced, year, spacing) for spacing in _SPACINGS)

    def ruin(capital: float, horizon: float | None) -> Probability:
        if fine is None or coarse is None:
            return Probability.exact(0.0)
        if horizon is None and fine.hopeless:
            return Probability.exact(1.0)
        value, rough = (
            process.ultimate(capital, terms) if horizon is None else process.ruin(capital, horizon, terms)
            for process, terms in ((fine, 2 * TERMS), (coarse, TERMS))
        )
        placed = fine.alone.contagion and (horizon is None or horizon > 1)
        relative = _PLACING_ERROR if placed else _MIXING_ERROR
        return Probability.numerical(value, 2 * abs(value - rough) + _RESOLVED + relative * min(value, 1 - value))

    return ruin


def _perturbed(year: Year, seed: int) -> list[Year]:
    """Versions of the year that differ from it by its own error: a coarser FFT grid, or resampled years."""
    if isinstance(year, FFTYear):
        return [replace(year, total=Total(year.total.arrivals, year.total.amounts, NODES // 2))]
    rng = np.random.default_rng([seed, 3])
    return [SimulatedYear(rng.choice(year.costs, len(year))) for _ in range(10)]


def _at_year_ends(
    year: Year, outgo: YearlyClaims, others: list[YearlyClaims], income: float, capital: float, years: int
) -> Probability:
    """`outgo` is the year's cost with the company's other risks, and `others` are its perturbed versions."""
    value = year_end_ruin(outgo, income, capital, years)
    if isinstance(year, SimulatedYear) and outgo is year and years == 1:
        return Probability.counted(round(value * len(year)), len(year))
    gaps = np.array([year_end_ruin(other, income, capital, years, 2048) - value for other in others])
    if isinstance(year, SimulatedYear):
        sampled = Probability.sampled(value, float(np.sqrt((gaps**2).mean())))
        unseen = years * Probability.counted(0, len(year)).upper  # a year worse than any simulated
        return replace(sampled, upper=min(max(sampled.upper, value + unseen), 1.0))
    return Probability.numerical(value, 2 * float(abs(gaps[0])) + 2e-4 * min(value, 1 - value) + 1e-9 * years)


def _coefficient(
    name: str, process: CramerLundberg, candidate: Candidate, model: ClaimsModel, remarks: RemarkLog
) -> float:
    try:
        if math.isinf(candidate.priced.net_mean):
            raise NotApplicableError(Message("ruin_no_mean"))
        if process.loading > 0 and model.heavy and math.isinf(candidate.largest_net_claim):
            raise NotApplicableError(Message("no_adjustment_coefficient"))
        return process.adjustment_coefficient()
    except NotApplicableError as error:
        remarks.warn("about_programme", programme=name, what=error.message)
        return math.nan


def _renewal_rows(
    name: str, process: SparreAndersen, capitals: list[float], horizons: list[float], seed: int, remarks: RemarkLog
) -> list[tuple[str, str, float, float, Probability]]:
    rows = []
    for horizon in (*horizons, math.inf):
        paths = int(np.clip(_RENEWAL_CLAIMS * process.waits.mean() / horizon, 1000, 100_000))
        try:
            chances = [process.ruin_probability(u, horizon, paths=paths, rng=seed) for u in capitals]
            rows += [(name, "renewal", u, horizon, chance) for u, chance in zip(capitals, chances, strict=True)]
        except NotApplicableError as error:
            remarks.warn("about_programme", programme=name, what=error.message)
    return rows


def _barriers(gross: CramerLundberg, options: Barriers, study: Study, remarks: RemarkLog) -> dict[str, Any]:
    barriers = TwoBarriers(gross, options.lower, options.upper, options.start)
    first = barriers.upper_first()
    found: dict[str, Any] = {"upper_first": first.value, "lower": first.lower, "upper": first.upper, "kind": first.kind}
    if options.target:
        found["premium_for_target"] = barriers.premium_for(options.target) / (1 - study.company.expenses)
    try:
        exits = barriers.times_to_lower(rng=study.seed)
        found["time_to_lower"] = {
            "mean": float(exits.times.mean()),
            "tail_shape": exits.tail.shape,
            "exponential_p_value": exits.exponential.p_value,
        }
    except NotApplicableError as error:
        remarks.warn_of([error.message] if isinstance(error.message, Message) else [])
    return found


def model_error_bound(model: ClaimsModel, candidate: Candidate, listing: Claims | None) -> float | Message | None:
    """How far ultimate ruin, at any capital, can differ between the fitted severity and the claims as they were.

    Yearly terms are taken never to bite, and attritional losses and catastrophes to cost their mean. A message gives
    the condition that fails.
    """
    priced = candidate.priced
    if listing is None or priced.net_mean <= 0:
        return None
    every, large = model.discretised, model.on_risks
    rates_at_mean = every.weights * ~every.claims.are(Form.ONE_RISK) * model.claims_a_year
    income = priced.income - float(rates_at_mean @ priced.worth.of_net_claims(priced.programme, every.claims))
    if income <= 0 or math.isinf(priced.net_mean):
        return Message("bound_needs_profit")
    past, _, _ = listed_years(listing, model.payments, as_if=True)
    observed = Empirical(priced.worth.of_net_claims(priced.programme, past.claims))
    fitted = net_claim(large, priced.programme, priced.worth)
    laws = (Empirical(*discretise(law, 0.005)) for law in (fitted, observed))
    try:
        return ruin_bound(*(CramerLundberg(large.claims_a_year, law, income) for law in laws))
    except NotApplicableError:
        return Message("bound_needs_profit")
