"""The findings as tables of numbers."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from evt.core.messages import Message
from evt.experience.claims import Claims as PastClaims
from evt.reinsurance.cession import cede
from evt.reinsurance.losses import Years
from evt.retention.candidates import efficient
from evt.retention.decision import Decision
from evt.study.findings import Decided, Fitted, PricedLayers, Projected, Read, Reviewed, YearlyMaxima
from evt.study.results.account_tables import account_table, gross_quantiles, line_parts
from evt.study.results.appetite_tables import appetite_table, noting_wider_limits, options_table
from evt.study.results.catastrophe_tables import perils_table, towers_table
from evt.study.results.gross_to_net import gross_to_net
from evt.study.results.long_tail_tables import present_value_table
from evt.study.results.pack_tables import development_table, parts_table, steps_table, summed_steps
from evt.study.results.price_tables import markets_table, price_curve_table, quoted_table, quotes_table
from evt.study.results.record import candidate_record, distributions_table, excluded_rows, rule_record
from evt.study.stages.checks import Checks
from evt.study.stages.inputs import Inputs
from evt.study.stages.tail import TailAnalysis
from evt.tail.gev import GEVFit

_LARGEST_LISTED = 50


def candidate_table(decision: Decision, language: str) -> pd.DataFrame:
    frontier = set(efficient(decision.candidates))
    rows = [
        candidate_record(each)
        | {"terms": each.choice.words(language), "fails": ", ".join(check.name for check in each.fails)}
        | {"recommended": each is decision.recommended, "efficient": each in frontier}
        for each in decision.candidates
    ]
    return pd.DataFrame(rows)


def reconciliation_table(claims: PastClaims) -> pd.DataFrame:
    parts = claims.reconciliation.reset_index()
    return parts.assign(part=[Message(f"reason_{part}") for part in parts["part"]])


def money_table(claims: PastClaims) -> pd.DataFrame:
    """Each column of money with its use in words. Empty if the amount is the only one."""
    if len(claims.money) < 2:
        return pd.DataFrame()
    return claims.money.assign(use=[Message(f"use_{use}") for use in claims.money["use"]])


def largest_claims(claims: PastClaims, count: int) -> pd.DataFrame:
    """The largest claims by as-if amount, without empty columns. `Claims.largest` ranks them as read instead."""
    top = claims.table.nlargest(count, "as_if")
    when = "date" if top["date"].notna().any() else "year"
    wanted = ["claim", when, "class", "amount", "expenses", "as_if", "sum_insured", "row"]
    return top.filter(wanted).dropna(axis="columns", how="all").reset_index(drop=True)


def maxima_table(gev: GEVFit) -> pd.DataFrame:
    """Block maxima against the number of blocks in which each is reached once, with the fitted GEV."""
    maxima = np.sort(gev.maxima)
    beyond = np.arange(len(maxima), 0, -1) / (len(maxima) + 1)
    return pd.DataFrame({"blocks": 1 / beyond, "observed": maxima, "fitted": gev.law.isf(beyond)})


def observed_return_periods(tail: TailAnalysis) -> pd.DataFrame:
    years = tail.claims.history.exposed_years
    top = np.sort(tail.amounts)[::-1][: min(tail.fit.exceedances, math.ceil(2 * (years or 0)))]
    return pd.DataFrame({"years": (years or 0) / (np.arange(len(top)) + 0.7), "observed": top})


def back_test_table(checks: Checks) -> pd.DataFrame:
    """Every observed year, with its forecast from earlier years where there is one."""
    if checks.past is None:
        return pd.DataFrame()
    forecasts = checks.back_test.table.drop(columns="observed").set_index("year").astype(float)
    return checks.past.table.assign(**forecasts).reset_index()


def sensitivity_table(found: Reviewed) -> pd.DataFrame:
    rows = []
    for case in found.review.sensitivity:
        choice = case.best
        terms = choice.choice.words(found.study.language) if choice else case.failure or Message("none_feasible")
        terms = noting_wider_limits(terms, choice, found.decision)
        figures = (choice.retention, choice.value) if choice else (math.nan, math.nan)
        rows.append((case.label, terms, *figures, case.ruin))
    return pd.DataFrame(rows, columns=["case", "terms", "retention", "value", "ruin_probability_upper"])


def structure_table(found: Decided) -> pd.DataFrame:
    """The net amount and each treaty's recovery by size of a year's only claim: a total loss, if risks are known."""
    featured = found.decision.featured
    if featured is None or not featured.choice.programme or not found.keeps_one_retention:
        return pd.DataFrame()
    model, programme = found.account.lines[0].model, featured.priced.programme
    ends = [treaty.attaches_at for treaty in programme if treaty.attaches_at and treaty.attaches_at < math.inf]
    top = model.largest_claim
    if not top < math.inf:
        top = max(model.claim_reached(1000), *(5 * end for end in ends), 0.0)
    sizes = np.geomspace(min(*ends, top / 20, top) / 5, top, 200)
    risks = model.risks.take(np.full(len(sizes), model.risks.loss.argmax()))
    claims = replace(risks, loss=sizes, sum_insured=sizes if model.portfolio else risks.sum_insured, form=None)
    cession = cede(programme, Years.one_a_year(claims))
    recoveries = enumerate(zip(programme, cession.recoveries, strict=True), 1)
    paid = {f"{number}. {treaty.type}": recovery.yearly for number, (treaty, recovery) in recoveries}
    return pd.DataFrame({"gross": sizes, "net": cession.yearly_net, **paid})


def lines_table(found: Reviewed) -> pd.DataFrame:
    """The recommendation of each line's stand-alone run, a row a line."""
    rows = []
    for name, line in found.stand_alone.items():
        chosen, company = line.decision.recommended, line.account.company
        names = ("retention", "largest_net_claim", "expected_result", "ruin_probability_upper")
        figures = {each: chosen.figures[each] if chosen else math.nan for each in names}
        terms = chosen.choice.words(found.study.language) if chosen else Message(f"status_{line.decision.status}")
        rows.append({"line": name, "terms": terms, "capital": company.capital, "premium": company.premium, **figures})
    return pd.DataFrame(rows)


