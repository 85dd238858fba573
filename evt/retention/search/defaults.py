"""The programmes that are searched where a study names none."""

import math

import numpy as np

from evt.core.amounts import round_up
from evt.projection.engines.fft import FFTYear
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.losses import Form
from evt.reinsurance.treaties import BaseTreaty, CatXL, PerRiskXL, QuotaShare, StopLoss, Surplus
from evt.retention.axes import family_name
from evt.retention.options import DecisionOptions, ProgrammeOptions

CAT_TOWER = CatXL(priority="search", top="search", minimum_risks=2)
_SURPLUS_LINES = 20
_RARER = 5  # a limit that is not searched is passed this many times less often than the ruin target allows


def default_programmes(
    model: ClaimsModel, premium: float, options: DecisionOptions, unlimited: bool, language: str
) -> list[ProgrammeOptions]:
    """One of each family that the data allow. A stop-loss is seldom for sale, so it is shown but not recommended."""
    yearly_covers, rare = options.ruin_basis == "year_end", options.ruin_probability / _RARER
    quota, surplus, excess = QuotaShare(ceded="search"), Surplus(line="search"), PerRiskXL(priority="search")
    stop_loss = StopLoss(priority="search") if math.isnan(premium) else StopLoss(priority_ratio="search")
    on_risks = model.has(Form.ONE_RISK)
    if not unlimited:
        claim = (model.portfolio and model.largest_claim) or model.claim_reached(1 / rare)
        worst, usual = FFTYear.of(model, ()).isf(np.array([rare, 0.5]))
        quota = quota.model_copy(update={"loss_limit": round_up(claim) if on_risks else None})
        surplus = Surplus(line="search", lines=_SURPLUS_LINES, facultative=True)
        excess = PerRiskXL(priority="search", top="search")
        stop_loss = stop_loss.model_copy(update={"limit": round_up(max(worst - usual, claim / _RARER))})

    families: list[list[BaseTreaty]] = [[quota], [excess], [quota, excess]]
    if model.portfolio is not None:
        families = [[quota], [surplus], [excess], [surplus, excess]]
    if not on_risks:
        families = [treaties for treaties in families if excess not in treaties]
    if yearly_covers and (model.has(Form.CATASTROPHE) or (model.events_a_year and not unlimited)):
        before = [treaties for treaties in families if excess in treaties or not on_risks]
        families += [[CAT_TOWER], *([*treaties, CAT_TOWER] for treaties in before)]
    if yearly_covers:
        families.append([stop_loss])
    return [
        ProgrammeOptions.model_validate(
            {"name": family_name(treaties, language), "treaties": treaties, "recommend": treaties != [stop_loss]}
        )
        for treaties in families
    ]
