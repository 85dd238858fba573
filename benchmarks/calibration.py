"""Does a recommendation at 90% confidence truly meet its ruin target 90% of the time?

Each listing is ten years drawn from a known portfolio and put through the default pipeline: automatic threshold,
frequency and trend, the default programmes, assumed prices. The chosen candidate, at the prices it was given, is then
judged by the true model of next year. Prints the tables of docs/validation.md.

Without --towers the covers are unlimited and on round amounts, which is many times quicker.

Usage: calibration.py [--towers] [listings for each row [text that a row's name must hold]]
"""

import math
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import evt
from evt.core.execution import using
from evt.core.messages import RemarkLog
from evt.projection.engines.fft import FFTYear
from evt.ruin.year_end import year_end_capital, year_end_ruin
from evt.study import pipeline
from evt.study.findings import ProjectedLine
from evt.study.stages.account import assemble
from evt.study.stages.choice import choose
from evt.study.stages.projection import evidence_of, project_year

YEARS, TARGET, COST_OF_CAPITAL = 10, 0.005, 0.10
LAWS = {
    "GPD 0.2": {"family": "gpd", "shape": 0.2, "scale": 1, "location": 1},
    "GPD 0.5": {"family": "gpd", "shape": 0.5, "scale": 1, "location": 1},
    "GPD 0.8": {"family": "gpd", "shape": 0.8, "scale": 1, "location": 1},
    "Lognormal": {"family": "lognormal", "mu": 0, "sigma": 1.5},
}
TOWERS = "--towers" in sys.argv
ROUND_AND_UNLIMITED = {
    "market": {"unlimited_cover": True, "minimum_rate_on_line": 0, "proportional_margin": 0},
    "decision.refine": False,
}
# With no appetite the answer lies at the edge of what is safe, which is where a wrong confidence would show.
SEARCH = {"appetite": {"one_risk": False, "one_event": False}} | ({} if TOWERS else ROUND_AND_UNLIMITED)
RATIOS = {"family": "lomax", "shape": 1.5, "scale": 0.02}
SUMS_INSURED = np.repeat([10.0, 30, 100, 300, 1000], [400, 300, 200, 80, 20])
EVENT_CLAIMS = 20


@dataclass(frozen=True)
class Portfolio:
    """`claims` and `law` are next year's. The past differs from it by `growth`, `inflation` and what the
    last years have `developed` in size or `reported` in number.
    """

    law: str = "GPD 0.5"
    claims: float = 50
    dispersion: float = 1.0
    events: float = 0.0
    growth: float = 0.0
    inflation: float = 0.0
    developed: tuple = ()
    reported: tuple = ()
    by_risk: bool = False
    horizon: int = 1


STEADY = {f"{law}, {size:,} claims": Portfolio(law, size / YEARS) for law in LAWS for size in (100, 500, 2000)}
MOVING = {
    "Variance of the count twice its mean": Portfolio(dispersion=2),
    "Half an event a year, of 20 claims": Portfolio(events=0.5),
    "4% inflation, not stated": Portfolio(inflation=0.04),
    "Counts growing 4% a year": Portfolio(growth=0.04),
    "Last three years 90%, 75% and 55% developed": Portfolio(developed=(0.9, 0.75, 0.55)),
    "Last three years 90%, 75% and 55% reported": Portfolio(reported=(0.9, 0.75, 0.55)),
    "Damage ratios on 1,000 policies": Portfolio(by_risk=True),
    "A horizon of three years": Portfolio(horizon=3),
}


def policy_file(folder):
    file = Path(folder) / "policies.csv"
    pd.DataFrame({"policy": range(len(SUMS_INSURED)), "sum insured": SUMS_INSURED}).to_csv(file, index=False)
    return {"policies.file": file}


@cache
def company_of(portfolio):
    """The true model, and a company whose capital is half of what its best programme needs, so that the
    target binds.
    """
    count = {"mean": portfolio.claims}
    if portfolio.dispersion > 1:
        count |= {"family": "negative_binomial", "variance": portfolio.dispersion * portfolio.claims}
    settings = {"model.frequency": count, "model.severity": LAWS[portfolio.law], "decision.horizon": portfolio.horizon}
    if portfolio.events:
        settings["model.events"] = {"frequency": portfolio.events, "claims": EVENT_CLAIMS}
    with tempfile.TemporaryDirectory() as folder:
        if portfolio.by_risk:
            settings |= policy_file(folder) | {"model.severity": RATIOS, "model.basis": "independent_damage_ratio"}
        stated = evt.with_settings(evt.Study(), settings | SEARCH)
        model = evt.project(stated)._findings.lines[0].projection.fit.model
        mean = model.mean()
        premium = mean + 0.6 * (FFTYear.of(model, ()).isf(np.array([0.05]))[0] - mean)
        premium += 0.3 * mean if portfolio.law == "GPD 0.8" else 0.0
        rich = pipeline.recommend(
            evt.with_settings(stated, {"company": {"premium": premium, "capital": 1e3 * premium}})
        )
    return model, {"premium": premium, "capital": rich.decision.recommended.required_capital / 2}, {}


