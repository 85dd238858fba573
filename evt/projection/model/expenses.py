"""Claims expenses, as they follow the size of the loss."""

from dataclasses import dataclass

import numpy as np

from evt.core.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Expenses:
    """A loss x has mean expenses of `fixed` + `scale` x (x / `reference`)^`power`, which grow no more beyond `highest`.

    One claim's are a multiple of that mean: one of `multiples`, with its chance in `chances`.
    """

    fixed: float
    scale: float
    power: float
    reference: float
    highest: float
    multiples: FloatArray
    chances: FloatArray

    def mean(self, loss: FloatArray) -> FloatArray:
        return np.asarray(self.fixed + self.scale * (np.minimum(loss, self.highest) / self.reference) ** self.power)
