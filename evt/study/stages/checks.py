"""The projection checked against the past, and one engine against the other."""

import math
from dataclasses import dataclass

import numpy as np

from evt.core.arrays import FloatArray
from evt.core.messages import RemarkLog
from evt.core.reuse import reused
from evt.projection.back_test import BackTest, back_test
from evt.projection.engines.sampling import Sampler
from evt.projection.engines.simulation import simulate
from evt.projection.model.claims_model import ClaimsModel
from evt.projection.past_years import PastYears, past_years
from evt.retention.parameter_risk import mean_interval
from evt.study.stages.projection import Projection

_AUDIT_YEARS = 20_000
_AUDIT_ERRORS = 4.5  # standard errors


@dataclass(frozen=True, eq=False)
class Checks:
    """`audit` is the share of simulated years above the FFT's 95% quantile."""

    past: PastYears | None
    back_test: BackTest
    audit: float
    mean_interval: tuple[float, float] | None


def check_projection(projection: Projection, seed: int, remarks: RemarkLog) -> Checks:
    evidence, fit = projection.evidence, projection.fit
    return Checks(
        past_years(evidence.claims, fit.without_trend.large_losses.without_expenses, remarks)
        if evidence.claims
        else None,
        back_test(evidence, projection.options, fit, remarks),
        _audit(fit.model, projection.gross.isf(np.array([0.05])), seed, remarks),
        mean_interval(fit, seed),
    )


@reused
def _audit(model: ClaimsModel, level: FloatArray, seed: int, remarks: RemarkLog) -> float:
    """The share of simulated years above the FFT's 95% `level`. The two engines share only the claims model."""
    totals = next(simulate(Sampler.of(model, [], seed), [()], _AUDIT_YEARS)).yearly_net
    # A total can have a probability of its own, so it is compared from both sides.
    above, from_ = float((totals > 1.001 * level).mean()), float((totals >= 0.999 * level).mean())
    if max(above - 0.05, 0.05 - from_) > _AUDIT_ERRORS * math.sqrt(0.05 / _AUDIT_YEARS):
        remarks.warn("engines_disagree", share=above)
    return float((totals > level).mean())
