"""The sections of the report on the data, the tail and the projection."""

import math

import pandas as pd

from evt.core.amounts import money
from evt.core.messages import Message, named
from evt.report.document import Document
from evt.report.formats import Grid, heading
from evt.report.summary import data_read, developed, trend_used, what_a_row_is
from evt.study.findings import Fitted, Projected, ProjectedLine, YearlyMaxima
from evt.study.results.account_tables import gross_quantiles
from evt.study.stages.tail import TailAnalysis
from evt.tail.gev import GEVFit


def data(page: Document) -> None:
    claims, policies = page.found.inputs.claims, page.found.inputs.policies
    if not claims and not policies and not page.found.inputs.perils:
        return
    page.section("section_data")
    page.paragraph(*what_a_row_is(page.found), *data_read(page.found))
    page.table("reconciliation", ["part", "rows", "amount"], Message("caption_reconciliation"))
    page.table("money_columns", ["column", "use", "total"], Message("caption_money_columns"), left=2)
    page.bullets("title_how_read", page.found.remarks.notes, "small")


def as_if(page: Document) -> None:
    """Add the section on development and as-if adjustment, unless the claims are taken as they stand."""
    steps, claims = page.tables.get("as_if"), page.found.inputs.claims
    if claims is None or steps is None or list(steps) == ["year", "recorded", "adjusted"]:
        return
    page.section("section_as_if")
    history = claims.history
    if history.development:
        code = "development_by_valuations" if history.development.grows else "development_by_reports"
        page.paragraph(Message(code, date=history.valued_at), *developed(page.found))
        columns = ["year", *(["factor"] if history.development.grows else []), "claims", "reported", "late_claims"]
        page.table("development", columns, Message("caption_development"))
    above = [Message("caption_as_if_above", threshold=history.complete_above)] if history.complete_above else []
    page.table("as_if", steps.columns, Message("caption_as_if", year=history.next_year), *above)


def profile(page: Document) -> None:
    table, claims = page.tables.get("risk_profile"), page.found.inputs.claims
    if table is None and claims is None:
        return
    page.section("section_profile" if table is not None else "section_largest")
    if table is not None:
        weight, count = ("sum_insured", "policies") if "policies" in table else ("amount", "claims")
        top = table.iloc[-min(3, max(len(table) - 1, 1)) :]
        few, much = (top[name].sum() / table[name].sum() for name in (count, weight))
        caption = Message(f"caption_profile_{count}", edge=top["band_from"].iloc[0], few=few, much=much)
        page.figure("risk_profile", caption)
        page.table("risk_profile", table.columns, Message("caption_profile_table"), left=0)
    if claims is not None:
        top = page.tables["largest_claims"].head(10)
        columns = [name for name in top if name != "as_if" or (top["as_if"] != top["amount"]).any()]
        columns = [name for name in columns if name != "claim" or top[name].nunique() > 1]
        caption = Message("caption_largest", count=len(top), share=top["as_if"].sum() / claims.table["as_if"].sum())
        page.table("largest_claims", columns, caption, rows=top, left=columns.index("amount"))


def yearly_maxima(page: Document, found: YearlyMaxima) -> None:
    page.section("section_maxima")
    page.paragraph(taken_as_maxima(found))
    page.grid(gev_grid(found), Message("caption_gev"))
    page.figure("diagnostics", Message("caption_gev_diagnostics"))
    page.table("gev_levels", found.return_levels.columns, Message("caption_gev_levels"), left=0)


def gev_grid(found: YearlyMaxima) -> Grid:
    """The parameters with a digit more than other figures have, since a location often varies little."""
    language = found.study.language
    rows = [[heading("gev", name, language) for name in ("parameter", "estimate", "lower", "upper")]]
    for name, *figures in found.gev.summary().itertuples():
        shown = [f"{each:.3f}" if name == "shape" else money(each, language, 4) for each in figures]
        rows.append([Message(f"parameter_{name}").text(language), *shown])
    return rows


def taken_as_maxima(found: YearlyMaxima) -> Message:
    return Message("taken_as_maxima", count=len(found.gev.maxima), method=Message(f"method_is_{found.gev.method}"))


def tail(page: Document, found: Fitted) -> None:
    analysis = found.tail
    if analysis is None:
        return
    fit, estimates = analysis.fit, analysis.estimates
    page.section("section_tail")
    page.paragraph(Message("tail_intro"), analysis.reason, analysis.domain.reason)
    if isinstance(found, Projected) and found.account.lines[0].model.portfolio:
        page.paragraph(Message("tail_not_capped"))
    elif (most := found.study.model.maximum_loss or math.inf) < math.inf:
        page.paragraph(Message("tail_above_maximum", most=most))
    check = analysis.fit_check
    inside = float(check["observed"].between(check["lower"], check["upper"]).mean())
    page.figure("fit_check", Message("caption_fit_check", shape=fit.shape, scale=fit.scale, share=inside))
    if len(levels := analysis.return_levels):
        row = levels.iloc[(levels["years"] - 100).abs().argmin()]
        page.figure("return_levels", Message("caption_return_levels", **row.to_dict()))
    best = analysis.qq.loc[analysis.qq["correlation"].idxmax()]
    page.figure("qq", Message("caption_qq", law=named("law", best["law"]), correlation=best["correlation"]))
    excess = float(fit._likelihood.excesses.mean())
    reading = Message(f"reading_{analysis.domain.domain}")
    page.figure("mean_excess", Message("caption_mean_excess", threshold=fit.threshold, excess=excess, reading=reading))
    known = [value for value in estimates.values() if not math.isnan(value)]
    page.figure("estimators", Message("caption_estimators", count=fit.exceedances, low=min(known), high=max(known)))
    near = analysis.sensitivity
    page.figure("stability", Message("caption_stability", low=near["shape"].min(), high=near["shape"].max()))
    caption = Message("caption_thresholds", count=len(analysis.amounts))
    page.table(
        "thresholds", near.columns, caption, left=0, strong_rows=[_row_of(near["exceedances"] == fit.exceedances)]
    )
    if not isinstance(found, YearlyMaxima) and (maxima := gev_caption(analysis)):
        page.figure("block_maxima", maxima)
    if analysis.laws["note"].isna().any():
        _distributions(page, analysis.laws)


