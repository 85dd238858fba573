"""The observed years, set beside the projection."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evt.distributions.bounded import MBBEFD
from evt.distributions.compound import Total
from evt.messages import Remarks
from evt.projection.engines.engine import Priced
from evt.projection.engines.lattice import NODES, LatticeYear
from evt.projection.fitting.evidence import sums_insured
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.cession import cede
from evt.reinsurance.losses import Claims, Years
from evt.reinsurance.programme import walk
from evt.tables.claims import Claims as Listing
from evt.tables.rows.events import event_keys


def listed_years(listing: Listing, as_if: bool) -> tuple[Years, pd.DataFrame, list[int | None]]:
    """The listing in order of time, as claims to cede; its rows in that order; and the name of each year.

    Claims without a year come last, as one more year.
    """
    table = listing.table.assign(key=event_keys(listing.table))
    if as_if:
        table = table.assign(amount=table["as_if"], sum_insured=sums_insured(table))
    table = table.sort_values(["year", "date"], kind="stable")
    names: list[int | None] = [int(year) for year in listing.history.by_year.index]
    year = (table["year"] - (names[0] if names else 0)).fillna(len(names)).to_numpy(int)
    if table["year"].isna().any():
        names.append(None)
    classes = pd.Categorical(table["class"]) if "class" in table else None
    claims = Claims(table["amount"].to_numpy(float), table["sum_insured"].to_numpy(float), classes)
    return Years(claims, year, len(names), table["key"].to_numpy(int)), table.drop(columns="key"), names


@dataclass(frozen=True, eq=False)
class PastYears:
    """`table` has each year's claims as if they were next year's, and where that falls in the fitted law."""

    observed_mean: float
    table: pd.DataFrame


def past_years(listing: Listing, model: ClaimsModel, remarks: Remarks) -> PastYears | None:
    """`model` is that of a year like the past ones, so this checks the fit and not the forecast."""
    years, by_year, claims = listing.history.exposed_years, listing.history.by_year, listing.table
    if years is None:
        return None
    table = (
        claims.groupby("year")["as_if"].agg(claims="size", as_if="sum", largest="max").reindex(by_year.index).fillna(0)
    )
    table["adjusted"] = (table["as_if"] / (by_year["fraction"] * by_year["exposure"])).astype(float)
    table["percentile"] = 1 - LatticeYear.of(model, ()).sf(table["adjusted"].to_numpy(float))
    observed = float(claims["as_if"].sum()) / years
    beyond = Total(model.over_years(years), model.atoms.claims.loss, NODES).sf(observed * years)
    if not 0.01 < beyond < 0.99 or not 2 / 3 < model.mean() / observed < 1.5:
        remarks.warn("back_test_fails", projected=model.mean(), observed=observed)
    loss, largest = model.atoms.claims.loss, float(claims["as_if"].max())
    unseen = float(model.atoms.weights @ (loss - 10 * largest).clip(0) / (model.atoms.weights @ loss))
    if unseen > 0.05 and model.unbounded_shape < 1:
        remarks.warn("mean_from_unseen", share=unseen, amount=10 * largest)
    return PastYears(observed, table.join(by_year))


def layer_prices(priced: Priced, model: ClaimsModel, listing: Listing | None, curve: float) -> pd.DataFrame:
    """For each treaty: burning cost, modelled cost and exposure rating side by side, with its price."""
    burning, exposure = _burning_costs(priced, listing), _exposure_ratings(priced, model, MBBEFD.swiss_re(curve))
    rows = []
    for position, cover in enumerate(priced.covers):
        treaty, burden, premium = cover.treaty, cover.burden, cover.price.premium
        line = treaty.width * treaty.share_placed
        rows.append(
            {
                "type": treaty.type,
                "burning_cost": burning[position],
                "modelled_cost": burden.mean,
                "modelled_cost_error": burden.error,
                "exposure_rating": exposure[position],
                "premium": premium,
                "reinstatement_premium": cover.reinstatement_premium,
                "commission": cover.price.commission,
                "rate_on_line": premium / line if line < math.inf else math.nan,
                "attaches": burden.attaches,
                "exhausts": burden.exhausts,
            }
        )
    return pd.DataFrame(rows)


def _burning_costs(priced: Priced, listing: Listing | None) -> list[float]:
    """What each treaty would have paid on the as-if claims, for a year of next year's exposure."""
    if listing is None or listing.history.exposed_years is None:
        return [math.nan] * len(priced.covers)
    years, _, names = listed_years(listing, as_if=True)
    one_year = names != [None] or listing.years == 1
    costs = []
    for position, recovery in enumerate(cede(priced.programme, years).recoveries):
        # Yearly terms mean nothing on a listing that cannot be split into years.
        sound = one_year or all(treaty.claim_by_claim for treaty in priced.programme[: position + 1])
        costs.append(float(recovery.yearly.sum()) / listing.history.exposed_years if sound else math.nan)
    return costs


def _exposure_ratings(priced: Priced, model: ClaimsModel, curve: MBBEFD) -> list[float]:
    """The projected loss, spread over the risks as the premium is, and over each risk by the exposure curve."""
    ratings, valid = [], model.portfolio is not None
    risks = replace(model.risks, loss=model.risks.sum_insured)
    for stage, seen in walk(priced.programme, risks) if valid else ():
        insured = seen.sum_insured.clip(1e-300)
        expected = model.mean() * model.premium_shares * seen.sum_insured / risks.sum_insured
        for treaty in stage:
            if treaty.is_per_risk_layer and valid:
                low, high = (
                    curve.exposure_curve(np.minimum(edge, insured) / insured)
                    for edge in (treaty.level, treaty.level + treaty.width)
                )
                ratings.append(treaty.share_placed * float(expected @ (high - low)))
            else:
                ratings.append(math.nan)
        valid = valid and stage[0].proportional
    return ratings or [math.nan] * len(priced.covers)
