"""Is an indexed layer projected without bias, when its payment pattern must be read from a pack?

Each pack is drawn by data/make_pack.py with a known pattern, and is priced with its inflation and maximum loss stated.

Usage: long_tail.py [packs for each row]
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from calibration import InTurn

import evt
from evt.core.execution import using

sys.path.insert(0, str(Path(__file__).parents[1] / "data"))
import make_pack

PATTERNS = {
    "8 years": (0.05, 0.1, 0.15, 0.2, 0.2, 0.15, 0.1, 0.05),
    "14 years, 10 seen": (0.02, 0.04, 0.06, 0.08, 0.1, 0.12, 0.12, 0.11, 0.1, 0.08, 0.06, 0.05, 0.04, 0.02),
}  # fmt: skip
PRIORITY, LIMIT, INDEX = 500_000, 1e6, 0.04


def one_pack(case):
    shares, number = case
    book = replace(make_pack.LONG_TAIL, payments=shares)
    factor = 1 / sum(share / (1 + INDEX) ** (year + 0.5) for year, share in enumerate(shares))
    valuations, _ = make_pack.draw(book, np.random.default_rng([len(shares), number]))
    with tempfile.TemporaryDirectory() as folder, using(InTurn()):
        valuations.to_csv(file := Path(folder) / "claims.csv", index=False)
        exposure = {
            year: (1 + make_pack.VOLUME) ** (year - make_pack.NEXT)
            for year in range(make_pack.FIRST, make_pack.NEXT + 1)
        }
        settings = {"claims.inflation": make_pack.INFLATION, "claims.exposure": exposure}
        study = evt.load_study(file, settings | {"model.maximum_loss": make_pack.MAXIMUM})
        (layer,) = evt.price(study, f"{LIMIT:.0f} xs {PRIORITY}, indexed {INDEX:.0%}").to_dict()["layers"]
    truth = book.layer(factor * PRIORITY, factor * LIMIT)
    return {"priority": layer["indexed_priority"] / (factor * PRIORITY) - 1, "cost": layer["expected_loss"] / truth - 1}


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    print("| Paid over | Indexed priority | Cost of 1M xs 500k, indexed |\n|---|---|---|")
    with ProcessPoolExecutor() as workers:
        for name, shares in PATTERNS.items():
            rows = pd.DataFrame(workers.map(one_pack, [(shares, n) for n in range(count)], chunksize=5))
            errors = (f"{rows[key].mean():+.1%} (sd {rows[key].std():.1%})" for key in rows)
            print(f"| {name} | {' | '.join(errors)} |", flush=True)
