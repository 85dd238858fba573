"""How the insurer's premium follows the proportional treaties."""

import math

from evt.arrays import FloatArray
from evt.errors import InputError
from evt.messages import Message
from evt.reinsurance.cession import share
from evt.reinsurance.losses import Claims
from evt.reinsurance.treaties import Programme, Proportional, StopLoss


def proportional_shares(programme: Programme, risks: Claims, premiums: FloatArray) -> list[float]:
    """The part that each treaty takes of the premium that reaches it, which follows each risk's own premium."""
    shares = []
    for treaty in programme:
        if isinstance(treaty, Proportional) and premiums.sum() > 0:
            ceded = share(treaty, risks)
            shares.append(float(premiums @ ceded / premiums.sum()))
            premiums, risks = premiums * (1 - ceded), Claims(risks.loss, risks.sum_insured * (1 - ceded), risks.classes)
        else:
            shares.append(0.0)
    return shares


def in_money(programme: Programme, premium: float, risks: Claims, premiums: FloatArray) -> Programme:
    """The programme with each stop-loss's ratios applied to the premium that the proportional treaties leave it."""
    if not any(isinstance(treaty, StopLoss) and treaty.needs_premium for treaty in programme):
        return programme
    if math.isnan(premium):
        raise InputError(Message("ratio_needs_premium"))
    treaties = []
    for treaty, ceded in zip(programme, proportional_shares(programme, risks, premiums), strict=True):
        treaties.append(treaty.in_money(premium) if isinstance(treaty, StopLoss) else treaty)
        premium *= 1 - ceded
    return tuple(treaties)
