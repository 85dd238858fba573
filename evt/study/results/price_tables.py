"""The prices behind the answer, as tables."""

import math

import numpy as np
import pandas as pd

from evt.core.messages import Message
from evt.reinsurance.programme import describe
from evt.study.findings import Decided, Reviewed

_CURVE_POINTS, _BEYOND = 60, 3  # a curve is tabulated this many times beyond its outermost layers


def markets_table(found: Reviewed) -> pd.DataFrame:
    """The choice in a soft market, at the prices assumed, and in a hard one."""
    markets, language = found.review.markets, found.study.language
    if not markets:
        return pd.DataFrame()
    rows = []
    for name, choice in {"soft": markets["soft"], "usual": found.decision.recommended, "hard": markets["hard"]}.items():
        figures = (choice.retention, choice.priced.outlay, choice.value) if choice else (math.nan,) * 3
        terms = choice.choice.words(language) if choice else Message("none_feasible")
        rows.append((Message(f"market_{name}"), terms, *figures))
    return pd.DataFrame(rows, columns=["market", "terms", "retention", "reinsurance_outlay", "value"])


def quotes_table(found: Decided) -> pd.DataFrame:
    """The quoted layers of each kind whose curve priced another, and the featured layers that it priced.

    Quotes price only their own line, so with several lines each has this table in its stand-alone run.
    """
    plan, decision, language = found.plans[0], found.decision, found.study.language
    assumed = {c.treaty.type for each in decision.candidates for c in each.priced.covers if c.price.assumptions}
    used = assumed & set(plan.engine.market.curves) if found.account.is_one_line else set()
    rows = [
        (each.treaty, True, each.quote.loss_on_line, each.quote.rate_on_line)
        for each in plan.quoted
        if each.treaty.type in used
    ]
    for cover in decision.featured.priced.covers if decision.featured else ():
        if cover.price.assumptions and cover.treaty.type in used and (line := cover.treaty.line_size):
            rows.append((cover.treaty, False, cover.recoveries.mean / line, cover.outlay / line))
    worded = [(treaty.type, describe((treaty,), language), *figures) for treaty, *figures in rows]
    return pd.DataFrame(worded, columns=["type", "terms", "quoted", "loss_on_line", "rate_on_line"])


def price_curve_table(found: Decided, quotes: pd.DataFrame) -> pd.DataFrame:
    market, rows = found.plans[0].engine.market, []
    for kind, losses in quotes[quotes["loss_on_line"] > 0].groupby("type", sort=False)["loss_on_line"]:
        grid = np.geomspace(losses.min() / _BEYOND, losses.max() * _BEYOND, _CURVE_POINTS)
        hits = np.unique(np.append(grid, losses))
        rows += [(kind, *pair) for pair in zip(hits, market.curves[kind].rate(hits), strict=True)]
    return pd.DataFrame(rows, columns=["type", "loss_on_line", "rate_on_line"])


def quoted_table(found: Reviewed) -> pd.DataFrame:
    """Every cover with a firm price: those of each line, and then those over all lines."""
    if found.account.is_one_line:
        return found.review.quoted
    tables = [run.review.quoted.assign(line=name) for name, run in found.stand_alone.items()]
    tables = [table for table in (*tables, found.review.quoted) if len(table)]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
