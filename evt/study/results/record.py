"""The findings as results.json."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from evt.core.messages import Message
from evt.core.version import __version__
from evt.projection.bridge import steps_in
from evt.retention.candidates import Candidate
from evt.retention.constraints import Check
from evt.study.findings import Fitted, PricedLayers, Projected, ProjectedLine, Read, Reviewed, YearlyMaxima
from evt.study.results.account_tables import line_records, observed_mean, projection_record
from evt.study.results.appetite_tables import appetite_records
from evt.study.results.catastrophe_tables import peril_record, towers_table
from evt.study.results.gross_to_net import gross_to_net
from evt.study.results.pack_tables import development_table, steps_table, summed_steps
from evt.study.results.price_tables import quoted_table, quotes_table
from evt.study.settings.schema import FORMAT
from evt.study.stages.inputs import Inputs
from evt.study.stages.tail import TailAnalysis
from evt.tail.gev import GEVFit
from evt.tail.gpd import GPDFit

LARGEST_CHECKED = 5


def record(found: Read) -> dict[str, Any]:
    remarks = found.remarks
    parts: dict[str, Any] = {
        "format": FORMAT,
        "version": __version__,
        "title": found.study.title,
        "currency": found.study.currency,
        "language": found.study.language,
        "inputs": [{"file": name, "sha256": digest} for name, digest in found.inputs.hashes],
        "assumptions": remarks.assumptions,
        "warnings": [{"code": warning.code, "message": warning} for warning in remarks.warnings],
        "data": _data(found.inputs, remarks.notes),
        "tail": None,
    }
    if isinstance(found, Fitted) and found.tail:
        parts["tail"] = _tail(found.tail, in_full=not isinstance(found, Projected))
    if isinstance(found, YearlyMaxima):
        gev = _gev(found.gev, "year", with_intervals=True) | {"return_levels": found.return_levels}
        parts["tail"] = (parts["tail"] or {}) | {"series_of_maxima": True, "gev": gev}
    if isinstance(found, PricedLayers):
        parts["layers"] = _priced_layers(found)
    if isinstance(found, Projected):
        account = found.account
        parts["company"] = {"capital": account.capital, "premium": account.premium, "expenses": account.engine.expenses}
        parts["projection"] = projection_record(found) if found.by_line else _projection(found.lines[0])
        if found.by_line and found.inputs.claims:
            parts["data"]["as_if"] = summed_steps([line.inputs.claims for line in found.lines if line.inputs.claims])
    parts["catastrophes"] = [peril_record(peril) for peril in found.perils]
    if isinstance(found, Reviewed):
        parts["candidates"] = [candidate_record(each) for each in found.decision.candidates]
        parts["recommendation"] = _recommendation(found)
        parts["quotes"] = quotes_table(found)
        parts |= {"quoted": quoted_table(found), "bridge": found.review.bridge, "gross_to_net": gross_to_net(found)}
        parts["sensitivity"] = [
            {
                "code": case.code,
                "case": case.label,
                **_brief(case.best),
                "ruin_probability_upper": case.ruin,
                "failure": case.failure,
                "settings": case.settings,
                "rejected": case.is_rejected,
                "limit_doubled": found.decision.needs_wider_limits(case.best),
            }
            for case in found.review.sensitivity
        ]
        if ruin := found.ruin:
            coefficients = ruin.coefficients
            parts["ruin"] = {"table": ruin.table, "adjustment_coefficients": coefficients, "barriers": ruin.barriers}
    parts["cessions"] = [
        {
            "programme": each.option.name,
            "terms": each.option.terms,
            **each.by_year[["gross", "net"]].sum().to_dict(),
            "treaties": each.treaties,
            "years": each.by_year[["year", "gross", "net"]],
        }
        for each in found.cessions
    ]
    if isinstance(found, Reviewed) and found.stand_alone:
        lines = found.stand_alone.items()
        parts["lines"] = [{"name": name, "stand_alone": True, **record(line)} for name, line in lines]
    return plain(parts, found.study.language)  # type: ignore[no-any-return]


def plain(value: Any, language: str) -> Any:
    """Convert a value to the types of strict JSON. An infinite or undefined figure becomes null."""
    if type(value) in (str, int, bool):
        return value
    if isinstance(value, pd.DataFrame):  # by columns, since the excluded rows may be a million
        names = [str(name) for name in value]
        table = value.reset_index(drop=True)
        columns = ([plain(cell, language) for cell in column.to_dict().values()] for _, column in table.items())
        return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    if isinstance(value, Mapping):
        return {str(key): plain(item, language) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, language) for item in value]
    if isinstance(value, Message):
        return value.text(language)
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value.isoformat() if isinstance(value, datetime.date) else value


def excluded_rows(excluded: pd.DataFrame) -> pd.DataFrame:
    reasons = {reason: Message(f"reason_{reason}") for reason in excluded["reason"].unique()}
    return excluded.assign(code=excluded["reason"], reason=excluded["reason"].map(reasons))


def _data(inputs: Inputs, notes: Sequence[Message]) -> dict[str, Any] | None:
    data: dict[str, Any] = {}
    if claims := inputs.claims:
        first, last = claims.dates or (None, None)
        amounts, history = claims.table["amount"], claims.history
        data |= {
            "grain": claims.grain,
            "claims": len(amounts),
            "total": amounts.sum(),
            "expenses": claims.expenses,
            "largest": amounts.max(),
            "first_date": first,
            "last_date": last,
            "years": int(claims.years) if claims.years and claims.years % 1 == 0 else claims.years,
            "next_year": history.next_year,
            "sheets": [name for name in claims.sheets if name],
            "columns": claims.columns,
            "excluded": excluded_rows(claims.excluded),
            "reconciliation": claims.reconciliation.reset_index(),
            "money_columns": claims.money,
            "largest_claims": claims.largest(LARGEST_CHECKED),
            "by_year": claims.totals_by_year(),
            "complete_above": history.complete_above,
            "valued_at": history.valued_at,
            "development": development_table(claims),
            "as_if": steps_table(claims),
        }
    if policies := inputs.policies:
        latest = policies.latest
        data["policies"] = {
            "rows": len(policies.table),
            "policies": latest["count"].sum(),
            "sum_insured": (latest["sum_insured"] * latest["count"]).sum(),
            "largest": latest["sum_insured"].max(),
            "premium": policies.premium,
            "columns": policies.columns,
            "excluded": excluded_rows(policies.excluded),
        }
    return {**data, "notes": notes} if data else None


def _gev(gev: GEVFit, block: str, with_intervals: bool) -> dict[str, Any]:
    found = {"block": block, "blocks": len(gev.maxima), "method": gev.method}
    found |= {"shape": gev.shape, "scale": gev.scale, "location": gev.location}
    rows = gev.summary().itertuples() if with_intervals else ()
    return found | {f"{row.Index}_interval": (row.lower, row.upper) for row in rows}


def _priced_layers(found: PricedLayers) -> list[dict[str, Any]]:
    records = []
    for layer in found.layers.to_dict("records"):
        years, interval = found.years_of(layer), (layer.pop("lower"), layer.pop("upper"))
        steps = {name: layer.pop(name) for name in ("undeveloped", *steps_in(found.layers))}
        records.append(layer | {"expected_loss_interval": interval, "bridge": steps, "years": years})
    return records


def _tail(tail: TailAnalysis, in_full: bool) -> dict[str, Any]:
    fit, gev = tail.fit, tail.gev
    found = {
        "threshold": fit.threshold,
        "exceedances": fit.exceedances,
        "shape": fit.shape,
        "scale": fit.scale,
        "shape_interval": fit.shape_interval(),
        "scale_interval": fit.scale_interval(),
        "method": fit.method,
        "reason": tail.reason,
        "estimators": tail.estimates,
        "domain": tail.domain.domain,
        "exponential_p_value": tail.domain.exponential.p_value,
        "sensitivity": tail.sensitivity,
        "return_levels": tail.return_levels,
        "gev": None,
    }
    if isinstance(gev, GEVFit):
        found["gev"] = _gev(gev, tail.maxima[0], with_intervals=in_full)
    return found | ({"laws": distributions_table(tail)} if in_full else {})


def distributions_table(tail: TailAnalysis) -> pd.DataFrame:
    """The ranking of the fitted distributions, with each distribution written as text."""
    return tail.laws.assign(law=tail.laws["law"].map(repr, na_action="ignore"))


def _projection(line: ProjectedLine) -> dict[str, Any]:
    projection, checks, fit = line.projection, line.checks, line.projection.fit
    model, claim = fit.model, fit.claim
    mean, sd = projection.mean_and_sd
    count_trend, size_trend = fit.yearly_trends
    components = zip(model.components, model.component_means, strict=True)
    found = {
        "mean": mean,
        "sd": sd,
        "quantiles": projection.quantiles,
        "observed_mean": observed_mean(line),
        "basis": claim.severity.basis,
        "frequency": {
            "family": fit.count.family,
            "mean": fit.large_losses.claims_a_year,
            "variance": fit.large_losses.count_variance,
            "dispersion_p_value": fit.count.dispersion_p,
        },
        "events_a_year": model.events_a_year,
        "mean_interval": checks.mean_interval,
        "models": projection.models,
        "years": checks.past.table.reset_index() if checks.past else [],
        "simulated_share_above_95": checks.audit,
        "parts": [{"name": part.name, "mean": mean} for part, mean in components],
        "trend": {"count": count_trend, "size": size_trend, "over_past": fit.over_past, "sd": fit.level_sd},
        "back_test": checks.back_test.table,
        "back_test_verdict": checks.back_test.verdict,
    }
    if model.has_expenses:
        found["expenses"] = model.expenses_mean
    if model.payments.is_known:
        found["payments"] = model.payments.patterns[0].tolist()
    if fit.model.portfolio is not None:
        found["damage_ratio"] = {"size_slope": claim.size_slope.value, "chance_slope": claim.chance_slope.value}
        if isinstance(source := claim.size.source, GPDFit):
            found["damage_ratio"] |= {"exceedances": source.exceedances, "shape": source.shape}
    return found


def candidate_record(candidate: Candidate) -> dict[str, Any]:
    return {
        "programme": candidate.choice.name,
        "terms": candidate.choice.terms,
        **candidate.figures,
        "safe": candidate.meets_ruin_target,
        "feasible": candidate.feasible,
        "fails": [check.name for check in candidate.fails],
        "current": candidate.choice.current,
        "engine": "simulation" if candidate.priced.simulated else "lattice",
    }


def rule_record(check: Check) -> dict[str, Any]:
    bound = check.bound
    return {"rule": check.name, "ratio": bound.figure, "limit": bound.limit, "met": check.met, "binding": bound.binding}


def _missed(check: Check) -> dict[str, Any]:
    return {"limit": check.name, "allowed": check.bound.limit, "value": check.bound.figure}


def _brief(candidate: Candidate | None) -> dict[str, Any]:
    if candidate is None:
        return {"programme": None, "terms": None, "retention": None, "value": None}
    choice = candidate.choice
    return {"programme": choice.name, "terms": choice.terms, "retention": candidate.retention, "value": candidate.value}


def _recommendation(found: Reviewed) -> dict[str, Any]:
    decision, featured, review, own_funds = found.decision, found.decision.featured, found.review, found.own_funds
    answer: dict[str, Any] = {"status": decision.status}
    if featured is None:
        return answer | {"missing": decision.missing}
    if chosen := decision.recommended:
        near = [each.retention for each in decision.nearly_as_good]
        answer |= candidate_record(chosen) | {
            "nearly_as_good": [min(near), max(near)],
            "prices_assumed": chosen.price_assumed,
            "simpler": decision.simpler and _brief(decision.simpler),
        }
    if shortfall := decision.shortfall:
        answer |= {
            "nearest": candidate_record(shortfall.nearest),
            "misses": [_missed(check) for check in shortfall.nearest.fails],
            "extra_capital": shortfall.extra_capital,
            "extra_premium": shortfall.extra_premium,
        }
    if review.allocation:
        answer |= {"lines": line_records(found), "diversification": review.allocation.diversification}
    if review.catastrophes:
        answer |= {"catastrophes": review.catastrophes.losses, "cat_towers": towers_table(review.catastrophes)}
    if review.nominal:
        answer["nominal"] = review.nominal.figures
    if len(due := review.recoveries_due):
        answer |= {"recoveries_due": due, "largest_outstanding": due["outstanding"].max()}
    return answer | {
        "objective": found.study.decision.objective,
        "binding": decision.binding.name if decision.binding else "none",
        "appetite": appetite_records(decision, featured),
        "appetite_cost": decision.appetite_cost,
        "without_appetite": decision.unlimited and _brief(decision.unlimited),
        "highest_safe_retention": decision.highest_safe and decision.highest_safe.retention,
        "options": [
            {
                "label": each.label,
                **candidate_record(each.candidate),
                "appetite": appetite_records(decision, each.candidate),
            }
            for each in found.options
        ],
        "overflow_chance": found.overflow_chance,
        "market": {name: _brief(choice) for name, choice in review.markets.items()} or None,
        "best_fit": decision.best_fit and _brief(decision.best_fit),
        "share_of_own_funds": featured.largest_net_claim / own_funds if own_funds else None,
        "rules": [rule_record(check) for check in featured.rules],
        "adverse": review.adverse and asdict(review.adverse),
        "layers": review.layers,
        "model_error_bound": review.model_error if isinstance(review.model_error, float) else None,
    }
