"""The observed years, set beside the projection."""

from dataclasses import dataclass

import pandas as pd

from evt.core.messages import RemarkLog
from evt.distributions.compound import Total
from evt.experience.claims import Claims as PastClaims
from evt.experience.modelled import expenses_of
from evt.projection.engines.fft import NODES, FFTYear
from evt.projection.fitting.evidence import sums_insured
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.losses import Claims, Years
from evt.reinsurance.payments import Payments
from evt.tables.rows.events import event_keys


def listed_years(listing: PastClaims, payments: Payments, as_if: bool) -> tuple[Years, pd.DataFrame, list[int | None]]:
    """Return the listing as years of claims to cede, its rows in the same order of time, and each year's name.

    Claims without a year come last, as one more year. The claims to cede include their expenses, and the rows do not.
    """
    table = listing.table.assign(key=event_keys(listing.table))
    expenses = expenses_of(table, table["as_if" if as_if else "amount"])
    if as_if:
        table = table.assign(amount=table["as_if"], sum_insured=sums_insured(table))
    table = table.sort_values(["year", "date"], kind="stable")
    names: list[int | None] = [int(year) for year in listing.history.by_year.index]
    year = (table["year"] - (names[0] if names else 0)).fillna(len(names)).to_numpy(int)
    if table["year"].isna().any():
        names.append(None)
    classes = pd.Categorical(table["class"]) if "class" in table else None
    loss, insured = (table[name].to_numpy(float) for name in ("amount", "sum_insured"))
    claims = Claims(loss, insured, classes, payments=payments, expense_share=None)
    if "expenses" in table:
        claims = claims.with_expenses(expenses[table.index].to_numpy(float))
    return Years(claims, year, len(names), table["key"].to_numpy(int)), table.drop(columns="key"), names


@dataclass(frozen=True, eq=False)
class PastYears:
    """`table` has each past year's as-if total, and its percentile in the fitted distribution of a year's total."""

    observed_mean: float
    table: pd.DataFrame


def past_years(listing: PastClaims, model: ClaimsModel, remarks: RemarkLog) -> PastYears | None:
    """Compare the past years with `model`, that of a year like them. This checks the fit and not the forecast."""
    years, by_year, claims = listing.history.exposed_years, listing.history.by_year, listing.table
    if years is None:
        return None
    table = claims.groupby("year")["as_if"].agg(claims="size", as_if="sum", largest="max")
    table = table.reindex(by_year.index).fillna(0)
    table["adjusted"] = (table["as_if"] / listing.history.exposed_by_year).astype(float)
    table["percentile"] = 1 - FFTYear.of(model, ()).sf(table["adjusted"].to_numpy(float))
    observed = float(claims["as_if"].sum()) / years
    beyond = Total(model.over_years(years), model.discretised.claims.loss, NODES).sf(observed * years)
    if not 0.01 < beyond < 0.99 or not 2 / 3 < model.mean() / observed < 1.5:
        remarks.warn("back_test_fails", projected=model.mean(), observed=observed)
    loss, largest = model.discretised.claims.loss, float(claims["as_if"].max())
    unseen = float(model.discretised.weights @ (loss - 10 * largest).clip(0) / (model.discretised.weights @ loss))
    if unseen > 0.05 and model.unbounded_shape < 1:
        remarks.warn("mean_from_unseen", share=unseen, amount=10 * largest)
    return PastYears(observed, table.join(by_year))