def truth(candidate, portfolio):
    """The true ruin probability and value of a candidate at its own prices."""
    model, company, known = company_of(portfolio)
    key = repr(candidate.priced.steady)
    if key not in known:
        year = FFTYear.of(model, candidate.priced.steady)
        known[key] = year, year.mean_and_sd()[0]
    (year, mean), income = known[key], candidate.priced.income
    ruin = year_end_ruin(year, income, company["capital"], portfolio.horizon)
    if ruin > TARGET:
        return ruin, math.nan
    return ruin, income - mean - COST_OF_CAPITAL * year_end_capital(year, income, TARGET, portfolio.horizon)


def last_years(shares):
    return np.append(np.ones(YEARS - len(shares)), shares)


def draw_listing(portfolio, rng):
    ahead = np.arange(YEARS, 0, -1)  # years from each past one to the next
    mean = (portfolio.claims - portfolio.events * EVENT_CLAIMS) / (1 + portfolio.growth) ** ahead
    mean = mean * last_years(portfolio.reported)
    if portfolio.dispersion > 1:
        mean = rng.gamma(mean / (portfolio.dispersion - 1), portfolio.dispersion - 1)
    year = np.repeat(np.arange(YEARS), rng.poisson(mean))
    listing = pd.DataFrame({"year": year})
    if portfolio.events:
        when = np.repeat(np.arange(YEARS), rng.poisson(portfolio.events, YEARS))
        event = np.repeat(np.arange(len(when)), 2 + rng.poisson(EVENT_CLAIMS - 2, len(when)))
        listing = pd.concat([listing, pd.DataFrame({"year": when[event], "event": [f"E{n}" for n in event]})])
    law = evt.Study(model={"severity": RATIOS if portfolio.by_risk else LAWS[portfolio.law]}).model.severity.law()
    amount = law.rvs(len(listing), rng)
    if portfolio.by_risk:
        listing["policy"] = rng.integers(len(SUMS_INSURED), size=len(listing))
        amount = np.minimum(amount, 1) * SUMS_INSURED[listing["policy"]]
    level = last_years(portfolio.developed) / (1 + portfolio.inflation) ** ahead
    return listing.assign(amount=amount * level[listing["year"]], year=2015 + listing["year"])


def decision_of(study):
    """The pipeline's own stages, without the checks of the projection."""
    found = pipeline.fit_tail(pipeline.read(study))
    projection = project_year(evidence_of(study, found.inputs, found.tail, RemarkLog()), study, RemarkLog())
    line = ProjectedLine(**vars(found), projection=projection, checks=None)
    return choose(assemble(line, [line]), {}).decision


def one_listing(case):
    portfolio, trend, number = case
    _, company, _ = company_of(portfolio)
    rng = np.random.default_rng([round(YEARS * portfolio.claims), number, list(LAWS).index(portfolio.law)])
    settings = {"company": company, "seed": number, "model.stress": [], "model.trend": trend}
    settings["claims.reporting_threshold"] = 0  # these books are whole, though some laws start at 1
    with tempfile.TemporaryDirectory() as folder, using(InTurn()):
        draw_listing(portfolio, rng).to_csv(file := Path(folder) / "claims.csv", index=False)
        settings |= policy_file(folder) if portfolio.by_risk else {}
        study = evt.load_study(file, settings | SEARCH | {"decision.horizon": portfolio.horizon})
        decision = decision_of(study)
        if decision.evaluator.account.lacks_a_mean:
            return {}
        fitted, choices = decision.candidates, {"adverse": decision.recommended, "best_fit": decision.best_fit}
        row = {f"{rule}_safe": float(truth(each, portfolio)[0] <= TARGET) for rule, each in choices.items() if each}
        if row.get("adverse_safe"):
            best = np.nanmax([truth(each, portfolio)[1] for each in fitted if each.choice.recommend])
            row["lost"] = (best - truth(choices["adverse"], portfolio)[1]) / company["premium"]
    return row


class InTurn:
    map = staticmethod(map)


def table(pool, portfolios, trend, goal, listings):
    print(
        f"\n| Trend {trend} | Recommends | Truly safe | Best fit: truly safe | Profit given up |\n" + "|---" * 5 + "|"
    )
    for name, portfolio in portfolios.items():
        cases = [(portfolio, trend, number) for number in range(listings)]
        rows = pd.DataFrame(
            pool.map(one_listing, cases, chunksize=5), columns=["adverse_safe", "best_fit_safe", "lost"]
        )
        made, safe, naive = (
            rows["adverse_safe"].notna().mean(),
            rows["adverse_safe"].mean(),
            rows["best_fit_safe"].mean(),
        )
        shown = f"{safe:.1%}" if goal[0] <= safe <= goal[1] else f"**{safe:.1%}**"
        print(f"| {name} | {made:.0%} | {shown} | {naive:.1%} | {rows['lost'].median():.1%} |", flush=True)


if __name__ == "__main__":
    arguments = [each for each in sys.argv[1:] if each != "--towers"]
    count, text = int(arguments[0]) if arguments else 200, "".join(arguments[1:])
    with ProcessPoolExecutor() as workers:
        tables = [(MOVING | STEADY, "auto", (0.85, 1)), (STEADY, False, (0.87, 0.97))]
        for rows, setting, band in tables[:1] if TOWERS else tables:
            table(workers, {name: row for name, row in rows.items() if text in name}, setting, band, count)
