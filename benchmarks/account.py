"""The whole account: its search, its confidence, its speed and its memory. Prints the figures of the docs.

Usage: account.py [search | confidence | lines | tables]
"""

import itertools
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import evt
from evt.core.execution import using
from evt.projection.account.independent import IndependentLines
from evt.projection.account.joint import LineModels
from evt.projection.fitting.draws import Draws
from evt.retention.search.combinations import Walk
from evt.study import pipeline

QUICK = {"sensitivity": False}


def stated_line(number, rng):
    """With 19 priorities and no reinsurance."""
    count, shape, scale = rng.uniform(10, 80), rng.uniform(0.1, 0.6), rng.uniform(0.5, 3)
    layer = {"type": "per_risk_xl", "priority": (scale * np.geomspace(1.5, 60, 19)).round(2).tolist()}
    return {
        "name": f"line {number}",
        "model": {"frequency": {"mean": count}, "severity": {"family": "gpd", "shape": shape, "scale": scale}},
        "company": {"premium": 1.2 * count * scale / (1 - shape)},
        "programmes": [{"treaties": [layer | {"loading": rng.uniform(0.2, 0.9)}]}],
    }


def fitted_line(number, rng, folder, claims=400):
    line, days = stated_line(number, rng), pd.to_timedelta(rng.integers(3650, size=claims), unit="D")
    law = line.pop("model")["severity"]
    amounts = stats.genpareto(law["shape"], 0, law["scale"]).rvs(claims, rng)
    pd.DataFrame({"date": pd.Timestamp("2015-01-01") + days, "amount": amounts}).to_csv(
        file := folder / f"{number}.csv"
    )
    own = {"file": file, "columns": {"amount": "amount"}, "reporting_threshold": 0}
    return line | {"claims": own, "company": {"premium": 0.135 * amounts.sum()}}


def study_of(lines, capital, correlation):
    blocks = {"company": {"capital": capital}, "account": {"correlation": correlation}, "model": {"maximum_loss": 500}}
    return evt.Study(lines=lines, decision=QUICK, appetite={"one_risk": False, "one_event": False}, **blocks)


def search(accounts=12):
    """Against all 8,000 combinations on the same years. The capital lies between the least and the most needed."""
    for seed in range(accounts):
        rng = np.random.default_rng(seed)
        with tempfile.TemporaryDirectory() as folder:
            lines = [fitted_line(n, rng, Path(folder)) if seed % 4 == 3 else stated_line(n, rng) for n in range(3)]
            correlation = (0, 0.25, 0.6, 0.25)[seed % 4]
            rich = pipeline.recommend(study_of(lines, 1e4, correlation)).decision
            capital = rng.uniform(0.6, 0.9) * rich.recommended.required_capital * (1.8 if seed % 4 == 3 else 1)
            found = pipeline.recommend(study_of(lines, capital, correlation))
        account, evaluator = found.account, found.evaluator
        quick = Walk(evaluator)
        quick.run(map(account.choice, account.starts))
        own, tried = quick.best, len(quick.found)
        combinations = itertools.product(*(section.options for section in account.sections))
        every = evaluator.as_fitted().evaluate([account.choice(options) for options in combinations])
        safe = sorted((each for each in every if each.feasible), key=lambda each: -each.value)
        best = next((each.value for each in safe if evaluator.evaluate([each.choice])[0].feasible), -np.inf)
        gap = 0.0 if best == -np.inf else (best - (own.value if own.feasible else -np.inf)) / account.premium
        print(
            f"{seed}: {found.decision.status}, {len(every)} combinations, {tried} measured, {gap:.4%} behind",
            flush=True,
        )


def confidence(accounts=8, draws=300):
    """How many of the models that the lines' data allow need no more capital than the adverse parameter sets."""
    for seed in range(accounts):
        rng, count = np.random.default_rng(seed), (2, 3, 5, 8)[seed % 4]
        with tempfile.TemporaryDirectory() as folder:
            lines = [fitted_line(n, rng, Path(folder), (200, 1000)[seed // 4]) for n in range(count)]
            found = pipeline.recommend(study_of(lines, 1e4, 0))
        account = found.account
        (year,) = found.evaluator.years(
            [account.choice([*(line.options[8] for line in account.lines), account.gross.options[-1]])]
        )
        priced = [line.priced for line in year.lines]
        allowed = [Draws.of(line.projection.fit, draws, rng, adverse=True) for line in found.lines]
        capital, needed = year.outcome.other_capital(year), []
        for row in range(draws):
            models = [own.model(np.array([row])) for own in allowed]
            joint = IndependentLines(
                [LineModels(line.engine, model, ()) for line, model in zip(account.lines, models, strict=True)]
            )
            for position, each in enumerate(priced):
                joint.prepare(position, [each])
            needed.append(joint.year(priced, (), None).cost.isf(np.array([0.005]))[0] - year.priced.income)
        print(f"{count} lines: {np.mean(np.array(needed) <= capital):.0%} of {draws} models are covered", flush=True)


def lines():
    os.environ["EVT_CACHE"] = "off"
    for kind in ("stated", "fitted"):
        seconds = {}
        for count in (1, 1, 10):
            with tempfile.TemporaryDirectory() as folder:
                rng = np.random.default_rng(1)
                own = [
                    stated_line(n, rng) if kind == "stated" else fitted_line(n, rng, Path(folder)) for n in range(count)
                ]
                study = evt.with_settings(study_of(own, 110 * count**0.75, "auto"), {"decision": None})
                start = time.perf_counter()
                result = evt.run(study)
                found = time.perf_counter() - start
                evt.write_outputs(result, Path(folder) / "out")
                seconds[count] = np.array([found, time.perf_counter() - start])
        print(kind, "to the answer and to all outputs:", seconds[1].round(1), seconds[10].round(1), flush=True)


def tables():
    """`evt run` with the default programmes, each in a process of its own."""
    rng, events, years = np.random.default_rng(0), 500_000, 100_000
    mean = rng.lognormal(13, 2, events)
    elt = {"EVENTID": np.arange(events), "RATE": rng.exponential(4 / events, events), "PERSPVALUE": mean}
    elt |= {"STDDEVI": 0.4 * mean, "STDDEVC": 0.6 * mean, "EXPVALUE": mean * rng.uniform(10, 500, events)}
    year = np.repeat(np.arange(1, years + 1), rng.poisson(5, years))
    row = rng.integers(events, size=len(year))
    ylt = {
        "Period": year,
        "PeriodWeight": 1 / years,
        "EventId": row,
        "Year": year,
        "Month": 1,
        "Day": 1,
        "SummaryId": 1,
    }
    ylt = pd.concat([pd.DataFrame(ylt | {"SampleId": sample, "Loss": mean[row].round(2)}) for sample in (-1, 1)])
    for name, table in (("events", pd.DataFrame(elt)), ("years", ylt)):
        with tempfile.TemporaryDirectory() as folder:
            table.to_csv(Path(folder) / "table.csv", index=False)
            (Path(folder) / "study.toml").write_text(
                'catastrophes = [{ file = "table.csv" }]\ncompany = { capital = 1e8, premium = 6e7 }'
            )
            start = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "evt", "run", "study.toml"], cwd=folder, check=True, capture_output=True
            )
            memory = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3
            print(
                f"{len(table):,} rows of {name}: {time.perf_counter() - start:.0f} s; so far {memory:,.0f} MB",
                flush=True,
            )


if __name__ == "__main__":
    with using(None):
        for part in sys.argv[1:] or ("search", "confidence", "lines", "tables"):
            {"search": search, "confidence": confidence, "lines": lines, "tables": tables}[part]()
