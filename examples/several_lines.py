"""Ruin of three lines that the same fires hit: building, contents and profits.

Give the path of danish_fire_multi.csv (from R's CASdatasets) to use the real losses; without it, they are invented.
"""

import sys

import numpy as np
import pandas as pd

import evt

LINES = ["Building", "Contents", "Profits"]
FIRES_A_YEAR = 197

if len(sys.argv) > 1:
    losses = pd.read_csv(sys.argv[1])[LINES]
else:
    rng = np.random.default_rng(1)
    losses = pd.DataFrame(evt.Pareto(1.6, 1).rvs((2000, 1), rng) * rng.dirichlet([3, 2, 0.4], 2000), columns=LINES)

expected = FIRES_A_YEAR * losses.mean()
shuffled = losses.apply(np.random.default_rng(2).permutation)  # the same lines, made independent of each other
for name, claims in (("together", losses), ("shuffled", shuffled)):
    outcome = evt.SeveralLines(FIRES_A_YEAR, claims, premium_rates=1.2 * expected).simulate(0.3 * expected, horizon=1)
    print(
        f"{name}: ruin of any line {outcome.any_line.value:.1%}, of all {outcome.all_lines.value:.1%}, "
        f"of their sum {outcome.total.value:.1%}; "
        f"all can pay a dividend {outcome.chance_of_at_least(0.4 * expected).value:.1%}"
    )
