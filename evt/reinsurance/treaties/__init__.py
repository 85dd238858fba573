"""The kinds of treaty, a file each. Importing a kind makes its `type` known to study files."""

from evt.reinsurance.treaties.base import KINDS, BaseTreaty, Programme
from evt.reinsurance.treaties.by_type import Treaty
from evt.reinsurance.treaties.cat_xl import CatXL
from evt.reinsurance.treaties.largest_claims import LargestClaims
from evt.reinsurance.treaties.per_risk_xl import PerRiskXL
from evt.reinsurance.treaties.quota_share import QuotaShare
from evt.reinsurance.treaties.stop_loss import StopLoss
from evt.reinsurance.treaties.surplus import Surplus

__all__ = [
    "KINDS", "BaseTreaty", "CatXL", "LargestClaims", "PerRiskXL", "Programme", "QuotaShare", "StopLoss", "Surplus",
    "Treaty",
]  # fmt: skip
