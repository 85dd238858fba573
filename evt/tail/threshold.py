"""The automatic threshold.

A low threshold gives a precise but biased shape, a high one the reverse. The drift of the shape between the largest
75% and the largest 30% of the claims measures the bias with little noise, and sets how many claims to keep. A second
step looks for a join, where a tail of another kind begins, and starts above it. A third raises the threshold while
the GPD is plainly wrong above it. Neither turns a heavy tail into one with an end unless the evidence is strong. The
constants were chosen by simulation; `benchmarks/threshold.py` measures the rule.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evt.core.arrays import BoolArray, FloatArray
from evt.core.errors import FitError
from evt.core.messages import Message
from evt.core.summaries import Summarised
from evt.distributions.extreme import grow, shrink
from evt.tail.goodness import anderson_darling
from evt.tail.gpd import GPDFit
from evt.tail.gpd_likelihood import maximise
from evt.tail.joins import likeliest_join, log_likelihood
from evt.tail.sample import as_flags, as_sample, heap_at_threshold

FEWEST_CLAIMS = 20
_MOST_KEPT = 0.3
_DRIFT_DOWN, _DRIFT_UP = 3.0, 5.0  # standard errors of drift that halve the claims kept; a falling shape lasts longer
_UNSTABLE = 3.3
_FEWEST_BESIDE_CAPPED = 10  # exact amounts, where most claims above a threshold are capped
_MOST_CAPPED = 1 / 6  # of the claims above a threshold, where half of all claims suffice for that
_LADDER_STEP = 1.25
# Evidence is twice the log of a likelihood ratio. A join needs more, the fewer claims lie above it.
_JOIN_EVIDENCE, _END_EVIDENCE = 14.0, 25.0
_KEPT_ABOVE_JOIN = 0.8  # since its place is known only roughly
_MOST_SEARCHED_FOR_JOIN = 5000
_MISFIT = 2.0  # Anderson-Darling, about its 0.1% point for a fitted GPD


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdChoice(Summarised):
    """`sensitivity` has the shape, the scale and the 1-in-n claim at thresholds around the chosen one."""

    threshold: float
    exceedances: int
    reason: Message
    sensitivity: pd.DataFrame

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        return [
            self.reason.text(),
            "At each threshold, `one_in_n` is the size that the fit gives to the largest claim.",
        ], self.sensitivity


@dataclass(frozen=True)
class _Trial:
    threshold: float
    exceedances: int
    shape: float
    scale: float
    misfit: float

    def drift_to(self, higher: "_Trial") -> float:
        """The fall in shape from here to a higher threshold, in standard errors."""
        gap = 1 / higher.exceedances - 1 / self.exceedances
        # Below -1/2 the estimate is not regular: a few claims stray there far more often than this error says.
        fall = self.shape - max(higher.shape, min(self.shape, -0.5))
        return fall / ((1 + max(self.shape, -0.4)) * math.sqrt(gap)) if gap > 0 else 0.0


def choose_threshold(x: ArrayLike, *, censored: ArrayLike | None = None) -> ThresholdChoice:
    """Choose the threshold of the GPD by the three steps in this module's docstring, and give the reason."""
    claims = as_sample(x, least=FEWEST_CLAIMS)
    order = np.argsort(-claims)
    top, capped, n = claims[order], as_flags(censored, claims)[order], len(claims)
    fewest = _with_room_below_caps(capped, min(25, n // 2))

    wide, narrow = _try(top, capped, 0.75 * n), _try(top, capped, max(_MOST_KEPT * n, fewest))
    drift = wide.drift_to(narrow) if wide and narrow else 0.0
    kept = _MOST_KEPT * n / (1 + (drift / (_DRIFT_DOWN if drift > 0 else _DRIFT_UP)) ** 2)
    # A rising shape means a body of another kind, which ends somewhere; the later steps find where.
    kept = max(kept, fewest, min(0.03 * n, 2 * math.sqrt(n)) if drift > 0 else 0.1 * n)

    joined = _above_join(top, capped, fewest)
    has_join = joined < kept
    kept = min(kept, joined)

    counts = [kept / _LADDER_STEP**step for step in range(1 + int(math.log(kept / fewest, _LADDER_STEP)))]
    ladder = [trial for count in counts if (trial := _try(top, capped, count))]
    # Where ties or caps leave nothing to fit that high, the threshold must come down.
    ladder = ladder or [trial for count in (1.5 * kept, 3 * kept, n) if (trial := _try(top, capped, count))][:1]
    if not ladder:
        raise FitError(Message("no_threshold", count=n, distinct=len(np.unique(claims))))
    ladder = [trial for trial in ladder if not _ends_by_chance(trial, ladder[0], top, capped)]
    stable = [trial for trial in ladder if all(abs(trial.drift_to(other)) < _UNSTABLE for other in ladder)]
    # Rounded amounts fail a test of fit at every threshold; stability alone then decides.
    chosen = next((trial for trial in stable if trial.misfit < _MISFIT), stable[0])

    if chosen is not ladder[0]:
        code = "threshold_raised"
    elif has_join:
        code = "threshold_join"
    elif kept == fewest:
        code = "threshold_few"
    else:
        code = "threshold_drift" if abs(drift) > 2 else "threshold_steady"
    chosen = _above_any_heap(chosen, top, capped, fewest)
    reason = Message(code, threshold=chosen.threshold, count=chosen.exceedances, share=chosen.exceedances / n)
    return ThresholdChoice(chosen.threshold, chosen.exceedances, reason, sensitivity(top, chosen, capped))


def _with_room_below_caps(capped: BoolArray, fewest: int) -> int:
    """The fewest claims, from `fewest` up, of which few are capped. A sliver under a common cap tells no shape."""
    counts = np.arange(1, len(capped) + 1)
    enough = (np.cumsum(capped) <= _MOST_CAPPED * counts) & (counts >= fewest)
    return int(min(counts[enough].min(initial=len(capped)), max(len(capped) // 2, fewest)))


def _above_any_heap(trial: _Trial, top: FloatArray, capped: BoolArray, fewest: int) -> _Trial:
    """The fit from a heap of round amounts that lies just above the trial's threshold, if enough claims exceed it."""
    k = trial.exceedances
    heap = heap_at_threshold(top[:k][~capped[:k]], trial.threshold, trial.scale)
    above = 0 if heap is None else int((top > heap).sum())
    return (_try(top, capped, above) if above >= fewest else None) or trial


def _above_join(top: FloatArray, capped: BoolArray, fewest: int) -> float:
    """How many claims to keep for a tail that starts among the largest; infinite if none does."""
    whole = _try(top, capped, min(_MOST_KEPT * len(top), _MOST_SEARCHED_FOR_JOIN))
    if whole is None:
        return math.inf
    k = whole.exceedances
    join = likeliest_join(top[:k], capped[:k], whole.threshold, whole.shape, whole.scale, fewest)
    if join is None or join.evidence < _JOIN_EVIDENCE + 2 * math.log(k / join.above):
        return math.inf
    if join.shape_above < 0 < whole.shape and join.evidence < _END_EVIDENCE:
        return math.inf
    return max(_KEPT_ABOVE_JOIN * join.above, fewest)


def _ends_by_chance(high: _Trial, low: _Trial, top: FloatArray, capped: BoolArray) -> bool:
    """Whether the tail has an end only above the higher threshold, on claims that the lower fit explains well enough.

    The few largest claims of a heavy tail often lie close together. An end read into that hides all larger claims.
    """
    if not high.shape < 0 < low.shape:
        return False
    excesses, censored = top[: high.exceedances] - high.threshold, capped[: high.exceedances]
    own = log_likelihood(excesses, censored, high.shape, high.scale)
    inherited = log_likelihood(excesses, censored, low.shape, low.scale + low.shape * (high.threshold - low.threshold))
    return 2 * (own - inherited) < _END_EVIDENCE


def sensitivity(claims: FloatArray, used: GPDFit | _Trial, censored: BoolArray) -> pd.DataFrame:
    """The fit that is `used`, and refits with from a quarter to four times its exceedances, a row a threshold."""
    order, columns = np.argsort(-claims), ["threshold", "exceedances", "shape", "scale"]
    counts = (used.exceedances * share for share in (4, 2, 1.4, 0.7, 0.5, 0.25))
    trials = (_try(claims[order], censored[order], count) for count in counts if 10 <= count < len(claims))
    fits = [used, *(trial for trial in trials if trial and trial.exceedances != used.exceedances)]
    rows = sorted(tuple(getattr(fit, name) for name in columns) for fit in fits)
    table = pd.DataFrame(rows, columns=columns)
    reach = grow(table["shape"].to_numpy(float), np.log(table["exceedances"].to_numpy(float)))
    table = table.assign(one_in_n=table["threshold"] + table["scale"] * reach)
    return table.drop_duplicates("threshold", ignore_index=True)


def misfit(excesses: FloatArray, shape: float, scale: float) -> float:
    """The Anderson-Darling statistic of increasing excesses against a GPD."""
    reduced = shrink(shape, excesses / scale).clip(1e-9, 30)
    return float(anderson_darling(np.log(-np.expm1(-reduced)), -reduced))


def threshold_keeping(top: FloatArray, count: float) -> float:
    """The highest claim that at least `count` of the descending claims exceed, or else the smallest claim."""
    below = np.searchsorted(-top, -top[min(max(round(count), 1), len(top)) - 1], side="right")
    return float(top[min(below, len(top) - 1)])


def _try(top: FloatArray, capped: BoolArray, count: float) -> _Trial | None:
    """Fit a GPD to about the `count` largest claims. None if too few distinct uncapped amounts are among them."""
    threshold = threshold_keeping(top, count)
    k = int(np.searchsorted(-top, -threshold))
    excesses, censored = top[:k] - threshold, capped[:k]
    if len(np.unique(excesses[~censored])) < (_FEWEST_BESIDE_CAPPED if 2 * censored.sum() > k else 3):
        return None
    shape, scale = (float(value[0]) for value in maximise(excesses[None], censored[None]))
    return _Trial(threshold, k, shape, scale, 0.0 if censored.any() else misfit(excesses[::-1], shape, scale))