def gev_caption(analysis: TailAnalysis) -> Message | None:
    """Compare the GEV shape of the block maxima with the GPD shape. None if no GEV was fitted."""
    gev = analysis.gev
    if not isinstance(gev, GEVFit):
        return None
    block = Message(f"block_{analysis.maxima[0]}")
    return Message("caption_maxima", count=len(gev.maxima), block=block, gev=gev.shape, gpd=analysis.fit.shape)


def against_best(laws: pd.DataFrame) -> pd.DataFrame:
    """The proper fits, each with its AIC and BIC as the excess over the lowest, rounded to a whole number."""
    laws = laws[laws["note"].isna()]
    return laws.assign(**{name: (laws[name] - laws[name].min()).round() for name in ("aic", "bic")})


def _distributions(page: Document, laws: pd.DataFrame) -> None:
    proper = against_best(laws)
    best, best_in_tail = proper["family"].iloc[0], proper.loc[proper["tail_error"].idxmin(), "family"]
    caption = [Message("caption_laws", best=named("law", best), tail=named("law", best_in_tail))]
    if unfitted := [named("law", name) for name in laws.loc[laws["aic"].isna(), "family"]]:
        caption.append(Message("caption_laws_failed", names=unfitted))
    if at_limit := [named("law", name) for name in laws.dropna(subset=["aic", "note"])["family"]]:
        caption.append(Message("caption_laws_at_limit", names=at_limit))
    columns = ["family", "aic", "bic", "tail_error", "ks_p", "ad_p"]
    page.table("laws", columns, *caption, rows=proper.head(8))


def _row_of(matches: pd.Series) -> int:
    return int(matches.to_numpy().argmax()) + 1 if matches.any() else -1


def projection(page: Document, found: ProjectedLine) -> None:
    page.section("section_projection")
    projected, checks = found.projection, found.checks
    fit, quantiles = projected.fit, projected.quantiles
    mean, _ = projected.mean_and_sd
    said = []
    if fit.has_claims or not fit.catastrophes:
        code = "count_with_trend" if fit.count.trend else f"count_{fit.count.family}"
        said.append(Message(code, mean=fit.large_losses.claims_a_year))
    code = "projection_mean" if mean < math.inf else "projection_without_mean"
    code = "projection_whole" if fit.catastrophes else code
    said.append(Message(code, mean=mean, median=quantiles[0.5], worst=quantiles[0.995]))
    if checks.mean_interval:
        low, high = checks.mean_interval
        code = "projection_interval" if high < math.inf else "projection_open_interval"
        said.append(Message(code, low=low, high=high))
    page.paragraph(*said, Message("projection_audit", share=checks.audit))
    page.table("parts", ["part", "mean", "sd", "share"], Message("caption_parts"))
    if fit.attritional and fit.attritional.edge:
        page.paragraph(Message("projection_listed_only", threshold=fit.attritional.edge))
    elif fit.catastrophes and checks.past:
        page.paragraph(Message("projection_without_tables"))
    if checks.past is not None:
        page.paragraph(Message("projection_observed", observed=checks.past.observed_mean), *trend_used(found))
        page.figure("back_test", Message("caption_back_test" if len(checks.back_test.table) else "caption_past_years"))
    if fit.has_claims:
        page.paragraph(checks.back_test.in_words)
    columns = ["year", "observed", "low", "median", "high", "percentile"]
    page.table("back_test", columns, Message("caption_back_test_table"), rows=checks.back_test.table)
    if len(models := projected.models) > 1:
        worst = models.loc[~models["rejected"], "one_in_200"]
        span = {"low": worst.min(), "high": worst.max()}
        page.table("models", models.columns, Message("caption_models", **span), strong_rows=[1])


def account(page: Document, found: Projected) -> None:
    page.section("section_projection")
    quantiles = gross_quantiles(found)
    figures = {"mean": found.gross_nominal.priced.net_mean, "median": quantiles[0.5], "worst": quantiles[0.995]}
    ties = [each for each in found.remarks.assumptions if each.code.startswith(("correlation_", "events_shared"))]
    page.paragraph(Message("projection_whole", **figures), *ties, Message("projection_by_line"))
    page.table("parts", ["part", "mean", "sd", "share"], Message("caption_line_parts"))
