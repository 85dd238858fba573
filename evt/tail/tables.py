"""The tables behind the plots of any amounts' tail, each made when it is first used."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evt.core.arrays import FloatArray, IntArray
from evt.core.errors import FitError, require
from evt.core.messages import Message
from evt.core.reuse import reused
from evt.tail import diagnostics, estimators
from evt.tail.gpd import GPDFit, fit_gpd
from evt.tail.sample import as_sample
from evt.tail.threshold import choose_threshold


@dataclass(frozen=True, eq=False)
class TailTables:
    """`fit` is the GPD whose threshold the plots mark, if there is one."""

    amounts: FloatArray
    fit: GPDFit | None

    @classmethod
    def of(cls, x: ArrayLike) -> "TailTables":
        """With the automatic threshold, unless the amounts are too few or too tied to have one."""
        amounts = as_sample(x, least=5)
        if np.ptp(amounts) == 0:
            raise FitError(Message("all_tied", count=len(amounts), value=float(amounts[0])))
        try:
            return cls(amounts, fit_gpd(amounts, choose_threshold(amounts).threshold, warn=False))
        except FitError:
            return cls(amounts, None)

    @property
    def _exceedances(self) -> int:
        return self.fit.exceedances if self.fit else 0

    @cached_property
    def _positive(self) -> FloatArray:
        """An estimator at k sees only the k largest amounts, so leaving out the others changes none of its values."""
        positive = self.amounts if self.amounts.min() > 0 else self.amounts[self.amounts > 0]
        require(len(positive) >= 5, "The estimators need at least 5 amounts above zero. Give losses as positive.")
        return positive

    @cached_property
    def _shown(self) -> IntArray:
        """Up to 300 values of k, at which the estimators' paths are tabulated."""
        n = len(self._positive)
        last = min(max(0.6 * n, 1.2 * self._exceedances), n - 1)
        return np.unique(np.geomspace(np.clip(n // 3, 3, 10), max(last, 3), 300).astype(int).clip(3))

    @property
    def _at_threshold(self) -> int:
        return min(self._exceedances, len(self._positive) - 1)

    @cached_property
    @reused
    def _paths(self) -> dict[str, pd.DataFrame]:
        """Each estimator's path, cut to the rows in use: a whole path takes several times the claims' memory."""
        used, paths = np.append(self._shown, self._at_threshold), {}
        for name in ("hill", "bias_reduced_hill", "moment", "pickands", "negative_hill"):
            path = getattr(estimators, name)(self._positive, warn=False)
            paths[name] = path[path.index.isin(used // 4 if name == "pickands" else used)]
        return paths

    @cached_property
    @reused
    def paths(self) -> pd.DataFrame:
        """The estimators' paths, one under another. Here Pickands' k is the 4k claims it uses."""
        n, shown = len(self._positive), self._shown
        paths = {**self._paths, "pwm": estimators.pwm_path(self._positive, warn=False)}
        step = 1 if n < 20_000 else 6
        paths["mle"] = estimators.mle_path(self._positive, k=shown[::step], warn=False).drop(columns="scale")
        paths["pickands"] = paths["pickands"].set_axis(4 * paths["pickands"].index)
        if self.fit is None or self.fit.shape > -0.3:
            del paths["negative_hill"]
        for name, path in paths.items():
            paths[name] = path[path.index.isin(shown // 4 * 4 if name == "pickands" else shown)]
        return pd.concat(paths, names=["estimator", "k"]).reset_index()

    @cached_property
    def qq(self) -> pd.DataFrame:
        """The QQ plots one under another. Those that take logarithms are left out unless all amounts are positive."""
        kinds = [kind for kind in diagnostics.QQ_KINDS if self.amounts.min() > 0 or kind not in diagnostics.LOGGED]
        plots = [diagnostics.qq(self.amounts, kind) for kind in kinds]
        rows = diagnostics.thinned(len(self.amounts), 400)
        tables = [plot.table.iloc[rows].assign(law=plot.kind, correlation=plot.correlation) for plot in plots]
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def mean_excess(self) -> pd.DataFrame:
        table = diagnostics.mean_excess(self.amounts)
        table = table.iloc[2:] if len(table) > 4 else table  # the mean of one or two excesses says little
        return table.iloc[diagnostics.thinned(len(table))].reset_index()

    @cached_property
    @reused
    def stability(self) -> pd.DataFrame:
        return diagnostics.threshold_stability(self.amounts).reset_index()
