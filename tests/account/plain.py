"""An account drawn claim by claim, with numpy and scipy alone."""

import numpy as np
import pandas as pd
from scipy import stats


def random_events(rng, count, size):
    mean = size * rng.lognormal(0, 0.8, count)
    figures = {
        "PERSPVALUE": mean,
        "STDDEVI": 0.2 * mean,
        "STDDEVC": 0.3 * mean,
        "EXPVALUE": mean * rng.uniform(3, 30, count),
    }
    return pd.DataFrame({"EVENTID": np.arange(count) + 1, **figures})


def draw_events(rates, years, rng):
    """Each event's year, its row, and how bad it is for its size."""
    counts = rng.poisson(np.asarray(rates) * years)
    row = np.repeat(np.arange(len(counts)), counts)
    return rng.integers(years, size=len(row)), row, rng.random(len(row))


def event_losses(table, row, level):
    rows = table.set_index("EVENTID").reindex(row + 1)
    mean, sd, exposure = rows["PERSPVALUE"], rows["STDDEVI"] + rows["STDDEVC"], rows["EXPVALUE"]
    m = mean / exposure
    a = (1 - m) * (mean / sd) ** 2 - m
    return np.nan_to_num(exposure.to_numpy() * stats.beta.ppf(level, a, a * (1 - m) / m))


def draw_claims(models, correlation, years, rng):
    """For each line, each claim's year and amount. Whole years are dealt out so that their totals are correlated."""
    linear = 2 * np.sin(np.pi * correlation / 6)
    matrix = np.full((len(models), len(models)), linear) + (1 - linear) * np.eye(len(models))
    scores, lines = rng.multivariate_normal(np.zeros(len(models)), matrix, years).T, []
    for model, score in zip(models, scores, strict=True):
        law, year = model["severity"], np.repeat(np.arange(years), rng.poisson(model["frequency"]["mean"], years))
        amount = stats.genpareto(law["shape"], 0, law["scale"]).rvs(len(year), rng).clip(max=model["maximum_loss"])
        dealt = np.empty(years, int)
        dealt[np.argsort(np.bincount(year, amount, years))] = np.argsort(score)
        lines.append((dealt[year], amount))
    return lines


def layer(treaty, premium, year, amounts, years):
    """What it pays in each year, less reinstatement premiums."""
    limit, rates = treaty["limit"], treaty.get("reinstatements")
    asked = np.bincount(year, np.clip(amounts - treaty["priority"], 0, limit), years)
    if rates is None:
        return asked
    paid = np.minimum(asked, (len(rates) + 1) * limit)
    return paid - sum(rate * premium * np.clip(paid / limit - n, 0, 1) for n, rate in enumerate(rates))
