"""The gross-to-net account of next year: on average, and in a bad year."""

import math

import numpy as np
import pandas as pd

from evt.core.amounts import Unit
from evt.core.arrays import FloatArray
from evt.retention.year import ProgrammeYear
from evt.study.findings import Decided

BAD_YEARS = {"one_in_10": 10, "one_in_20": 20, "one_in_200": 200}
RATIOS = ("gross_loss_ratio", "gross_combined_ratio", "net_loss_ratio", "combined_ratio", "solvency_ratio")


def unit_of_item(item: str) -> Unit:
    return "percent" if item in RATIOS else "money"


def gross_to_net(found: Decided) -> pd.DataFrame:
    """A row for each `item`, and a column for the `mean` and each of `BAD_YEARS`. Empty without a premium.

    In a bad year the gross claims and the net result are each at their own return period. The recoveries are what
    lies between them, so they are net of any reinstatement premium or sliding price beyond the expected one.
    """
    account, candidate = found.account, found.decision.featured or found.decision.gross
    if math.isnan(account.premium) or math.isinf(found.gross.priced.net_mean):
        return pd.DataFrame()
    year, chances = found.decision.evaluator.year_of(candidate), [1 / years for years in BAD_YEARS.values()]
    claims = np.append(found.gross.priced.net_mean, found.gross.outcome.cost.isf(np.array(chances)))
    result = np.array([candidate.expected_result, *(year.result_below(chance) for chance in chances)])
    premium, expenses, figures = account.premium, account.premium * account.engine.expenses, candidate.figures
    ceded, gross_result = figures["reinsurance_premium"] + figures["reinstatement_premium"], premium - expenses - claims
    recoveries = (result - gross_result + ceded - figures["commission"]) * bool(candidate.choice.programme)
    net_premium = premium - ceded if premium > ceded else math.nan
    items = {
        "premium": premium,
        "expenses": expenses,
        "claims": claims,
        "gross_result": gross_result,
        "ceded_premium": ceded,
        "commission": figures["commission"],
        "recoveries": recoveries,
        "result": result,
        "gross_loss_ratio": claims / premium,
        "gross_combined_ratio": 1 - gross_result / premium,
        "net_loss_ratio": (claims - recoveries) / net_premium,
        "combined_ratio": 1 - result / net_premium,
        **_capital_left(year, candidate.expected_result, chances),
    }
    return pd.DataFrame(items, ["mean", *BAD_YEARS]).T.dropna(how="all").rename_axis("item").reset_index()


def _capital_left(year: ProgrammeYear, mean_result: float, chances: list[float]) -> dict[str, FloatArray]:
    """The capital at the year's end, after the company's other risks too, and its ratio to the requirement."""
    left = year.account.capital + np.array([mean_result, *(-year.capital_lost(chance) for chance in chances)])
    return {"capital": left, "solvency_ratio": left / (year.account.company.solvency_requirement or math.nan)}
