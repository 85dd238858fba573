"""The answer and what it rests on in sentences, for the report, the terminal and the browser alike."""

import math

from evt.core.messages import SEVERITIES, Message, printable, text_of
from evt.core.version import __version__
from evt.projection.bridge import DISCOUNT, STEPS
from evt.reinsurance.losses import Form
from evt.report import account_summary, appetite_summary
from evt.report.formats import NEVER_ZERO, Grid, shown
from evt.retention.candidates import Candidate
from evt.retention.decision import Decision
from evt.retention.metrics import METRICS, Metric
from evt.study.findings import Decided, ProjectedLine, Read, Reviewed
from evt.study.stages.advice import safety_test

_LEAST_SHOWN = 1e-5  # as `amounts.percent` prints a chance
_LEAST_STEP = 0.0005  # of the past average


def what_a_row_is(found: Read) -> list[Message]:
    return [Message(f"grain_{claims.grain}")] if (claims := found.inputs.claims) else []


def data_read(found: Read) -> list[Message]:
    said = []
    if claims := found.inputs.claims:
        years, amounts = claims.history.by_year.index, claims.table["amount"]
        when = Message("data_undated")
        if len(years):
            code = "data_year" if len(years) == 1 else "data_years"
            when = Message(code, first=years[0], last=years[-1], years=claims.years)
        said.append(Message("data_claims", count=len(amounts), total=amounts.sum(), largest=amounts.max(), when=when))
        if claims.expenses is not None:
            both = claims.expenses + amounts.sum()
            said.append(
                Message("data_expenses", total=claims.expenses, share=claims.expenses / amounts.sum(), both=both)
            )
    if policies := found.inputs.policies:
        insured, count = policies.latest["sum_insured"], policies.latest["count"]
        said.append(Message("data_policies", count=count.sum(), total=insured @ count, largest=insured.max()))
    return [*said, *account_summary.tables_read(found)]


def provenance(found: Read) -> list[Message]:
    """Give what is needed to repeat the run: each input file's hash, evt's version and the seed."""
    hashes = [Message("input_hash", file=name, digest=digest) for name, digest in found.inputs.hashes]
    return [*hashes, Message("input_version", version=__version__, seed=found.study.seed)]


def headline(found: Decided) -> Message:
    chosen = found.decision.recommended
    if found.decision.fails_only_on_appetite:
        return Message("status_outside_limits")
    if chosen is None:
        return Message(f"status_{found.decision.status}")
    if not chosen.choice.programme:
        return Message("answer_gross")
    if not found.account.is_one_line:
        return Message("answer_keep_lines", kept=account_summary.retentions(chosen, found))
    per_event = account_summary.event_retention(chosen.choice.programme)
    if math.isinf(chosen.retention) and per_event < math.inf:
        return Message("answer_keep_event", retention=per_event, currency=_currency(found))
    code = "answer_keep" if chosen.retention < math.inf else "answer_buy"
    return Message(code, retention=chosen.retention, currency=_currency(found))


def _currency(found: Read) -> str:
    return f" {printable(found.study.currency)}" if found.study.currency else ""


def terms_of(candidate: Candidate, found: Read) -> str:
    return candidate.choice.words(found.study.language)


def objective(found: Read) -> Message:
    return Message(f"objective_{found.study.decision.objective}", rate=found.study.decision.cost_of_capital)


def safety(found: Decided) -> list[Message]:
    """Say how safe the recommendation is, what safe means, and how far a claim can pass the retention."""
    decision, chosen = found.decision, found.decision.recommended
    if chosen is None:
        return []
    risk_shows = found.account.has_parameter_risk and chosen.ruin_probability_upper >= _LEAST_SHOWN
    risk = {"ruin": max(chosen.ruin_probability, NEVER_ZERO), "upper": max(chosen.ruin_probability_upper, NEVER_ZERO)}
    said = [
        Message("answer_safety_confident" if risk_shows else "answer_safety", capital=found.account.capital, **risk),
        Message("answer_test", test=safety_test(found.study, found.account.has_parameter_risk)),
    ]
    if chosen.choice.programme and (chance := found.overflow_chance) and chosen.retention < math.inf:
        code = "answer_overflow" if chosen.largest_net_claim < math.inf else "answer_overflow_unlimited"
        said.append(Message(code, chance=chance, most=chosen.largest_net_claim))
    if any(each.required_capital == 0 for each in decision.shown.values()):
        said.append(Message("capital_of_zero", target=found.study.decision.ruin_probability))
    return said


