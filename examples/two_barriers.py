"""Is the time to the lower of two barriers exponential in its tail? The published experiment, in 81 cases.

Claims arrive at rate 1, capital starts at 0, and the barriers lie at minus and plus 2, 3 and 4 mean claims. In each
case a GPD is fitted to the longest 5% of 2,000 times. The findings are in docs/validation.md.
"""

import itertools
import math

import pandas as pd

import evt

CLAIMS = [
    *(evt.Exponential(mean=1 / rate) for rate in (0.1, 0.2, 0.3)),
    *(evt.Lognormal(mu=math.log(mean) - 0.5, sigma=1) for mean in (2, 5, 10)),
    *(evt.Weibull(shape, scale=1) for shape in (0.35, 0.4, 0.45)),
]

rows = []
for seed, (claims, profit, width) in enumerate(itertools.product(CLAIMS, (0.2, 0.45, 0.7), (2, 3, 4))):
    mean = claims.mean()
    barriers = evt.TwoBarriers(evt.CramerLundberg(1, claims, mean + profit), -width * mean, width * mean)
    exits = barriers.times_to_lower(2000, rng=seed)
    rows.append((type(claims).__name__, exits.tail.shape, exits.exponential.p_value < 0.05))

cases = pd.DataFrame(rows, columns=["claims", "shape", "rejected"]).groupby("claims")
print(
    cases.agg(cases=("shape", "size"), mean_shape=("shape", "mean"), sd=("shape", "std"), rejected=("rejected", "sum"))
)
