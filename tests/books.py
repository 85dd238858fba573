"""Random books of claims for the default search, and a plain grid to hold its answer against."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

import evt
from evt.retention.candidates import by_programme
from evt.retention.search.building import option_at
from evt.retention.search.one_line import can_be_refined
from evt.study import pipeline
from evt.study.stages.account import assemble
from evt.study.stages.choice import choose
from tests.support import saved


def random_book(seed, folder):
    """Next year of a random listing, in a random unit, with a premium; and three rising capitals."""
    rng = np.random.default_rng([16, seed])
    years, count, unit = rng.integers(5, 12), int(10 ** rng.uniform(1.9, 3.1)), 10 ** rng.uniform(0, 6)
    amounts = unit * stats.genpareto(rng.uniform(-0.15, 0.7), 0.1, 1).rvs(count, rng)
    frame = pd.DataFrame({"year": 2012 + np.sort(rng.integers(years, size=count)), "amount": amounts})
    settings = {"model.stress": [], "claims.reporting_threshold": 0, "decision.sensitivity": False}
    settings |= {"company.acquisition_expense": rng.choice([0, 0.2]), "company.capital": 1.0}
    if rng.random() < 0.5:
        settings["model.maximum_loss"] = float(f"{amounts.max() * rng.uniform(2, 30):.1g}")
    study = evt.load_study(saved(frame, folder), settings)
    found = pipeline.next_year(study)
    usual = found.lines[0].projection.quantiles[0.5]
    premium = usual * rng.uniform(1.1, 2.2) / (1 - study.company.expenses)
    return found, premium, premium * 10 ** rng.uniform(-1, -0.1) * np.array([1, 1.15, 3])


def decided(found, premium, capital):
    study = evt.with_settings(found.study, {"company.premium": premium, "company.capital": capital})
    line = replace(found.lines[0], study=study)
    return choose(assemble(line, [line]), {})


def finer(values):
    """Three more between each two."""
    return np.append([np.linspace(a, b, 4, endpoint=False) for a, b in itertools.pairwise(values)], values[-1])


def best_on_a_finer_grid(found, main_steps, other_steps):
    """The best safe value within so many fine steps of each programme's best, in all its terms at once."""
    account, values = found.account, [-np.inf]
    for family in by_programme(found.decision.candidates):
        best = max(family, key=lambda each: (each.feasible, each.value if each.feasible else -each.violation))
        if not can_be_refined(like := best.choice.only):
            continue
        ranges = []
        for number, (axis, at) in enumerate(zip(like.axes, like.point, strict=True)):
            grid, steps = finer(axis.values), main_steps if number == like.main_axis else other_steps
            ranges.append(grid[np.argsort(np.abs(np.log(grid / at)))[: 2 * steps + 1]].tolist())
        options = [option_at(like.source, like.axes, point, account.lines[0]) for point in itertools.product(*ranges)]
        fitted = found.evaluator.as_fitted().evaluate([account.choice([option]) for option in options if option])
        beaten = found.decision.recommended.value if found.decision.recommended else -np.inf
        hopeful = [each.choice for each in fitted if each.feasible and each.value > beaten]
        values += [each.value for each in found.evaluator.evaluate(hopeful) if each.feasible]
    return max(values)