def against_the_past(found: Reviewed) -> list[Message]:
    """Set next year's expected claims beside the past average, with each step of the bridge between them."""
    bridge = found.review.bridge
    years = bridge[bridge["terms"].isna()] if len(bridge) else bridge
    if not len(years) or not all(line.checks.past for line in found.lines):
        return []
    total = years[["burning_cost", *STEPS, "projected"]].sum()
    if DISCOUNT in years:
        total["projected"] -= years[DISCOUNT].sum()
    past = total[["burning_cost", "development", "attritional"]].sum()
    if not (past > 0 and math.isfinite(total["projected"])):
        return []
    shares = total[["fitted_tail", "trend", "parameter_risk", "catastrophes"]] / past
    steps = [Message(f"step_of_{name}", change=share) for name, share in shares.items() if abs(share) >= _LEAST_STEP]
    code = "against_past_by_steps" if steps else "against_past"
    return [Message(code, mean=total["projected"], past=past, change=total["projected"] / past - 1, steps=steps)]


def trend_used(found: ProjectedLine) -> list[Message]:
    """Describe the trend that the projection follows, or nothing where there is no past to project."""
    fit = found.projection.fit
    if found.inputs.claims is None or not fit.uncertain:
        return []
    if not fit.has_trend:
        return [Message("trend_needs_dates" if found.study.model.trend else "trend_off")]
    count, size = fit.yearly_trends
    trends = [Message("trend_count", rate=count)] if fit.count.trend else []
    if fit.count.event_trend:
        trends.append(Message("trend_events", rate=fit.count.event_trend.yearly_trend))
    if fit.claim.trend:
        stated = found.inputs.claims.history.prices_known
        trends.append(Message("trend_size_real" if stated else "trend_size", rate=size))
    said = Message("trend_used", trends=trends, sd=fit.level_sd)
    return [said, Message("trend_of_large")] if fit.model.has(Form.ATTRITIONAL) else [said]


def developed(found: Read) -> list[Message]:
    """Say how much IBNER and IBNR add to the claims, or nothing if the claims were not developed."""
    claims = found.inputs.claims
    if claims is None or claims.history.development is None:
        return []
    steps, factors = claims.steps(), claims.history.by_year["factor"]
    ibner, ibnr = float(steps["growth"].sum()), float((steps["late"] / factors).sum())
    count = len(claims.modelled.table) - len(claims.modelled.known.table)
    said = [Message("developed_growth", amount=ibner)] if claims.history.development.grows else []
    return [*said, Message("developed_late", count=count, amount=ibnr)] if count else said


def footing(found: Reviewed) -> list[Message]:
    """Say what the answer rests on: the lines or the trend, and what is assumed because the study omits it."""
    assumed = list({each.code: each for line in found.lines for each in _only_assumed(line)}.values())
    if any(each.code == "no_expenses" for each in found.remarks.assumptions):
        assumed.append(Message("only_no_expenses"))
    if len(found.lines) > 1:
        assumed = [Message(f"{each.code}_by_line") if each.code.startswith("only_trend") else each for each in assumed]
    said = _footing_of_line(found.lines[0]) if found.account.is_one_line else account_summary.footing(found)
    said = [*against_the_past(found), *said, *account_summary.cat_towers(found)]
    return [*said, Message("only_assumed", what=assumed)] if assumed else said


def _footing_of_line(line: ProjectedLine) -> list[Message]:
    model, said = line.projection.fit.model, [*developed(line), *trend_used(line)]
    if model.has_expenses and math.isfinite(model.mean()):
        parts = {"expenses": model.expenses_mean, "losses": model.on_risks.mean() - model.expenses_mean}
        said.insert(0, Message("with_expenses", **parts))
    if model.attritional:
        said.insert(0, Message("with_small_claims", small=model.attritional_mean))
    return said


