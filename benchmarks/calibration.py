"""Does a recommendation at 90% confidence truly meet its ruin target 90% of the time?

Each listing is ten years drawn from a known portfolio and put through the default pipeline: automatic threshold and
frequency, the default programmes, assumed prices. The chosen candidate, at the prices it was given, is then judged by
the true model. Prints the table of docs/validation.md. Usage: calibration.py [listings for each row]
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import evt
from evt.execution import using
from evt.messages import Remarks
from evt.projection.engines.lattice import LatticeYear
from evt.retention.decision import best_of, quick_choice
from evt.study import pipeline
from evt.study.stages.search import plan_search

YEARS, TARGET, COST_OF_CAPITAL = 10, 0.005, 0.10
LAWS = {
    "GPD 0.2": {"family": "gpd", "shape": 0.2, "scale": 1, "location": 1},
    "GPD 0.5": {"family": "gpd", "shape": 0.5, "scale": 1, "location": 1},
    "GPD 0.8": {"family": "gpd", "shape": 0.8, "scale": 1, "location": 1},
    "Lognormal": {"family": "lognormal", "mu": 0, "sigma": 1.5},
}
SIZES = (100, 500, 2000)


@cache
def portfolio(name, size):
    """The true model, and a company whose capital is half of what its best programme needs, so that the
    target binds.
    """
    stated = evt.Study(model={"frequency": {"mean": size / YEARS}, "severity": LAWS[name]})
    model = evt.project(stated)._findings.projection.fit.model
    mean = model.mean()
    premium = (
        mean + 0.6 * (LatticeYear.of(model, ()).isf(np.array([0.05]))[0] - mean) + 0.3 * mean * (name == "GPD 0.8")
    )
    rich = pipeline.recommend(evt.with_settings(stated, {"company": {"premium": premium, "capital": 1000 * premium}}))
    return model, {"premium": premium, "capital": rich.decision.recommended.required_capital / 2}, {}


def truth(candidate, name, size):
    """The true ruin probability and value of a candidate at its own prices."""
    model, company, known = portfolio(name, size)
    key = repr(candidate.priced.programme)
    if key not in known:
        year = LatticeYear.of(model, candidate.priced.programme)
        known[key] = year, year.mean_and_sd()[0], year.isf(np.array([TARGET]))[0]
    (year, mean, worst), income = known[key], candidate.priced.income
    return year.sf(np.array([company["capital"] + income]))[0], income - mean - COST_OF_CAPITAL * max(worst - income, 0)


def one_listing(case):
    name, size, number = case
    model, company, _ = portfolio(name, size)
    rng = np.random.default_rng([size, number, list(LAWS).index(name)])
    year = np.repeat(2015 + np.arange(YEARS), rng.poisson(size / YEARS, YEARS))
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "claims.csv"
        pd.DataFrame({"year": year, "amount": model.plain_severity.size.rvs(len(year), rng)}).to_csv(file, index=False)
        study = evt.load_study(file, {"company": company, "seed": number, "model.stress": []})
        # The pipeline's own stages, but uncertainty is applied only until a candidate stands: the same choice, sooner.
        projection = evt.project(study)._findings.projection
        if projection.fit.model.unbounded_shape >= 1:
            return {}
        search = plan_search(study, projection, Remarks())
        fitted = search.assessor.as_fitted([option for option in search.options if option.source.recommend])
        choices = {
            "prudent": quick_choice(search.assessor, fitted),
            "best_fit": best_of(c for c in fitted if c.feasible),
        }
        if number == 0:
            whole = pipeline.recommend(study).decision.recommended
            assert (whole and whole.option.terms) == (choices["prudent"] and choices["prudent"].option.terms)
    best = max(
        (value for ruin, value in (truth(each, name, size) for each in fitted) if ruin <= TARGET), default=np.nan
    )
    row = {}
    for rule, choice in choices.items():
        if choice:
            ruin, value = truth(choice, name, size)
            row |= {f"{rule}_safe": float(ruin <= TARGET), f"{rule}_lost": (best - value) / company["premium"]}
    return row


def alone(case):
    with threadpool_limits(1), using(InTurn()):
        return one_listing(case)


class InTurn:
    map = staticmethod(map)


if __name__ == "__main__":
    listings = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    print("| Claims law | Claims | Recommends | Truly safe | Best fit: truly safe | Value given up |")
    print("|---" * 6 + "|")
    with ProcessPoolExecutor() as pool:
        for name in LAWS:
            for size in SIZES:
                rows = pd.DataFrame(pool.map(alone, [(name, size, number) for number in range(listings)], chunksize=5))
                safe = rows["prudent_safe"].mean()
                shown = f"{safe:.1%}" if 0.87 <= safe <= 0.97 else f"**{safe:.1%}**"
                lost = rows.loc[rows["prudent_safe"] == 1, "prudent_lost"].median()
                made, naive = rows["prudent_safe"].notna().mean(), rows["best_fit_safe"].mean()
                print(f"| {name} | {size:,} | {made:.0%} | {shown} | {naive:.1%} | {lost:.1%} |", flush=True)
