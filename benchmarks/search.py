"""Does the default search find the best that its programmes can do?

Each random book is searched at three capitals. Prints the figures of docs/validation.md.

Usage: search.py [books]
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parent.parent))
from evt.core.execution import using
from tests.books import best_on_a_finer_grid, decided, random_book

MAIN_STEPS, OTHER_STEPS = 10, 3


class InTurn:
    map = staticmethod(map)


def one_book(seed):
    with tempfile.TemporaryDirectory() as folder, using(InTurn()):
        found, premium, capitals = random_book(seed, Path(folder))
        runs = [decided(found, premium, capital) for capital in capitals]
        values = np.array([run.decision.recommended.value if run.decision.recommended else -np.inf for run in runs])
        fine = best_on_a_finer_grid(runs[seed % 3], MAIN_STEPS, OTHER_STEPS)
    own = values[seed % 3]
    falls = [before - after for before, after in pairwise(values) if before > after]
    return {
        "seed": seed,
        "recommended": np.isfinite(values).sum(),
        "finer_gains": (fine - own) / premium if fine > own else 0.0,
        "more_capital_loses": max(falls, default=0.0) / premium,
    }


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        books = pd.DataFrame(workers.map(one_book, range(int(sys.argv[1]) if len(sys.argv) > 1 else 40)))
    print(f"{len(books)} books; {books['recommended'].sum()} of {3 * len(books)} runs gave a recommendation")
    for name in ("finer_gains", "more_capital_loses"):
        missed = books[books[name] > 0.001]
        print(f"{name}: at most {books[name].max():.3%} of the premium; over 0.1% in", missed[["seed", name]].values)
