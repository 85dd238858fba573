"""Recovery moments and net claims estimated from simulated years, for what the FFT cannot price."""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from evt.core.arrays import FloatArray
from evt.projection.engines.occurrences import worth_after
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.cession import Cession, cede
from evt.reinsurance.losses import Claims, Recovery, Years
from evt.reinsurance.present_value import Worth
from evt.reinsurance.pricing import FAR_CLAIM_YEARS, RecoveryMoments
from evt.reinsurance.programme import Terms
from evt.reinsurance.treaties import BaseTreaty, Programme


def estimate(
    model: ClaimsModel, programme: Programme, exact: list[RecoveryMoments | None], cession: Cession, worth: Worth
) -> tuple[list[RecoveryMoments], tuple[float, float, float]]:
    """Return each treaty's recovery moments, and the mean, standard deviation and standard error of net claims.

    Moments that `exact` lacks are simulated. What the exact treaties leave has a known mean, and is a control variate.
    """
    known = [moments for moments in exact if moments is not None]
    simulated = cession.recoveries[len(known) :]
    rest = cession.yearly_net + worth.collected * sum(recovery.yearly for recovery in simulated)
    per_claim = tuple(treaty for treaty in programme[: len(known)] if treaty.claim_by_claim)
    left = worth_after(model, Terms.of(per_claim), worth)
    truth = model.claims_a_year * float(model.discretised.weights @ left)
    on_sums = (moments for treaty, moments in zip(programme, known, strict=False) if not treaty.claim_by_claim)
    truth -= worth.collected * sum(moments.mean for moments in on_sums)
    usable = model.shape_of(left) < 1
    *shapes, net_shape = _tail_shapes(model, programme)
    gaps = rest - rest.mean()
    luck = truth - float(rest.mean()) if usable else 0.0
    spread = float(gaps @ gaps)

    def summary(yearly: FloatArray, tail: float) -> tuple[float, float, float]:
        own = yearly - yearly.mean()
        slope = float(own @ gaps) / spread if usable and spread else 0.0
        square = float(own @ own)
        error = math.sqrt(max(square - slope**2 * spread, 0.0)) / len(yearly)
        mean = math.inf if tail >= 1 else max(float(yearly.mean()) + slope * luck, 0.0)
        return mean, math.inf if tail >= 0.5 else math.sqrt(square / len(yearly)), error

    by_treaty = [*known]
    for treaty, recovery, tail in zip(programme[len(known) :], simulated, shapes[len(known) :], strict=True):
        moments = simulated_moments(treaty, recovery, *summary(recovery.yearly, tail))
        nominal = None if recovery.undiscounted is None else summary(recovery.undiscounted, tail)[0]
        by_treaty.append(replace(moments, undiscounted=nominal))
    return by_treaty, summary(cession.yearly_net, net_shape if worth.collected == 1 else model.unbounded_shape)


def simulated_moments(treaty: BaseTreaty, recovery: Recovery, mean: float, sd: float, error: float) -> RecoveryMoments:
    """Complete a treaty's recovery moments from its simulated years, given their mean, deviation and error."""
    yearly = recovery.yearly
    capped = float(np.minimum(yearly, np.quantile(yearly, 1 - 1 / FAR_CLAIM_YEARS)).std())
    moments = RecoveryMoments(mean, sd, capped if math.isinf(sd) else sd, float((yearly > 0).mean()), error=error)
    if recovery.undiscounted is not None:
        moments = replace(moments, undiscounted=float(recovery.undiscounted.mean()))
    limit = treaty.width if treaty.acts_on == "year" else treaty.yearly_limit
    if limit < math.inf:
        used = recovery.nominal if recovery.counted is None else recovery.counted
        moments = replace(moments, exhausts=float((used >= treaty.share_placed * limit * (1 - 1e-9)).mean()))
    return moments if recovery.reinstated is None else replace(moments, reinstated=float(recovery.reinstated.mean()))


def _tail_shapes(model: ClaimsModel, programme: Programme) -> list[float]:
    """The tail shape of each treaty's recoveries, then of net claims; no number of simulated years can show it.

    Whoever pays more when k huge claims, alone or in an event, grow larger has a k-th of the claim's shape.
    """
    shapes = [0.0] * (len(programme) + 1)
    others = max([treaty.fewest_risks for treaty in programme], default=1)
    huge = model.discretised.claims.loss[-1]
    for k, in_event in product(range(1, int(2 * model.unbounded_shape) + 1), {False, model.events_a_year > 0}):
        loss = np.outer([huge, 2 * huge], np.append(np.ones(k), np.zeros(others))).ravel()
        year = np.repeat([0, 1], k + others)
        claims = Claims.of_amounts(loss, model.payments)
        cession = cede(programme, Years(claims, year, 2, year if in_event else None))
        paid = [*(recovery.yearly for recovery in cession.recoveries), cession.yearly_net]
        grows = [larger - smaller > 1e-6 * huge for smaller, larger in paid]
        for position in np.flatnonzero(grows):
            shapes[position] = max(shapes[position], model.unbounded_shape / k)
    return shapes
