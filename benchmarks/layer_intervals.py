"""How often the 90% interval of a layer's expected loss holds the truth, on simulated GPD listings.

python benchmarks/layer_intervals.py [listings]
"""

import sys

import numpy as np
from scipy import integrate, stats

import evt

YEARS, THRESHOLD, SCALE = 10, 10.0, 7.0
# Each layer starts where this share of the exceedances reach it, and is twice as wide as its priority.
REACHED = (0.2, 0.02)


def coverage(shape, exceedances, listings, rng):
    law, rate = stats.genpareto(shape, THRESHOLD, SCALE), exceedances / YEARS
    priorities = law.isf(REACHED)
    truths = [rate * integrate.quad(law.sf, priority, 3 * priority)[0] for priority in priorities]
    held = np.zeros(len(priorities))
    for count in rng.poisson(exceedances, listings):
        fit = evt.fit_gpd(law.rvs(count, rng), THRESHOLD, warn=False)
        for position, (priority, truth) in enumerate(zip(priorities, truths, strict=True)):
            low, high = fit.layer_cost_interval(priority, 2 * priority, count / YEARS, level=0.9)
            held[position] += low <= truth <= high
    return held / listings


if __name__ == "__main__":
    listings = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    print("| Shape | Exceedances |", " | ".join(f"Reached by {share:.0%}" for share in REACHED), "|")
    for shape in (0.2, 0.5, 0.9):
        for exceedances in (50, 100, 500):
            held = coverage(shape, exceedances, listings, np.random.default_rng([exceedances, round(10 * shape)]))
            print(f"| {shape} | {exceedances} |", " | ".join(f"{share:.1%}" for share in held), "|", flush=True)