def _only_assumed(line: ProjectedLine) -> list[Message]:
    fit, claims, assumed = line.projection.fit, line.inputs.claims, []
    if claims is None:
        return []
    if fit.claim.size.source and not claims.history.prices_known:
        assumed.append(Message("only_trend_inflation" if fit.claim.trend else "only_no_inflation"))
    if fit.count.years and not claims.history.exposure_known:
        assumed.append(Message("only_trend_exposure" if fit.count.trend else "only_constant_exposure"))
    has_ibner = claims.history.development and claims.history.development.grows
    if fit.claim.size.source and not has_ibner and line.study.claims.development in ("auto", False, {}):
        assumed.append(Message("only_final_amounts"))
    return assumed


def reasons(found: Decided) -> list[Message]:
    """Explain why the recommended candidate was chosen over the others."""
    decision = found.decision
    chosen = decision.recommended
    if chosen is None:
        return []
    safe = sum(each.eligible for each in decision.candidates)
    said = [
        Message("why_best", objective=objective(found), safe=safe, count=len(decision.candidates)),
        Message("why_bound", constraint=decision.binding.wording) if decision.binding else Message("why_unbound"),
    ]
    said += appetite_summary.without_the_appetite(found)
    near = sorted({each.retention for each in decision.nearly_as_good})
    if len(near) > 1 and math.isfinite(near[-1]) and found.account.is_one_line:
        said.append(Message("why_range", low=near[0], high=near[-1]))
    if (other := decision.best_fit) and other is not chosen:
        said.append(Message("why_best_fit", terms=terms_of(other, found), ruin=other.ruin_probability_upper))
    elif found.account.has_parameter_risk:
        said.append(Message("why_best_fit_same"))
    return said


def grave_warnings(found: Read, least: str) -> list[Message]:
    """The warnings of at least this severity, the gravest first."""
    grave = [each for each in found.remarks.warnings if SEVERITIES.index(each.severity) <= SEVERITIES.index(least)]
    return sorted(grave, key=lambda each: SEVERITIES.index(each.severity))


def side_by_side(found: Decided, columns: dict[str, Candidate] | None = None) -> Grid:
    """A header, then a row a figure. The columns are by default the featured candidate, the current programme and no
    reinsurance.
    """
    decision, language = found.decision, found.study.language
    columns = columns or compared(decision)
    hidden = [] if found.keeps_one_retention else ["retention", "indexed_retention", "largest_net_claim"]
    first = next(iter(columns.values()))
    if hidden or "one_risk" not in decision.appetite.names or first.figures["one_risk"] == first.largest_net_claim:
        hidden.append("one_risk")
    if not found.account.has_parameter_risk:
        hidden.append("ruin_probability_upper")
    settings = {"confidence": found.study.decision.confidence, "rate": found.study.decision.cost_of_capital}
    rows = [[_currency(found).strip(), *(Message(code).text(language) for code in columns)]]
    for metric in (each for each in headline_metrics() if each.name not in hidden):
        values = [each.figures[metric.name] for each in columns.values()]
        if any(value and not math.isnan(value) for value in values):
            label = text_of(metric.label or Message(f"row_{metric.name}", **settings), language)
            rows.append([label, *(shown("", metric.name, value, language) for value in values)])
    return rows


def headline_metrics() -> list[Metric]:
    """The metrics of the first page, with the amounts before the chances."""
    return sorted((metric for metric in METRICS if metric.headline), key=lambda metric: metric.unit != "money")


def compared(decision: Decision) -> dict[str, Candidate]:
    featured = "label_recommended" if decision.recommended else "label_nearest"
    columns = {featured: decision.featured, "label_current": decision.current}
    present = {code: each for code, each in columns.items() if each}
    return present if decision.gross in present.values() else present | {"no_reinsurance": decision.gross}
