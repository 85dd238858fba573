"""What the GPD, GEV and parametric fits have in common."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import pandas as pd

from evt.core.arrays import BoolArray, FloatArray
from evt.core.messages import Message
from evt.core.summaries import Summarised, as_warnings
from evt.distributions.law import Law

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit(Summarised, ABC):
    warnings: tuple[Message, ...]

    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """The parameters with their 95% intervals."""

    @abstractmethod
    def return_level(self, years: float, a_year: float, /) -> float: ...

    @abstractmethod
    def return_level_interval(self, years: float, a_year: float, level: float = 0.95, /) -> tuple[float, float]: ...

    @property
    @abstractmethod
    def _title(self) -> str: ...

    @property
    @abstractmethod
    def _fitted_to(self) -> tuple[FloatArray, BoolArray, Law]:
        """The data that it describes, which of them are capped, and their fitted distribution."""

    @property
    def _share(self) -> float:
        """The chance that one of the amounts is among those that it describes."""
        return 1.0

    def plot(self, claims_a_year: float | None = None, *, language: str = "en") -> "Figure":
        """The PP plot, the QQ plot, the return levels and the density.

        Return periods are in years if `claims_a_year` is given, and else in claims or blocks.
        """
        from evt.report.figures.fit import diagnostics

        return diagnostics(self, claims_a_year, language=language)

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        return [f"{self._title}, with 95% intervals", *as_warnings(self.warnings)], self.summary()


def parameter_table(rows: dict[str, tuple[float, float, float]]) -> pd.DataFrame:
    return pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "lower", "upper"])
