"""Each function takes the result of `evt.run` and returns a matplotlib figure of a table in `result.tables()`."""

from evt.report.figures.catastrophes import catastrophes
from evt.report.figures.decision import frontier, retention, sensitivity
from evt.report.figures.options import options
from evt.report.figures.prices import price_curve
from evt.report.figures.programme import structure, towers
from evt.report.figures.risk import back_test, risk_profile, ruin, sample_paths, technical_result
from evt.report.figures.tail import block_maxima, estimators, fit_check, mean_excess, qq, return_levels, stability

__all__ = [
    "back_test", "block_maxima", "catastrophes", "estimators", "fit_check", "frontier", "mean_excess", "options",
    "price_curve", "qq", "retention", "return_levels", "risk_profile", "ruin", "sample_paths", "sensitivity",
    "stability", "structure", "technical_result", "towers",
]  # fmt: skip
