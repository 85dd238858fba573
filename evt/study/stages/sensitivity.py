"""The recommendation under other thresholds, models, correlations, prices and capitals."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from evt.core.errors import InputError
from evt.core.execution import submit
from evt.core.messages import Message, RemarkLog, named
from evt.experience.claims import Claims
from evt.projection.account.correlation import USUAL
from evt.projection.fitting.fit import fit_model
from evt.projection.fitting.model_fit import ModelFit
from evt.reinsurance.losses import Form
from evt.reinsurance.market import HARDNESS
from evt.retention.account import Account, Choice, Section
from evt.retention.axes import check_supported
from evt.retention.candidates import Candidate, best_feasible, best_of
from evt.retention.evaluator import Evaluator
from evt.retention.search import search_of
from evt.retention.search.climb import COARSER_IN_A_CASE, least_gain
from evt.study.findings import Case, Decided
from evt.study.stages.projection import Projection
from evt.study.stages.tail import fit_tail
from evt.tail.threshold import threshold_keeping

_WORSE = 1.05  # times the chance of ruin
# The wording of each case repeats its figure.
_MORE_CLAIMS, _MORE_INFLATION, _DEARER_CATASTROPHES = 1.2, 0.02, 1.25
_PRICES = {"case_dearer": 1.25, "case_cheaper": 0.9}
_CAPITALS = {"case_less_capital": 0.75, "case_more_capital": 1.25}
Change = tuple[Message, Callable[[], Account]]
"""The label of a case, and a function that makes its account. That can be slow, so it is left to a worker."""


def submit_cases(found: Decided) -> Callable[[], list[Case]]:
    """Start the sensitivity cases. Each changes one thing, and searches again near the recommendation."""
    chosen, account = found.decision.recommended, found.account
    if chosen is None or not found.study.decision.sensitivity:
        return list
    buying = chosen if chosen.choice.programme else best_of(c for c in found.decision.candidates if c.choice.programme)
    start, projections = (buying or chosen).choice, [line.projection for line in found.lines]
    changes = _of_the_fit(account, projections) + _of_the_correlation(account)
    if any(not treaty.proportional for treaty in start.programme):
        changes += [(Message(code), partial(account.in_market, factor=factor)) for code, factor in _PRICES.items()]
    for code, factor in _CAPITALS.items():
        changes.append((Message(code), partial(account.with_capital, factor * account.capital)))
    finish = submit(partial(_run_case, found.evaluator, chosen.choice, start), changes)
    return lambda: [_labelled(case, chosen, projections[0]) for case in finish()]


def submit_markets(found: Decided) -> Callable[[], dict[str, Candidate | None]]:
    """Start the search in a soft and in a hard market, where every assumed margin is halved and doubled."""
    featured, candidates = found.decision.featured, found.decision.candidates
    if featured is None or not any(each.price_assumed for each in candidates if each.choice.recommend):
        return dict
    finish = submit(partial(_best_in_market, found.evaluator, candidates, featured.choice), HARDNESS.values())
    return lambda: dict(zip(HARDNESS, finish(), strict=True))


def _best_in_market(base: Evaluator, known: Sequence[Candidate], featured: Choice, hardness: float) -> Candidate | None:
    account = base.account.in_market(hardness=hardness)
    return best_feasible(search_of(account).repriced(base.of(account), known, featured))


def _run_case(base: Evaluator, chosen: Choice, start: Choice, change: Change) -> Case:
    """The recommendation is kept unless it fails, or another choice gains more than the search can resolve."""
    label, changed = change
    try:
        account = changed()
        if account.lacks_a_mean:
            return Case(label, failure=Message("no_mean", shape=max(s.model.unbounded_shape for s in account.lines)))
        for section, option in zip(account.sections, start.options, strict=True):
            check_supported(option.source, section.model)
        evaluator = base.of(account)
        unchanged, gross = evaluator.evaluate([chosen, account.gross])
        best = best_feasible([unchanged, gross, *search_of(account).near(evaluator, start, [unchanged])])
    except InputError as error:
        return Case(label, failure=error.message)
    negligible = best and best.merit - unchanged.merit <= least_gain(account, unchanged, COARSER_IN_A_CASE)
    if negligible and unchanged.feasible and best is not gross:
        best = unchanged
    return Case(label, best, unchanged.ruin_probability_upper)


def _labelled(case: Case, chosen: Candidate, projection: Projection) -> Case:
    """A stress model is called milder if its gross year is lighter and it is no worse for the recommendation."""
    if case.label.code != "case_stress" or case.ruin > chosen.ruin_probability_upper * _WORSE:
        return case
    worst = projection.models.set_index("model")["one_in_200"]
    milder = [str(named("law", name)) for name in projection.stresses if worst[name] < worst["expected"]]
    is_milder = str(case.label.values["name"]) in milder
    return replace(case, label=Message("case_milder", **case.label.values)) if is_milder else case


def _of_the_correlation(account: Account) -> list[Change]:
    if sum(line.model.has(Form.ONE_RISK) for line in account.lines) < 2:
        return []
    now = account.dependence.correlation
    return [
        (
            Message("case_correlation", value=value),
            partial(replace, account, dependence=replace(account.dependence, correlation=value)),
        )
        for value in sorted({0.0, min(now + USUAL, 1.0)} - {now})
    ]


def _of_the_fit(account: Account, projections: Sequence[Projection]) -> list[Change]:
    """The cases that change the claims. With several lines, those of one line's fit are in its stand-alone run."""
    catastrophes: list[Change] = []
    if account.dependence.catalogues:
        catastrophes = [(Message("case_catastrophes"), partial(_with_dearer_catastrophes, account, projections))]
    if not account.is_one_line:
        return catastrophes
    (projection,) = projections
    fit, with_fit = projection.fit, partial(_with_fit, account, projection)
    changes: list[Change] = [
        (label, partial(_refitted, account, projection, *change)) for label, change in _other_fits(projection)
    ]
    for name, stress in projection.stresses.items():
        changes.append((Message("case_stress", name=named("law", name)), partial(with_fit, stress)))
    if fit.has_claims:
        changes.append((Message("case_frequency"), partial(with_fit, fit.more_frequent(_MORE_CLAIMS))))
    changes += catastrophes
    if fit.has_trend:
        changes.append((Message("case_no_trend"), partial(with_fit, fit.without_trend)))
    return changes


