"""Is a renewal pack projected without bias, and is its recommendation safe?

Each pack is drawn by data/make_pack.py and goes through the default pipeline, with its inflation and maximum loss
stated. With the path of anu_travel_claims.csv, the late claims of that real listing are also predicted, year by year.

Usage: packs.py [packs for each row [anu_travel_claims.csv]]
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from calibration import TARGET, InTurn, decision_of

import evt
from evt.core.execution import using
from evt.projection.engines.fft import FFTYear
from evt.ruin.year_end import year_end_ruin

sys.path.insert(0, str(Path(__file__).parents[1] / "data"))
import make_pack

BOOKS = {"Short": make_pack.Book(), "Long": make_pack.LONG_TAIL}
PRIORITY, LIMIT = 500_000, 1e6


@cache
def company_of(book):
    """The true model, and a company whose expenses and capital make the target bind."""
    petty, premium = make_pack.PETTY / make_pack.PREMIUM, make_pack.PREMIUM
    model = {
        "frequency": {"mean": book.claims},
        "severity": {"family": "gpd", **make_pack.SIZE},
        "maximum_loss": make_pack.MAXIMUM,
        "attritional": {"loss_ratio": petty, "sd": petty * make_pack.PETTY_NOISE},
    }
    true = evt.project(evt.Study(model=model, company={"premium": premium}))._findings.lines[0].projection.fit.model
    high, worst = FFTYear.of(true, ()).isf(np.array([0.05, TARGET]))
    income = book.mean() + 0.6 * (high - book.mean())
    return true, {"admin_expense": 1 - income / premium, "capital": (worst - income) / 2}


def one_pack(case):
    book, number = case
    true, company = company_of(book)
    valuations, history = make_pack.draw(book, np.random.default_rng([len(book.delays), number]))
    with tempfile.TemporaryDirectory() as folder, using(InTurn()):
        valuations.to_csv(file := Path(folder) / "claims.csv", index=False)
        history.to_csv(years := Path(folder) / "history.csv", index=False)
        settings = {"claims.inflation": make_pack.INFLATION, "model.maximum_loss": make_pack.MAXIMUM}
        settings["appetite.one_risk"] = False
        study = evt.load_study(file, settings | {"history.file": years, "company": company, "model.stress": []})
        decision = decision_of(study)
    chosen, model = decision.recommended, decision.evaluator.account.lines[0].model
    listed = model.without_attritional
    layer = (
        listed.claims_a_year * listed.discretised.weights @ (listed.discretised.claims.loss - PRIORITY).clip(0, LIMIT)
    )
    row = {"year": model.mean() / book.mean() - 1, "layer": layer / book.layer(PRIORITY, LIMIT) - 1}
    if chosen:
        year = FFTYear.of(true, chosen.priced.steady)
        row["safe"] = float(year_end_ruin(year, chosen.priced.income, company["capital"], 1) <= TARGET)
    return row


def late_claims(file):
    print("\n| Cut at the end of | Reported | Predicted | Final |\n" + "|---" * 4 + "|")
    final, errors = evt.read_claims(file).table["year"].value_counts(), []
    for year in range(2012, 2019):
        claims = evt.read_claims(file, valued_at=f"{year}-12-31")
        reported, predicted = ((each.table["year"] == year).sum() for each in (claims, claims.modelled))
        errors.append(np.abs(np.array([reported, predicted]) / final[year] - 1))
        print(f"| {year} | {reported} | {predicted} | {final[year]} |")
    print("| Mean error | {:.1%} | {:.1%} | |".format(*np.mean(errors, axis=0)))


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    print("| Tail | Whole year | 1M xs 500k | Recommends | Truly safe |\n" + "|---" * 5 + "|")
    with ProcessPoolExecutor() as workers:
        for name, book in BOOKS.items():
            rows = pd.DataFrame(workers.map(one_pack, [(book, n) for n in range(count)], chunksize=5))
            year, layer = (f"{rows[key].mean():+.1%} (sd {rows[key].std():.1%})" for key in ("year", "layer"))
            print(
                f"| {name} | {year} | {layer} | {rows['safe'].notna().mean():.0%} | {rows['safe'].mean():.1%} |",
                flush=True,
            )
    if len(sys.argv) > 2:
        late_claims(sys.argv[2])
