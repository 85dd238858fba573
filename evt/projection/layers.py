"""Each treaty's cost in three ways: by the past, by the model and by an exposure curve."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from evt.core.messages import Message
from evt.distributions.bounded import MBBEFD
from evt.experience.claims import Claims as PastClaims
from evt.projection.burning_cost import burning_costs
from evt.projection.engines.engine import Priced
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.losses import Form
from evt.reinsurance.payments import UNTIMED
from evt.reinsurance.present_value import NOMINAL
from evt.reinsurance.programme import indexed, walk

_FAR_APART = 2
_FEW_HITS = 5  # years in which a treaty is expected to have paid


def layer_prices(priced: Priced, model: ClaimsModel | None, listing: PastClaims | None, curve: float) -> pd.DataFrame:
    """For each treaty: burning cost, modelled cost and exposure rating side by side, with its price."""
    attritional, payments = (model.attritional_mean, model.payments) if model else (0.0, UNTIMED)
    burning = burning_costs(priced.programme, listing, attritional, payments)
    if model and model.has(Form.CATASTROPHE):  # the past says nothing of what the tables add
        burning = [cost if t.is_per_risk_layer else math.nan for t, cost in zip(priced.programme, burning, strict=True)]
    exposure = _exposure_ratings(priced, model, MBBEFD.swiss_re(curve)) if model else [math.nan] * len(burning)
    rows = []
    for position, cover in enumerate(priced.covers):
        treaty, moments, premium = cover.treaty, cover.recoveries, cover.price.premium
        line = treaty.width * treaty.share_placed
        rows.append(
            {
                "type": treaty.type,
                "burning_cost": burning[position],
                "modelled_cost": moments.mean,
                **({} if priced.worth == NOMINAL else {"modelled_cost_nominal": moments.nominal}),
                "modelled_cost_error": moments.error,
                "exposure_rating": exposure[position],
                "premium": premium,
                "reinstatement_premium": cover.reinstatement_premium,
                "commission": cover.price.commission,
                "rate_on_line": premium / line if line < math.inf else math.nan,
                "attaches": moments.attaches,
                "exhausts": moments.exhausts,
            }
        )
    return pd.DataFrame(rows)


def _exposure_ratings(priced: Priced, model: ClaimsModel, curve: MBBEFD) -> list[float]:
    """The projected loss, spread over the risks as the premium is, and over each risk by the exposure curve."""
    ratings, valid = [], model.portfolio is not None
    on_risks, losses = model.on_risks, model.without_catastrophes.without_expenses.mean()
    risks = replace(on_risks.risks, loss=on_risks.risks.sum_insured)
    for stage, seen in walk(indexed(priced.programme, model.payments), risks) if valid else ():
        insured = seen.sum_insured.clip(1e-300)
        expected = losses * on_risks.premium_shares * seen.sum_insured / risks.sum_insured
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


def disagreements(priced: Priced, layers: pd.DataFrame, years: float | None) -> list[Message]:
    """A warning for each treaty whose costs are more than twice apart. `years` is the listing's exposure in years."""
    said = []
    for cover, (_, row) in zip(priced.covers, layers.iterrows(), strict=True):
        model, why = cover.recoveries.nominal / priced.worth.collected, []
        costs = row[["burning_cost", "modelled_cost", "exposure_rating"]].astype(float)
        costs["modelled_cost"] = model
        costs = costs.dropna()
        if not costs.max() > _FAR_APART * costs.min():
            continue
        outlying = costs[(costs > _FAR_APART * model) | (costs < model / _FAR_APART)].index
        if "burning_cost" in (names := outlying if len(outlying) else costs.index):
            hits, below = row["attaches"] * (years or 0.0), row["burning_cost"] < model
            code = "why_few_hits" if hits < _FEW_HITS else "why_unseen_claims" if below else "why_past_dearer"
            why.append(Message(code, hits=hits))
        if "exposure_rating" in names:
            why.append(Message("why_curve"))
        figures = [Message("cost_of", way=Message(f"way_{name}"), cost=cost) for name, cost in costs.items()]
        said.append(Message("costs_disagree", treaty=cover.treaty.wording()[0], costs=figures, why=why))
    return said