def _other_fits(projection: Projection) -> list[tuple[Message, tuple[Claims, dict[str, object]]]]:
    """For each case that fits the tail again: its label, its claims and its changes to [model]."""
    claims, tail, options = projection.evidence.claims, projection.evidence.tail, projection.options
    if claims is None or tail is None or projection.fit.claim.size.source is None:
        return []
    table, top = claims.table, np.sort(claims.table["as_if"].to_numpy())[::-1]
    fits: list[tuple[Message, tuple[Claims, dict[str, object]]]] = []
    if options.severity == "auto":
        for count in (tail.exceedances / 2, min(2 * tail.exceedances, 0.9 * len(top))):
            threshold = max(threshold_keeping(top, count), claims.history.complete_above)
            if count >= 10 and threshold != tail.threshold:
                fits.append((Message("case_threshold", threshold=threshold), (claims, {"threshold": threshold})))
        if not tail._censored.any() and projection.fit.model.portfolio is None:
            other = "pwm" if options.estimator == "mle" else "mle"
            fits.append((Message(f"case_{other}"), (claims, {"threshold": tail.threshold, "estimator": other})))
    if claims.history.next_year:
        factor = (1 + _MORE_INFLATION) ** (claims.history.next_year - table["year"].fillna(table["year"].mean()))
        dearer = table.assign(as_if=table["as_if"] * factor)
        threshold = threshold_keeping(np.sort(dearer["as_if"].to_numpy())[::-1], tail.exceedances)
        fits.append((Message("case_inflation"), (replace(claims, table=dearer), {"threshold": threshold})))
    fewer = replace(claims, table=table.drop(table["as_if"].idxmax()))
    return [*fits, (Message("case_without_largest"), (fewer, {"threshold": tail.threshold}))]


def _refitted(account: Account, projection: Projection, claims: Claims, changes: dict[str, object]) -> Account:
    options = projection.options.model_copy(update=changes)
    evidence = replace(projection.evidence, claims=claims, tail=fit_tail(claims, options).fit)
    return _with_fit(account, projection, fit_model(evidence, options, RemarkLog(), like=projection.fit))


def _with_fit(account: Account, projection: Projection, fit: ModelFit) -> Account:
    return replace(account, lines=(_under(account.lines[0], replace(projection, fit=fit)),))


def _under(line: Section, projection: Projection) -> Section:
    central = projection.central_set if line.central else None
    return line.changed(model=projection.fit.model, adverse=projection.adverse_sets, central=central)


def _with_dearer_catastrophes(account: Account, projections: Sequence[Projection]) -> Account:
    lines = list(account.lines)
    for position, projection in enumerate(projections):
        if projection.fit.catastrophes:
            dearer = projection.fit.with_dearer_catastrophes(_DEARER_CATASTROPHES)
            lines[position] = _under(lines[position], replace(projection, fit=dearer))
    if lines[-1].is_tables_only:
        tables = ModelFit.of_catastrophes(lines[-1].model.components, None)
        lines[-1] = lines[-1].changed(model=tables.with_dearer_catastrophes(_DEARER_CATASTROPHES).model)
    return replace(account, lines=tuple(lines), dependence=replace(account.dependence, dearer=_DEARER_CATASTROPHES))
