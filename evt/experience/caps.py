"""The amounts at which claims were capped, where these are not simply the policy limit."""

import numpy as np
import pandas as pd

from evt.core.messages import RemarkLog

_FEWEST_AT_A_CAP = 5
_NEAR_THE_LIMIT = 0.5  # a cap is at least this share of its limit


def find_caps(table: pd.DataFrame, remarks: RemarkLog) -> None:
    """Lower each `limit` to where its claims stop: the limit less the deductible, or a heap of equal amounts below it.

    Without limits, a heap at the largest amount only gets a warning.
    """
    amounts = table["amount"]
    if "limit" not in table:
        if (count := int((amounts == amounts.max()).sum())) >= _FEWEST_AT_A_CAP and count < len(amounts) / 2:
            remarks.warn("heap_at_largest", count=count, amount=amounts.max())
        return
    limits = table["limit"]
    if "deductible" in table:
        net = limits - table["deductible"].fillna(0)
        at_net, beyond = np.isclose(amounts, net) & (net < limits), amounts > net * (1 + 1e-5)
        if at_net.sum() > (beyond & (net < limits)).sum():
            table["limit"] = net.where(net > 0, limits)
            remarks.note("limits_less_deductible", count=int(at_net.sum()))
            return
    largest = amounts.groupby(limits).transform("max")
    heap = (amounts == largest).groupby(limits).transform("sum")
    is_cap = (heap >= _FEWEST_AT_A_CAP) & (largest < limits) & (largest >= _NEAR_THE_LIMIT * limits)
    if is_cap.any():
        table["limit"] = limits.mask(is_cap, largest)
        first = is_cap.idxmax()
        remarks.warn("heap_below_limit", count=int(heap[first]), amount=largest[first], limit=limits[first])
