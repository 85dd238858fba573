"""Each piece of work that speed.py times, run alone in its own process. Usage: workloads.py NAME ARGUMENT

The portfolio is Poisson(197) with GPD(shape 0.61, scale 0.93, location 1); a layer is 100 xs its priority. A workload
sets up, and returns the function to time, whose answer is compared across tools: for layers, the first one's mean
recoveries. evt is called only by its public names.
"""

import json
import logging
import sys
import time
import warnings
from pathlib import Path

import numpy as np

RATE, SHAPE, SCALE, LOCATION, LIMIT, YEARS = 197, 0.61, 0.93, 1.0, 100.0, 100_000
CAPITAL, PREMIUM = 2000, 900
SAMPLE = Path(__file__).parent.parent / "data" / "study.toml"


def priorities(count):
    return np.linspace(10, 59, int(count)).tolist()


def _evt(count, engine):
    """From the study to a row for each layer, with its price, and the ruin and required capital of its net year."""
    from evt import Study, project

    model = {
        "frequency": {"family": "poisson", "mean": RATE},
        "severity": {"family": "gpd", "shape": SHAPE, "scale": SCALE, "location": LOCATION},
        "engine": engine,
        "simulated_years": YEARS,
    }
    layers = [{"type": "per_risk_xl", "priority": priorities(count), "limit": LIMIT}]

    def work():
        table = project(Study(model=model, company={"capital": CAPITAL, "premium": PREMIUM})).evaluate(layers)
        return table["reinsurance_premium"][0] - table["reinsurance_cost"][0]

    return work


def evt_years(count):
    return _evt(count, "simulation")


def evt_lattice(count):
    return _evt(count, "lattice")


def prospicio_years(count):
    """All the layers in one tower, which is its quickest way. Taking each from the gross years is left untimed."""
    from prospicio import aggregate, distributions, reinsurance

    def work():
        laws = distributions.Poisson(RATE), distributions.GeneralizedPareto(SHAPE, SCALE, LOCATION)
        tower = reinsurance.Tower([reinsurance.Layer(str(x), LIMIT, x) for x in priorities(count)])
        return tower.apply(aggregate.simulate_events(*laws, YEARS, 1)).marginal(("ceded", "10.0")).mean()

    return work


def pal_years(count):
    from pal import distributions
    from pal.contracts import XoL
    from pal.frequency_severity import FrequencySeverityModel

    def work():
        laws = distributions.Poisson(RATE), distributions.GPD(SHAPE, SCALE, LOCATION)
        claims = FrequencySeverityModel(*laws).generate(YEARS)
        gross = claims.aggregate()
        layers = (XoL("layer", LIMIT, x, premium=1.0).apply(claims) for x in priorities(count))
        nets = [gross - layer.recoveries.aggregate() for layer in layers]
        return (gross - nets[0]).mean()

    return work


def gemact_years(count):
    """Recoveries alone: it draws only the claims that reach a layer, and so has no net years."""
    from gemact.lossmodel import Frequency, Layer, LossModel, PolicyStructure, Severity

    def work():
        severity = Severity("genpareto", {"c": SHAPE, "scale": SCALE, "loc": LOCATION})
        layers = PolicyStructure([Layer(deductible=x, cover=LIMIT) for x in priorities(count)])
        method = {"aggr_loss_dist_method": "mc", "n_sim": YEARS, "random_state": 1}
        return LossModel(severity, Frequency("poisson", {"mu": RATE}), layers, **method).mean(use_dist=True)

    return work


def aggregate_lattice(count):
    """The law of each net year, on as many nodes as evt's."""
    from aggregate import build

    def work():
        year = f"agg Net {RATE} claims sev {SCALE} * genpareto {SHAPE} + {LOCATION} occurrence net of {LIMIT} xs"
        nets = [build(f"{year} {x} poisson", log2=13, bs=0.5, normalize=False) for x in priorities(count)]
        return RATE * nets[0].xs @ nets[0].sev_density_ceded

    return work


def evt_what_if(_):
    """The first after `project`, so it is timed only once."""
    import evt

    model = evt.project(evt.load_study(SAMPLE))
    return lambda: model.evaluate([{"type": "per_risk_xl", "priority": 45e6, "top": 5200e6}])["retention"][0]


def evt_read(file):
    from evt import read_claims

    return lambda: read_claims(file).table["amount"].sum()


def pandas_read(file):
    import pandas as pd

    return lambda: pd.read_excel(file, engine="openpyxl")["Amount"].sum()


if __name__ == "__main__":
    name, argument = sys.argv[1:]
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    work, seconds = globals()[name](argument), []
    while len(seconds) < (1 if name == "evt_what_if" else 10) and sum(seconds) < 5:
        start = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - start)
    print(json.dumps({"seconds": min(seconds), "answer": float(answer)}))
