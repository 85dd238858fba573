"""The lines of an account, side by side."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from evt.retention.account.decision import choice_of
from evt.study.account.findings import AccountProjected, AccountReviewed
from evt.study.stages.projection import LEVELS


def line_records(found: AccountReviewed) -> list[dict[str, Any]]:
    """Each line under the featured choice. The study's own catastrophe tables count as one more."""
    featured, shares = found.decision.featured, found.shares
    if featured is None or shares is None:
        return []
    records = []
    for position, (line, option) in enumerate(zip(found.account.lines, choice_of(featured), strict=False)):
        priced, kept, _ = line.measured([option])[0]
        records.append(
            {
                "name": line.name,
                "programme": option.name,
                "terms": option.terms,
                "retention": kept.retention if line.assessor.model.largest_claim else math.nan,
                "largest_net_claim": kept.largest,
                "premium": line.assessor.engine.premium,
                "reinsurance_outlay": priced.outlay,
                "expected_result": shares.results[position],
                "allocated_capital": shares.capital[position],
                "capital_alone": shares.alone[position],
            }
        )
    return records


def account_table(found: AccountReviewed) -> pd.DataFrame:
    table, featured = pd.DataFrame(line_records(found)), found.decision.featured
    if featured is None or table.empty:
        return table
    words = [option.words(found.study.language) for option in choice_of(featured)[:-1]]
    return table.assign(terms=words).drop(columns="programme").rename(columns={"name": "line"})


def line_parts(found: AccountProjected) -> pd.DataFrame:
    """The gross year of each line."""
    rows = []
    for line in found.bare.lines:
        priced = line.measured(line.options[:1])[0][0]
        rows.append({"part": line.name, "mean": priced.net_mean, "sd": priced.net_sd})
    return pd.DataFrame(rows).assign(share=lambda table: table["mean"] / table["mean"].sum())


def gross_quantiles(found: AccountProjected) -> dict[float, float]:
    return dict(zip(LEVELS, found.gross.outcome.year.isf(1 - np.array(LEVELS)).tolist(), strict=True))


def projection_record(found: AccountProjected) -> dict[str, Any]:
    """The keys of one book's projection. What has no meaning for a sum of lines is in each line's own record."""
    books, gross, quantiles = found.books.values(), found.gross.fitted.priced, gross_quantiles(found)
    fits, bases = [book.projection.fit for book in books], {book.projection.options.basis for book in books}
    observed = [
        book.checks.past.observed_mean + (fit.attritional.average if fit.attritional else 0.0)
        if book.checks.past
        else math.nan
        for book, fit in zip(books, fits, strict=True)
    ]
    levels = {"median": quantiles[0.5], "one_in_10": quantiles[0.9], "one_in_200": quantiles[0.995]}
    return {
        "mean": gross.net_mean,
        "sd": gross.net_sd,
        "quantiles": quantiles,
        "observed_mean": sum(observed),
        "basis": bases.pop() if len(bases) == 1 else None,
        "frequency": {
            "family": None,
            "mean": sum(fit.large_losses.claims_a_year for fit in fits if fit.has_claims),
            "variance": None,
            "dispersion_p_value": None,
        },
        "events_a_year": found.bare.assessor.model.events_a_year,
        "mean_interval": None,
        "models": [{"model": "expected", "mean": gross.net_mean, "sd": gross.net_sd, **levels}],
        "years": [],
        "simulated_share_above_95": None,
        "parts": line_parts(found)[["part", "mean"]].rename(columns={"part": "name"}),
        "trend": dict.fromkeys(("count", "size", "over_past", "sd")),
        "back_test": [],
        "back_test_verdict": None,
        "correlation": asdict(found.correlation),
    }
