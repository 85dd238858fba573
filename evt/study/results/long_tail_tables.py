"""The featured programme at present value and undiscounted, side by side."""

import math

import pandas as pd

from evt.retention.candidates import Candidate
from evt.study.findings import Reviewed

_FIGURES = ("net_mean", "expected_result", "result_1_in_200", "required_capital")


def present_value_table(found: Reviewed) -> pd.DataFrame:
    """A row for each `figure`. Both columns are at the same reinsurance prices. Empty unless the study discounts."""
    featured, nominal = found.decision.featured, found.review.nominal
    if featured is None or nominal is None:
        return pd.DataFrame()

    names = (*_FIGURES, "ruin_probability_upper" if found.account.has_parameter_risk else "ruin_probability")

    def column(candidate: Candidate, gross: float) -> dict[str, float]:
        recoveries = math.fsum(cover.recoveries.mean for cover in candidate.priced.covers)
        return {"gross_mean": gross, "recoveries": recoveries} | {name: candidate.figures[name] for name in names}

    columns = {
        "present_value": column(featured, found.gross.priced.net_mean),
        "nominal": column(nominal, found.gross_nominal.priced.net_mean),
    }
    return pd.DataFrame(columns).rename_axis("figure").reset_index()
