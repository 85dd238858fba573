"""Writes the synthetic account: the claims of three lines, and an earthquake table that hits two of them.

Usage: make_account.py [folder]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

YEARS = range(2016, 2026)
# Claims a year, then the shape and the scale of their Lomax law, the largest possible claim, and inflation.
LINES = {
    "Motor": (220, 3.5, 250e3, 20e6, 0.05),
    "Property": (90, 2.2, 400e3, 80e6, 0.03),
    "Liability": (40, 1.9, 400e3, 50e6, 0.04),
}
SHARED_SHOCK = 0.04  # the deviation of a year's number of claims that all lines have in common
EVENTS, EVENTS_A_YEAR = 600, 0.25
EXPOSED = {"Property": (4000e6, 1.0), "Motor": (900e6, 0.35)}  # the value exposed, and its relative damage


def claims(rng):
    rows = []
    for year in YEARS:
        shock = rng.lognormal(0, SHARED_SHOCK)
        for line, (count, shape, scale, most, inflation) in LINES.items():
            amounts = stats.lomax(shape, scale=scale).rvs(rng.poisson(count * shock), rng).clip(max=most)
            days = pd.Timestamp(year, 1, 1) + pd.to_timedelta(rng.integers(365, size=len(amounts)), unit="D")
            amounts = np.ceil(amounts * (1 + inflation) ** (year - YEARS[-1] - 1))
            rows.append(pd.DataFrame({"Date": days, "Line": line, "Incurred": amounts.astype(int)}))
    return pd.concat(rows).sort_values("Date", kind="stable")


def earthquakes(rng):
    """Each step of magnitude is rarer and dearer than the last."""
    magnitude, distance = rng.uniform(0, 3, EVENTS), rng.lognormal(0, 0.6, EVENTS)
    rates = 10 ** (-0.8 * magnitude)
    rows = []
    for line, (exposed, damage) in EXPOSED.items():
        mean = exposed * damage * np.minimum(4e-4 * 10 ** (0.85 * magnitude) / distance, 0.25)
        figures = {"PERSPVALUE": mean, "STDDEVI": 0.25 * mean, "STDDEVC": 0.35 * mean, "EXPVALUE": exposed}
        events = {
            "EVENTID": 1000 + np.arange(EVENTS),
            "LINE": line,
            "RATE": (EVENTS_A_YEAR * rates / rates.sum()).round(9),
        }
        rows.append(pd.DataFrame(events | figures).astype(dict.fromkeys(figures, int)))
    return pd.concat(rows)


if __name__ == "__main__":
    folder, generator = (
        Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "account",
        np.random.default_rng(17),
    )
    folder.mkdir(exist_ok=True)
    claims(generator).to_csv(folder / "claims.csv", index=False, lineterminator="\n")
    earthquakes(generator).to_csv(folder / "earthquake.csv", index=False, lineterminator="\n")
