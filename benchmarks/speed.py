"""evt beside its peers, on the same work in the same run. Prints the tables of docs/performance.md.

Usage, on Linux: speed.py [peers] [commands] [scale]; all three by default. The peers are installed from PyPI into
.venv-peers, made with python3.12 if there is one; a peer that cannot be installed is named as not run.
"""

import compileall
import datetime
import itertools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from openpyxl import Workbook

HERE = Path(__file__).parent
ROOT = HERE.parent
PEERS = {
    "prospicio": "prospicio",
    "pal": "proteusllp-actuarial-library",
    "gemact": "gemact",
    "aggregate": "aggregate>=2",
}
PEER_PYTHON = ROOT / ".venv-peers" / "bin" / "python"
VERSIONS = "import sys, importlib.metadata as m; print(*(f'{n} {m.version(n)}' for n in sys.argv[1:]), sep=', ')"
EVT = (sys.executable, "-m", "evt")
IMPORTS = (sys.executable, "-c", "import pandas, scipy.stats, matplotlib.pyplot")
ROUNDS = 3  # a shared machine's pace drifts, so the sides take turns and each keeps its best

sys.path.insert(0, str(ROOT / "data"))
import make_pack  # noqa: E402


def output(*command):
    """Timed calls of the library reuse nothing."""
    own = os.environ | {"EVT_CACHE": "off"}
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, env=own)
    assert done.returncode == 0, done.stderr
    return done.stdout


def succeeds(*command):
    return subprocess.run([str(word) for word in command], capture_output=True).returncode == 0


def timed(name, argument=1):
    python = PEER_PYTHON if name.partition("_")[0] in PEERS else sys.executable
    return json.loads(output(python, HERE / "workloads.py", name, argument).splitlines()[-1])


def whole_process(*command):
    """The seconds, and the megabytes of the process and its workers, each at its own peak."""
    start, peaks = time.perf_counter(), {}
    process = subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(OSError, IndexError):  # it has just ended
            for pid in (process.pid, *Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()):
                peaks[pid] = int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
        time.sleep(0.02)
    assert process.returncode == 0, command
    return time.perf_counter() - start, sum(peaks.values())


def race(names, argument, tolerance):
    """Each one's best seconds. The first is evt, whose answer all must give. Slow ones run only once."""
    best = {name: timed(name, argument) for name in names}
    for name, found in best.items():
        assert abs(found["answer"] / best[names[0]]["answer"] - 1) < tolerance, (name, best)
    seconds = {name: found["seconds"] for name, found in best.items()}
    for name in [name for name in names if seconds[name] < 5] * (ROUNDS - 1):
        seconds[name] = min(seconds[name], timed(name, argument)["seconds"])
    return seconds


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


def installed_peers():
    if not PEER_PYTHON.exists():
        newer = shutil.which("python3.12")
        output(newer if newer and succeeds(newer, "-V") else sys.executable, "-m", "venv", PEER_PYTHON.parents[1])
    found = [name for name, wanted in PEERS.items() if succeeds(PEER_PYTHON, "-m", "pip", "install", wanted)]
    print(output(sys.executable, "-c", VERSIONS, "evt-workbench", "numpy", "scipy", "pandas", "openpyxl"), end="")
    print(output(PEER_PYTHON, "-c", VERSIONS, *(PEERS[name].partition(">")[0] for name in found)), end="")
    for name in PEERS.keys() - found:
        print(f"Not run: {name}, which could not be installed.")
    return found


def peers(folder):
    found = installed_peers()
    simulating = [f"{name}_years" for name in found if name != "aggregate"]
    one = race(["evt_years", *simulating], 1, 0.015)
    many = race(["evt_years", "evt_lattice", *simulating, *["aggregate_lattice"] * ("aggregate" in found)], 50, 0.015)
    reading = race(["evt_read", "pandas_read"], workbook(folder, 100_000), 1e-12)

    def row(work, seconds, ours, shown, goal):
        rivals = [seconds[name] for name in ("prospicio_years", "pal_years", "pandas_read") if name in seconds]
        others = ", ".join(f"{name.partition('_')[0]} {seconds[name]:.3g} s" for name in shown if name in seconds)
        ratio = f"{min(rivals) / seconds[ours]:.3g}" if rivals else "not run"
        print(f"| {work} | {seconds[ours]:.3g} s | {others} | {ratio} | {goal} |", flush=True)

    print("\n| Work | evt | Peers | Times faster | Goal |\n|---|---|---|---|---|")
    row("100,000 simulated years, one per-risk XL", one, "evt_years", simulating, 5)
    row("The same years, 50 priorities", many, "evt_years", simulating, 10)
    row("Those 50 by FFT", many, "evt_lattice", ["aggregate_lattice"], 50)
    row("Reading and cleaning 100,000 rows of xlsx", reading, "evt_read", ["pandas_read"], 4)