def tables(found: Read) -> dict[str, pd.DataFrame]:
    """Every table that has rows, by name and in the order of the report."""
    language = found.study.language
    named = _answer_tables(found) if isinstance(found, Reviewed) else {}
    if isinstance(found, PricedLayers):
        named |= {"layer_prices": found.layers, "layer_years": found.layer_years}
    if isinstance(found, YearlyMaxima):
        gev = found.gev.summary().rename_axis("parameter").reset_index()
        named |= {"gev": gev, "gev_levels": found.return_levels, "maxima": maxima_table(found.gev)}
    named |= _input_tables(found.inputs) | {"perils": perils_table(found.perils)}
    if isinstance(found, Projected) and found.by_line:
        named |= _of_the_lines(found)
    if isinstance(found, Fitted) and found.tail:
        named |= _tail_tables(found.tail)
    if isinstance(found, Projected):
        named |= _projection_tables(found)
    if isinstance(found, Reviewed) and (ruin := found.ruin):
        named |= {"ruin": ruin.table, "ruin_curves": ruin.curves, "technical_result": ruin.results, "paths": ruin.paths}
    years = [
        each.by_year[["year", "gross", "net"]].assign(programme=each.option.name, terms=each.option.words(language))
        for each in found.cessions
    ]
    if years:
        named["cessions"] = pd.concat(years, ignore_index=True)
    return {name: _worded(table, language) for name, table in named.items() if len(table)}


