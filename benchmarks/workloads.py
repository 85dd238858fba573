"""Each piece of work that speed.py times, run alone in its own process. Usage: workloads.py NAME [ARGUMENT]

The portfolio is Poisson(197) with GPD(shape 0.61, scale 0.93, location 1); a layer is 100 xs its priority. A workload
sets up, and returns the function to time, whose answer is compared across tools.
"""

import json
import logging
import resource
import sys
import time

import numpy as np

RATE, SHAPE, SCALE, LOCATION, LIMIT, YEARS = 197, 0.61, 0.93, 1.0, 100.0, 100_000
NODES, STEP = 2**16, 0.025  # at many other steps gemact refuses its own rounding errors


def priorities(count):
    return np.linspace(10, 59, int(count)).tolist()


def _evt_model():
    import evt
    from evt.projection.model.claims_model import ClaimsModel
    from evt.projection.model.severity import Severity

    return ClaimsModel.of(evt.Poisson(RATE), Severity(evt.GPD(SHAPE, SCALE, LOCATION)))


def evt_years(count, years=YEARS):
    """Mean yearly recoveries of the first layer, straight from the simulated years."""
    from evt.execution import using
    from evt.projection.engines.sampling import Sampler
    from evt.projection.engines.simulation import simulate
    from evt.reinsurance.treaties import PerRiskXL

    layers = [(PerRiskXL(priority=x, limit=LIMIT),) for x in priorities(count)]

    def work():
        with using(None):
            cessions = simulate(Sampler.of(_evt_model(), layers, 1), layers, years)
        return [cession.recoveries[0].yearly.mean() for cession in cessions][:1]

    return work


def pal_years(count):
    from pal import distributions
    from pal.contracts import XoL
    from pal.frequency_severity import FrequencySeverityModel

    def work():
        claims = FrequencySeverityModel(
            distributions.Poisson(RATE), distributions.GPD(SHAPE, SCALE, LOCATION)
        ).generate(YEARS)
        layers = (XoL("layer", LIMIT, x, premium=1.0).apply(claims) for x in priorities(count))
        return [layer.recoveries.aggregate().mean() for layer in layers][:1]

    return work


def _gemact_model(layer, **method):
    from gemact.lossmodel import Frequency, Layer, LossModel, PolicyStructure, Severity

    severity = Severity("genpareto", {"c": SHAPE, "scale": SCALE, "loc": LOCATION})
    return LossModel(severity, Frequency("poisson", {"mu": RATE}), PolicyStructure(Layer(**layer)), **method)


def gemact_years(_):
    import gemact.lossmodel  # noqa: F401

    method = {"aggr_loss_dist_method": "mc", "n_sim": YEARS, "random_state": 1}
    return lambda: [_gemact_model({"deductible": 10.0, "cover": LIMIT}, **method).mean(use_dist=True)]


def uniforms(_):
    return lambda: [np.random.default_rng(1).random(RATE * YEARS).mean()]


def evt_lattice(_):
    """The 99.5% quantile of a year with each claim capped at 50."""
    from evt.projection.engines.lattice import LatticeYear
    from evt.reinsurance.treaties import PerRiskXL

    model = _evt_model()
    return lambda: LatticeYear.of(model, (PerRiskXL(priority=50),), NODES).isf(np.array([0.005]))


def gemact_lattice(_):
    import gemact.lossmodel  # noqa: F401

    method = {
        "aggr_loss_dist_method": "fft",
        "n_aggr_dist_nodes": NODES,
        "sev_discr_step": STEP,
        "n_sev_discr_nodes": round(50 / STEP) + 1,
    }
    return lambda: [_gemact_model({"cover": 50.0}, **method).ppf(0.995)]


def aggregate_lattice(_):
    from aggregate import Aggregate

    def work():
        shape = {"sev_name": "genpareto", "sev_a": SHAPE, "sev_scale": SCALE, "sev_loc": LOCATION}
        total = Aggregate("year", exp_en=RATE, exp_limit=50, freq_name="poisson", **shape)
        total.update(log2=16, bs=1 / 16)
        return [total.q(0.995)]

    return work


def _resamples():
    rng = np.random.default_rng(1)
    excesses = SCALE * (rng.random(250) ** -SHAPE - 1) / SHAPE
    return excesses, excesses[rng.integers(250, size=(2000, 250))]


def _mean_log_likelihood(rows, shapes, scales):
    shapes, scales = np.array(shapes)[:, None], np.array(scales)[:, None]
    return [(-np.log(scales) - (1 + 1 / shapes) * np.log1p(shapes * rows / scales)).sum(axis=1).mean()]


def evt_bootstrap(_):
    from evt.execution import spread
    from evt.tail.gpd_likelihood import maximise

    rows = _resamples()[1]
    return lambda: _mean_log_likelihood(rows, *np.hstack(spread(maximise, np.array_split(rows, 8))))


def scipy_bootstrap(_):
    from scipy import stats

    rows = _resamples()[1]
    return lambda: _mean_log_likelihood(rows, *np.array([stats.genpareto.fit(row, floc=0) for row in rows]).T[::2])


def evt_ruin(_):
    import evt

    process = evt.CramerLundberg(1, evt.Lomax(2, 1), 1.1)
    return lambda: process.ruin_curve(1000, 50_000)["upper"].to_numpy()[-1:]


def panjer_ruin(_):
    """The same bracket: ladder heights rounded down, then up."""

    def work():
        heights = -np.diff(1 / (1 + 0.02 * np.arange(50_002)))
        for mass in (heights, np.append(0, heights[:-1])):
            backwards, total = mass[::-1].copy(), np.zeros(50_001)
            total[0] = (0.1 / 1.1) / (1 - mass[0] / 1.1)
            for k in range(1, 50_001):
                total[k] = backwards[-k - 1 : -1] @ total[:k] / (1.1 - mass[0])
        return [1 - total.sum()]

    return work


def evt_read(file):
    from evt import read_claims

    return lambda: [read_claims(file).table["amount"].sum()]


def pandas_read(file):
    import pandas as pd

    return lambda: [pd.read_excel(file, engine="openpyxl")["Amount"].sum()]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    work, seconds = globals()[sys.argv[1]](sys.argv[2]), []
    while len(seconds) < 20 and sum(seconds) < 8:
        start = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - start)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps({"seconds": min(seconds), "megabytes": megabytes, "answer": float(answer[0])}))
