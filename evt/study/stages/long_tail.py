"""What time does to the featured programme: its figures undiscounted, and the years in which its recoveries come."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from evt.reinsurance.present_value import Worth
from evt.retention.account import Choice
from evt.retention.candidates import Candidate
from evt.study.findings import Decided
from evt.study.stages.layers import covers_by_section


def at_nominal_value(found: Decided, featured: Candidate) -> Candidate | None:
    """The same programme at the same prices, with nothing discounted. None if the study discounts nothing."""
    if not any(section.engine.worth.discount_rate for section in found.account.sections):
        return None
    evaluator = found.decision.evaluator
    account = evaluator.account.with_worth(lambda worth: replace(worth, discount_rate=0.0))
    (candidate,) = evaluator.of(account).evaluate([_at_its_prices(found, featured)])
    return candidate


def recoveries_due(found: Decided, featured: Candidate) -> pd.DataFrame:
    """For each `year` from 1, the expected nominal recoveries that are `due` in it, and those still `outstanding` at
    its end. Empty unless something is bought, and claims are paid over several years.
    """
    years = found.account.years_of_payment
    total = math.fsum(cover.recoveries.nominal for cover in featured.priced.covers)
    if years == 1 or not 0 < total < math.inf:
        return pd.DataFrame()
    shares = [*map(partial(_share_paid, found, _at_its_prices(found, featured)), range(years - 1)), 1.0]
    paid = total * np.array(shares).clip(0, 1)
    return pd.DataFrame({"year": np.arange(years) + 1, "due": np.diff(paid, prepend=0.0), "outstanding": total - paid})


def _share_paid(found: Decided, choice: Choice, year: int) -> float:
    evaluator = found.decision.evaluator.as_fitted()
    account = evaluator.account.with_worth(lambda _: Worth(paid_by=year))
    recoveries = [cover.recoveries for cover in next(evaluator.of(account).years([choice])).priced.covers]
    return math.fsum(each.mean for each in recoveries) / (math.fsum(each.nominal for each in recoveries) or 1.0)


def _at_its_prices(found: Decided, candidate: Candidate) -> Choice:
    choice = candidate.choice
    for section in covers_by_section(found, candidate):
        option = choice.options[section.position]
        pairs = zip(option.programme, section.priced.covers, strict=True)
        priced = tuple(treaty.at_price(cover.price) for treaty, cover in pairs)
        choice = choice.with_option(section.position, replace(option, programme=priced))
    return choice
