"""The lines of an account, side by side."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from evt.study.findings import Projected, ProjectedLine, Reviewed
from evt.study.stages.projection import LEVELS


def line_records(found: Reviewed) -> list[dict[str, Any]]:
    """The figures of each named line under the featured choice. Catastrophe tables in no line count as one more."""
    featured, allocation = found.decision.featured, found.review.allocation
    if featured is None or allocation is None:
        return []
    records = []
    for position, name in featured.choice.written[: len(featured.lines)]:
        section, line = found.account.lines[position], featured.lines[position]
        option = featured.choice.options[position]
        record = {
            "name": name,
            "programme": option.name,
            "terms": option.terms,
            "retention": line.kept.retention if section.model.largest_claim else math.nan,
            "largest_net_claim": line.kept.largest,
            "premium": section.engine.premium,
            "reinsurance_outlay": line.priced.outlay,
            "expected_result": allocation.results[position],
            "allocated_capital": allocation.capital[position],
            "capital_alone": allocation.alone[position],
        }
        records.append(record)
    return records


def account_table(found: Reviewed) -> pd.DataFrame:
    table, featured = pd.DataFrame(line_records(found)), found.decision.featured
    if featured is None or table.empty:
        return table
    options = [featured.choice.options[position] for position, _ in featured.choice.written[: len(table)]]
    words = [option.words(found.study.language) for option in options]
    return table.assign(terms=words).drop(columns="programme").rename(columns={"name": "line"})


def line_parts(found: Projected) -> pd.DataFrame:
    """The mean and standard deviation of each line's gross yearly claims, and its share of the total mean."""
    lines = found.gross_nominal.lines
    rows = [
        {"part": name, "mean": lines[position].priced.net_mean, "sd": lines[position].priced.net_sd}
        for position, name in found.gross_nominal.choice.written[: len(lines)]
    ]
    return pd.DataFrame(rows).assign(share=lambda table: table["mean"] / table["mean"].sum())


def gross_quantiles(found: Projected) -> dict[float, float]:
    return dict(zip(LEVELS, found.gross_nominal.outcome.cost.isf(1 - np.array(LEVELS)).tolist(), strict=True))


def observed_mean(line: ProjectedLine) -> float | None:
    """The mean of the line's past years, attritional losses included. None if it has no past years."""
    past, attritional = line.checks.past, line.projection.fit.attritional
    return past.observed_mean + (attritional.average if attritional else 0.0) if past else None


def projection_record(found: Projected) -> dict[str, Any]:
    """The projection of a study with [[lines]]. A key that belongs to one fit is empty; each line's own run has it."""
    lines, gross, quantiles = found.lines, found.gross_nominal.priced, gross_quantiles(found)
    fits = [line.projection.fit for line in lines]
    bases = {line.projection.options.basis for line in lines}
    observed = [observed_mean(line) for line in lines]
    levels = {"median": quantiles[0.5], "one_in_10": quantiles[0.9], "one_in_200": quantiles[0.995]}
    return {
        "mean": gross.net_mean,
        "sd": gross.net_sd,
        "quantiles": quantiles,
        "observed_mean": sum(math.nan if mean is None else mean for mean in observed),
        "basis": bases.pop() if len(bases) == 1 else None,
        "frequency": {
            "family": None,
            "mean": sum(fit.large_losses.claims_a_year for fit in fits if fit.has_claims),
            "variance": None,
            "dispersion_p_value": None,
        },
        "events_a_year": found.account.sections[-1].model.events_a_year,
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
