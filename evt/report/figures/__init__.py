"""Each function returns a matplotlib figure.

Those of the tail take plain amounts, a claims table, a fit or a result. The others take the result of `evt.run`, and
draw a table of `result.tables()`.
"""

from evt.report.figures.catastrophes import catastrophes
from evt.report.figures.decision import frontier, retention, sensitivity
from evt.report.figures.fit import block_maxima, diagnostics, fit_check, return_levels
from evt.report.figures.options import options
from evt.report.figures.prices import layer_prices, price_curve
from evt.report.figures.programme import structure, towers
from evt.report.figures.risk import back_test, risk_profile, ruin, sample_paths, technical_result
from evt.report.figures.tail import estimators, mean_excess, qq, stability

__all__ = [
    "back_test", "block_maxima", "catastrophes", "diagnostics", "estimators", "fit_check", "frontier", "layer_prices",
    "mean_excess", "options", "price_curve", "qq", "retention", "return_levels", "risk_profile", "ruin", "sample_paths",
    "sensitivity", "stability", "structure", "technical_result", "towers",
]  # fmt: skip
