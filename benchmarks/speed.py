"""evt beside its peers, on the same work in the same run. Prints the tables of docs/performance.md.

The peers are installed from PyPI into .venv-peers. Times are the best of several, imports apart; memory is the peak of
the whole process, on Linux. Usage: speed.py [peers] [commands] [scale]; all three by default.
"""

import datetime
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from openpyxl import Workbook

HERE = Path(__file__).parent
PEERS = ("proteusllp-actuarial-library", "gemact", "aggregate")
PEER_PYTHON = HERE.parent / ".venv-peers" / "bin" / "python"
VERSIONS = "import sys, importlib.metadata as m; print(*(f'{n} {m.version(n)}' for n in sys.argv[1:]), sep=', ')"
EVT = (sys.executable, "-m", "evt")


def output(*command):
    return subprocess.run([str(word) for word in command], check=True, stdout=subprocess.PIPE, text=True).stdout


def timed(name, argument=1):
    python = PEER_PYTHON if name.startswith(("pal", "gemact", "aggregate")) else sys.executable
    return json.loads(output(python, HERE / "workloads.py", name, argument).splitlines()[-1])


def whole_process(*command, repeats=1):
    """The least seconds, and the peak megabytes."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        process = subprocess.Popen(
            [str(word) for word in command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, command
        seconds.append(time.perf_counter() - start)
    return min(seconds), usage.ru_maxrss / 1024


def race(work, ours, theirs, argument, tolerance, goal):
    """Quick work is raced three times in turn, since a shared machine's pace drifts; each side keeps its best."""
    rounds = [{name: timed(name, argument) for name in (ours, *theirs)}]
    if max(run["seconds"] for run in rounds[0].values()) < 3:
        rounds += [{name: timed(name, argument) for name in rounds[0]} for _ in range(2)]
    rivals = {name: min((each[name] for each in rounds), key=lambda run: run["seconds"]) for name in rounds[0]}
    mine = rivals.pop(ours)
    for name, rival in rivals.items():
        assert abs(mine["answer"] / rival["answer"] - 1) < tolerance, (name, mine, rival)
    others = ", ".join(f"{name.split('_')[0]} {rival['seconds']:.3g} s" for name, rival in rivals.items())
    ratio = min(rival["seconds"] for rival in rivals.values()) / mine["seconds"]
    print(f"| {work} | {mine['seconds']:.3g} s | {others} | {ratio:.3g} | {goal} |", flush=True)
    return mine, rivals


def portfolio(rows):
    rng = np.random.default_rng(rows)
    insured = rng.lognormal(15, 1.3, rows).round()
    hit = rng.integers(rows, size=rows)
    amount = np.minimum(3e3 * (insured[hit] / 3e6) ** 0.4 * rng.pareto(1.6, rows) + 50, insured[hit]).round(2)
    days = np.datetime64("2016-01-01") + np.sort(rng.integers(3653, size=rows))
    claims = {"Claim": [f"C{i}" for i in range(rows)], "Date": days, "Policy": [f"P{i}" for i in hit], "Amount": amount}
    policies = {
        "Policy": [f"P{i}" for i in range(rows)],
        "Sum insured": insured,
        "Premium": (700 * (insured / 3e6) ** 0.4).round(2),
    }
    return pd.DataFrame(claims), pd.DataFrame(policies)


def workbook(folder, rows):
    path = folder / f"{rows}.xlsx"
    if not path.exists():
        book = Workbook(write_only=True)
        sheet = book.create_sheet("Claims")
        sheet.append(["Claim", "Date", "Policy", "Amount"])
        for claim, day, policy, amount in portfolio(rows)[0].itertuples(index=False):
            sheet.append([claim, datetime.date(day.year, day.month, day.day), policy, amount])
        book.save(path)
    return path


