"""How good is the automatic threshold, and do the intervals cover? Prints the tables of docs/validation.md."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import evt
from evt.tail.gpd_likelihood import maximise

LISTINGS, COVERAGE_LISTINGS = 500, 3000
SIZES = (200, 1000, 5000)
FIXED_SHARES = (0.5, 0.4, 0.3, 0.25, 0.2, 0.15, 0.1, 0.075, 0.05, 0.03, 0.02, 0.01)


def spliced(share, shape, jump=1.0):
    """A lognormal body with a GPD tail; at the join the density falls by the factor `jump`."""
    body = evt.Lognormal(0, 1)
    start = body.isf(share)
    return evt.Spliced(body, evt.GPD(shape, jump * share / body.pdf(start), start), share)


LAWS = {
    "Lognormal, sigma 1": evt.Lognormal(0, 1),
    "Lognormal, sigma 2": evt.Lognormal(0, 2),
    "Burr XII (2, 1)": evt.BurrXII(2, 1),
    "Burr XII (0.7, 3)": evt.BurrXII(0.7, 3),
    "Weibull 0.5": evt.Weibull(0.5),
    "Weibull 1.5": evt.Weibull(1.5),
    "Frechet 2": evt.Frechet(2),
    "Spliced at 10%, smooth": spliced(0.1, 0.5),
    "Spliced at 20%, density falls 1.5 times": spliced(0.2, 0.7, 1.5),
    "Spliced at 5%, density falls 2 times": spliced(0.05, 0.5, 2),
    "* Lognormal, sigma 1.5": evt.Lognormal(0, 1.5),
    "* Burr XII (1.5, 1)": evt.BurrXII(1.5, 1),
    "* Weibull 0.7": evt.Weibull(0.7),
    "* Frechet 3": evt.Frechet(3),
    "* Spliced at 15%, smooth": spliced(0.15, 0.8),
}


def error_ratio(case):
    """RMSE of the log of the 1-in-n quantile: automatic threshold over the best fixed share in hindsight."""
    law, n = case
    listings = -np.sort(-law.rvs((LISTINGS, n), np.random.default_rng([2027, n])))
    truth = law.isf(1 / n)

    def error(quantiles):
        return np.sqrt(np.mean(np.log(np.asarray(quantiles) / truth) ** 2))

    def fixed(k):
        shape, scale = maximise(listings[:, :k] - listings[:, [k]])
        return error(listings[:, k] + scale * (k**shape - 1) / shape)

    fits = (evt.fit_gpd(x, evt.choose_threshold(x).threshold, warn=False) for x in listings)
    best = min(fixed(int(share * n)) for share in FIXED_SHARES if share * n >= 10)
    return error([fit.quantile(1 - 1 / n) for fit in fits]) / best


def coverage(case):
    """The share of 95% intervals that hold the true shape, and the true 1-in-n quantile."""
    shape, k = case
    law, n, hits = evt.GPD(shape), 10 * k, []
    for x in law.rvs((COVERAGE_LISTINGS, n), np.random.default_rng([2027, k])):
        fit = evt.fit_gpd(x, law.isf(0.1), warn=False)
        (low, high), (least, most) = fit.shape_interval(), fit.quantile_interval(1 - 1 / n)
        hits.append((low <= shape <= high, least <= law.isf(1 / n) <= most))
    return np.mean(hits, axis=0)


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        print("| Law | 200 claims | 1,000 | 5,000 |\n|---|---|---|---|")
        for name, law in LAWS.items():
            ratios = pool.map(error_ratio, [(law, n) for n in SIZES])
            print(f"| {name} | " + " | ".join(f"{r:.2f}" if r <= 1.25 else f"**{r:.2f}**" for r in ratios) + " |")
        print("\n| Shape | 50 exceedances | 100 | 500 |\n|---|---|---|---|")
        for shape in (-0.2, 0.0, 0.2, 0.5, 1.0):
            rates = pool.map(coverage, [(shape, k) for k in (50, 100, 500)])
            print(f"| {shape} | " + " | ".join(f"{a:.1%} / {b:.1%}" for a, b in rates) + " |")