def _answer_tables(found: Reviewed) -> dict[str, pd.DataFrame]:
    checks = found.decision.featured.rules if found.decision.featured else ()
    quotes, bridge = quotes_table(found), found.review.bridge
    return {
        "appetite": appetite_table(found.decision),
        "options": options_table(found),
        "gross_to_net": gross_to_net(found),
        "present_value": present_value_table(found),
        "recoveries_due": found.review.recoveries_due,
        "account": account_table(found),
        "lines": lines_table(found),
        "candidates": candidate_table(found.decision, found.study.language),
        "layers": found.review.layers,
        "quoted": quoted_table(found),
        "bridge": bridge.fillna({"terms": Message("all_claims_gross")}) if len(bridge) else bridge,
        "markets": markets_table(found),
        "quotes": quotes,
        "price_curve": price_curve_table(found, quotes),
        "structure": structure_table(found),
        "catastrophes": found.review.catastrophes.losses if found.review.catastrophes else pd.DataFrame(),
        "cat_towers": towers_table(found.review.catastrophes),
        "sensitivity": sensitivity_table(found),
        "rules": pd.DataFrame([rule_record(check) | {"rule": check.wording} for check in checks]),
    }


def _input_tables(inputs: Inputs) -> dict[str, pd.DataFrame]:
    named = {}
    if claims := inputs.claims:
        named["reconciliation"] = reconciliation_table(claims)
        named["money_columns"] = money_table(claims)
        named["excluded"] = excluded_rows(claims.excluded).drop(columns="code")
        named |= {"development": development_table(claims), "as_if": steps_table(claims)}
        named["largest_claims"] = largest_claims(claims, _LARGEST_LISTED)
    if inputs.policies:
        named["excluded_policies"] = excluded_rows(inputs.policies.excluded).drop(columns="code")
    return named | {"risk_profile": inputs.risk_profile()}


def _of_the_lines(found: Projected) -> dict[str, pd.DataFrame]:
    """The as-if tables, from each line's own inflation and development and not those of the listing as a whole."""
    listings = [(line.name, line.inputs.claims) for line in found.lines if line.inputs.claims]
    if not listings:
        return {}
    largest = pd.concat([largest_claims(claims, _LARGEST_LISTED).assign(line=name) for name, claims in listings])
    return {
        "development": pd.concat([development_table(claims).assign(line=name) for name, claims in listings]),
        "as_if": summed_steps([claims for _, claims in listings]),
        "largest_claims": largest.nlargest(_LARGEST_LISTED, "as_if").reset_index(drop=True),
    }


def _tail_tables(tail: TailAnalysis) -> dict[str, pd.DataFrame]:
    return {
        "qq": tail.qq,
        "mean_excess": tail.mean_excess,
        "estimators": tail.paths,
        "stability": tail.stability,
        "thresholds": tail.sensitivity,
        "fit_check": tail.fit_check,
        "return_levels": tail.return_levels,
        "observed_levels": observed_return_periods(tail),
        "maxima": maxima_table(tail.gev) if isinstance(tail.gev, GEVFit) else pd.DataFrame(),
        "laws": distributions_table(tail),
    }


def _projection_tables(found: Projected) -> dict[str, pd.DataFrame]:
    if found.by_line:
        return {"projection": _quantile_table(gross_quantiles(found)), "parts": line_parts(found)}
    projection = found.lines[0].projection
    return {
        "projection": _quantile_table(projection.quantiles),
        "parts": parts_table(projection.fit.model),
        "models": projection.models,
        "back_test": back_test_table(found.lines[0].checks),
    }


def _quantile_table(quantiles: dict[float, float]) -> pd.DataFrame:
    return pd.DataFrame({"probability": list(quantiles), "quantile": list(quantiles.values())})


def _worded(table: pd.DataFrame, language: str) -> pd.DataFrame:
    texts = {
        name: column.map(lambda cell: cell.label(language) if isinstance(cell, Message) else cell)
        for name, column in table.items()
        if column.dtype == object
    }
    return table.assign(**texts)