def peers(folder):
    if not PEER_PYTHON.exists():
        output(sys.executable, "-m", "venv", PEER_PYTHON.parents[1])
    output(PEER_PYTHON, "-m", "pip", "install", "--quiet", *PEERS)
    for python, names in (
        (sys.executable, ("evt-workbench", "numpy", "scipy", "pandas", "openpyxl")),
        (PEER_PYTHON, PEERS),
    ):
        print(output(python, "-c", VERSIONS, *names), end="")
    print("\n| Work | evt | Peers | Times faster | Goal |\n|---|---|---|---|---|")
    years, rivals = race(
        "100,000 simulated years, one per-risk XL", "evt_years", ["pal_years", "gemact_years"], 1, 0.015, 10
    )
    race("The same years, 50 priorities", "evt_years", ["pal_years"], 50, 0.015, 60)
    race("Lattice on 2^16 nodes, for each priority", "evt_lattice", ["gemact_lattice", "aggregate_lattice"], 1, 1e-3, 3)
    fits, loop = race("2,000 GPD fits to resamples of 250", "evt_bootstrap", ["scipy_bootstrap"], 1, 1e-6, 100)
    assert fits["answer"] >= loop["scipy_bootstrap"]["answer"], "the likelihood must be as good"
    race("A bracketed ruin curve on 50,000 nodes", "evt_ruin", ["panjer_ruin"], 1, 1e-6, 50)
    race("Reading and cleaning 100,000 rows of xlsx", "evt_read", ["pandas_read"], workbook(folder, 100_000), 1e-12, 4)
    memory, uniforms = rivals["pal_years"]["megabytes"], years["seconds"] / timed("uniforms")["seconds"]
    print(f"\nThe first row takes {years['megabytes']:.0f} MB (goal 300; pal {memory:.0f} MB),")
    print(f"and {uniforms:.2f} times the cost of a uniform for each claim (goal 4).")


def commands(folder):
    imports = whole_process(sys.executable, "-c", "import pandas, scipy.stats, matplotlib.pyplot", repeats=3)[0]
    print(f"\n| Command | Time | Against the imports, {imports:.2f} s | Goal |\n|---|---|---|---|")
    for words, goal in ((("demo", "--out", folder / "demo"), 10), (("--help",), 0.5)):
        seconds = whole_process(*EVT, *words, repeats=2)[0]
        print(f"| `evt {words[0]}` | {seconds:.3g} s | {seconds / imports:.2g} | {goal} |", flush=True)


def scale(folder):
    def listing(rows):
        for name, table in zip(("claims", "policies"), portfolio(rows), strict=True):
            table.to_csv(folder / f"{name}.csv", index=False)
        files = (folder / "claims.csv", "--policies", folder / "policies.csv")
        return whole_process(*EVT, "run", *files, "--capital", 100 * rows, "--out", folder / "large")

    def years(count):
        settings = (
            "--set",
            f"model.simulated_years={count}",
            "--set",
            "model.engine=simulation",
            "--set",
            "decision.sensitivity=false",
        )
        layers = '{ type = "per_risk_xl", priority = [20e6, 30e6, 50e6, 80e6], top = 5200e6, reinstatements = [1] }'
        return whole_process(
            *EVT, "demo", *settings, "--set", f"programmes=[{{ treaties = [{layers}] }}]", "--out", folder / "long"
        )

    def reading(rows):
        found = timed("evt_read", workbook(folder, rows))
        return found["seconds"], found["megabytes"]

    print("\n| Work | 100,000 | 1,000,000 | Time ratio (goal 12) |\n|---|---|---|---|")
    for work, measure in (
        ("Reading rows of xlsx", reading),
        ("`evt run` on so many claims and policies", listing),
        ("`evt demo` on so many simulated years", years),
    ):
        small, large = measure(100_000), measure(1_000_000)
        cells = [f"{seconds:.3g} s, {megabytes:,.0f} MB" for seconds, megabytes in (small, large)]
        print(f"| {work} | {cells[0]} | {cells[1]} | {large[0] / small[0]:.1f} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (peers, commands, scale):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part(Path(scratch))
