"""The insured risks, grouped into cells of like sum insured."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from evt.core.arrays import FloatArray
from evt.reinsurance.losses import Claims
from evt.reinsurance.payments import UNTIMED

_MOST_CELLS = 160
_LARGEST_ALONE = 20


@dataclass(frozen=True, eq=False)
class Portfolio:
    """For each cell: its sum insured, its share of the claims, and its premium if the policies give one."""

    sum_insured: FloatArray
    chance: FloatArray
    classes: pd.Categorical | None = None
    premium: FloatArray | None = None

    @property
    def total_losses(self) -> Claims:
        return Claims(self.sum_insured, self.sum_insured, self.classes, payments=UNTIMED, expense_share=None)


def group_risks(risks: pd.DataFrame, chance: FloatArray, by_class: bool) -> Portfolio:
    """Group risks into cells of like sum insured, each at its mean weighted by `chance`. The largest stay apart."""
    insured = risks["sum_insured"].to_numpy(float)
    distinct, cell = np.unique(insured, return_inverse=True)
    if len(distinct) > _MOST_CELLS:
        depth = np.log(distinct[-1] / distinct).clip(max=16)
        bands = np.floor(depth / depth[0] * (_MOST_CELLS - _LARGEST_ALONE) + 1e-9)
        bands[-_LARGEST_ALONE:] = -1 - np.arange(_LARGEST_ALONE)
        cell = -bands[cell]
    frame = pd.DataFrame({"cell": cell, "chance": chance, "weighted": chance * insured, "plain": insured, "rows": 1})
    frame["premium"] = risks["premium"].clip(lower=0).to_numpy() if "premium" in risks else 0.0
    by_class = by_class and "class" in risks
    frame["class"] = risks["class"].to_numpy() if by_class else ""
    cells = frame.groupby(["cell", "class"]).sum()
    size = (cells["weighted"] / cells["chance"]).fillna(cells["plain"] / cells["rows"]).to_numpy()
    return Portfolio(
        size.clip(distinct[0], distinct[-1]),
        (cells["chance"] / cells["chance"].sum()).to_numpy(),
        pd.Categorical(cells.index.get_level_values("class")) if by_class else None,
        cells["premium"].to_numpy() if cells["premium"].sum() > 0 else None,
    )