def commands(folder):
    def seconds_of(*words):
        return lambda: whole_process(*EVT, *words)[0]

    def cold(*words):
        """With nothing kept from an earlier run. It keeps its own work, as a user's first run does."""

        def seconds():
            shutil.rmtree(os.environ["EVT_CACHE"], ignore_errors=True)
            return seconds_of(*words, "--out", tempfile.mkdtemp(dir=folder))()

        return seconds

    quotes = itertools.count(21_900_000, -100_000)

    def with_another_quote():
        quote = f"programmes[2].treaties[2].premium={next(quotes)}"
        return seconds_of("demo", "--set", quote, "--out", folder / "again")()

    works = [
        ("`evt --help`", seconds_of("--help"), 0.5),
        ("The first what-if on the sample, after `project`", lambda: timed("evt_what_if")["seconds"], 0.1),
        ("`evt run benchmarks/format_1.toml`", cold("run", HERE / "format_1.toml"), 4),
        ("`evt demo`", cold("demo"), 4),
        ("The same study again, with one quote changed", with_another_quote, 2.5),
        ("`evt run data/account/study.toml`", cold("run", ROOT / "data/account/study.toml"), 9),
    ]
    rounds = [[whole_process(*IMPORTS)[0], *(measure() for _, measure, _ in works)] for _ in range(ROUNDS)]
    imports, *best = np.min(rounds, axis=0)
    print(f"\n| Work | Time | Against the imports, {imports:.2f} s | Goal |\n|---|---|---|---|")
    for (work, _, goal), seconds in zip(works, best, strict=True):
        print(f"| {work} | {seconds:.3g} s | {seconds / imports:.3g} | {goal} |", flush=True)


def run_listing(folder, rows):
    for name, table in zip(("claims", "policies"), portfolio(rows), strict=True):
        table.to_csv(folder / f"{name}.csv", index=False)
    files = (folder / "claims.csv", "--policies", folder / "policies.csv")
    return whole_process(*EVT, "run", *files, "--capital", 100 * rows, "--out", folder / f"listing {rows}")


def run_pack(folder, rows):
    usual = make_pack.Book()
    times = 1.15 * rows / len(make_pack.draw(usual, np.random.default_rng(1))[0])
    valuations, history = make_pack.draw(make_pack.Book(claims=times * usual.claims), np.random.default_rng(1))
    assert len(valuations) >= rows
    history[[name for name in history if "premium" in name.lower()]] *= times
    valuations.to_csv(folder / "valuations.csv", index=False)
    history.to_csv(folder / "history.csv", index=False)
    settings = {"history.file": folder / "history.csv", "claims.inflation": make_pack.INFLATION}
    sets = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    files = (folder / "valuations.csv", *sets, "--set", f"model.maximum_loss={make_pack.MAXIMUM}")
    return whole_process(*EVT, "run", *files, "--capital", 25e6 * times, "--out", folder / f"pack {rows}")


def scale(folder):
    print("\n| Work | 100,000 | 1,000,000 | Time ratio (goal 12) |\n|---|---|---|---|")
    for work, measure in (
        ("`evt check` on so many rows of xlsx", lambda _, rows: whole_process(*EVT, "check", workbook(folder, rows))),
        ("`evt run` on so many claims, and as many policies", run_listing),
        ("`evt run` on so many valuations", run_pack),
    ):
        small, large = measure(folder, 100_000), measure(folder, 1_000_000)
        cells = [f"{seconds:.3g} s, {megabytes:,.0f} MB" for seconds, megabytes in (small, large)]
        print(f"| {work} | {cells[0]} | {cells[1]} | {large[0] / small[0]:.1f} |", flush=True)


if __name__ == "__main__":
    compileall.compile_dir(ROOT / "evt", quiet=1)  # as an installation does
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["EVT_CACHE"] = f"{scratch}/cache"
        for part in (peers, commands, scale):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part(Path(scratch))
