"""The figures of a candidate. results.json, the tables, the workbook and the app all read this list."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from evt.core.amounts import Unit
from evt.core.messages import Message
from evt.retention.objectives import merit
from evt.retention.year import ProgrammeYear


@dataclass(frozen=True)
class Metric:
    """A figure of a programme's year. `name` is its key in results.json and its column in the tables.

    A `headline` metric also stands on the report's first page. Without a `label`, its column is headed by the message
    `col_<name>` and its row on the first page by `row_<name>`.
    """

    name: str
    unit: Unit
    of: Callable[[ProgrammeYear], float]
    headline: bool = False
    label: Message | str = ""


def _reinsurance_cost(year: ProgrammeYear) -> float:
    """What the reinsurers expect to gain: their premiums, less commissions and recoveries."""
    return math.fsum(
        cover.price.premium + cover.reinstatement_premium - cover.price.commission - cover.recoveries.mean
        for cover in year.priced.covers
    )


def _return_on_capital(year: ProgrammeYear) -> float:
    return year.expected_result / year.required_capital if year.required_capital > 0 else math.nan


def _cost_of_capital_relief(year: ProgrammeYear) -> float:
    """The expected cost of the reinsurance over the required capital that it saves; NaN if it saves none.

    Cover pays for itself where this is below the cost of capital.
    """
    saved = year.gross_capital - year.required_capital
    return _reinsurance_cost(year) / saved if saved > 0 and year.choice.programme else math.nan


METRICS = [
    Metric("retention", "money", lambda year: year.kept.retention, headline=True),
    Metric("indexed_retention", "money", lambda year: year.kept.indexed_retention, headline=True),
    Metric("largest_net_claim", "money", lambda year: year.kept.largest, headline=True),
    Metric("net_mean", "money", lambda year: year.priced.net_mean),
    Metric("net_mean_error", "money", lambda year: year.priced.error),
    Metric("net_sd", "money", lambda year: year.priced.net_sd),
    Metric("reinsurance_premium", "money", lambda year: math.fsum(c.price.premium for c in year.priced.covers)),
    Metric("reinstatement_premium", "money", lambda year: year.priced.reinstatement_premium),
    Metric("commission", "money", lambda year: math.fsum(c.price.commission for c in year.priced.covers)),
    Metric("reinsurance_outlay", "money", lambda year: year.outlay, headline=True),
    Metric("reinsurance_cost", "money", _reinsurance_cost, headline=True),
    Metric("expected_result", "money", lambda year: year.expected_result, headline=True),
    Metric("positive_result", "percent", lambda year: year.positive_result),
    Metric("required_capital", "money", lambda year: year.required_capital, headline=True),
    Metric("ruin_probability", "percent", lambda year: year.ruin_probability, headline=True),
    Metric(
        "ruin_probability_error",
        "percent",
        lambda year: year.risk.ruin_error(year.ruin_probability, year.account.capital),
    ),
    Metric("ruin_probability_upper", "percent", lambda year: year.ruin_probability_upper, headline=True),
    Metric("value", "money", lambda year: year.economic_profit, headline=True),
    Metric("value_error", "money", lambda year: year.economic_profit_error),
    Metric("merit", "number", merit),
    Metric("one_risk", "money", lambda year: year.kept.one_risk, headline=True),
    Metric("combined_ratio", "percent", lambda year: year.combined_ratio(year.expected_result)),
    Metric("result_1_in_10", "money", lambda year: year.result_below(1 / 10)),
    Metric("result_1_in_20", "money", lambda year: year.result_below(1 / 20)),
    Metric("result_1_in_200", "money", lambda year: year.result_below(1 / 200)),
    Metric("result_tvar", "money", lambda year: year.mean_result_below(1 / 200)),
    Metric("return_on_capital", "percent", _return_on_capital),
    Metric("cost_of_capital_relief", "percent", _cost_of_capital_relief),
]
