"""Writes pack.xlsx: an invented renewal pack, as an insurer sends it to its broker.

It lists the claims that ever reached 200,000, valued at each year end, and has a row a year with the premium and the
ultimate cost of all claims. Next year's true expected claims are `Book().mean()`.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from openpyxl import Workbook
from scipy import integrate, stats

FIRST, NEXT = 2016, 2026
THRESHOLD, MAXIMUM, INFLATION, VOLUME = 200_000, 25e6, 0.03, 0.04
SIZE = {"shape": 0.55, "scale": 60_000, "location": 50_000}
LAW = stats.genpareto(SIZE["shape"], SIZE["location"], SIZE["scale"])
PETTY, PETTY_NOISE, PREMIUM = 40e6, 0.05, 190e6  # the claims below that location, as one amount


@dataclass(frozen=True)
class Book:
    """`delays` are the chances of a report in each year from that of the loss. An open claim's estimate grows by
    `growth` from each age to the next, give or take `noise`. Larger claims are reported `later`. `payments` are the
    shares of a claim that are paid at each age; without them its estimate is paid evenly until it stops growing.
    """

    claims: float = 400
    delays: tuple = (0.65, 0.25, 0.1)
    growth: tuple = (1.25, 1.12, 1.05)
    noise: float = 0.25
    later: float = 0.0
    payments: tuple = ()

    def layer(self, priority, limit):
        """Next year's expected cost."""
        return self.claims * integrate.quad(LAW.sf, priority, min(priority + limit, MAXIMUM), limit=200)[0]

    def mean(self):
        return PETTY + self.claims * SIZE["location"] + self.layer(SIZE["location"], MAXIMUM)


LONG_TAIL = Book(
    delays=(0.3, 0.3, 0.18, 0.1, 0.07, 0.05), growth=(1.35, 1.25, 1.15, 1.1, 1.06, 1.04, 1.02), noise=0.2, later=0.1
)


def draw(book, rng):
    """The valuations, a row each, and the history."""
    years = np.arange(FIRST, NEXT + 1)
    prices, volume = (1 + INFLATION) ** (years - NEXT), (1 + VOLUME) ** (years - NEXT)
    origin = np.repeat(np.arange(len(years) - 1), rng.poisson(book.claims * volume[:-1]))
    real = LAW.rvs(len(origin), rng).clip(max=MAXIMUM)
    ultimate = real * prices[origin]
    luck = rng.random(len(real)) ** ((SIZE["location"] / real) ** book.later)
    delay = np.searchsorted(np.cumsum(book.delays), luck).clip(max=len(book.delays) - 1)

    ages = np.arange(len(years) - 1)
    steps = np.ones((len(real), len(ages)))
    moves = rng.lognormal(0, book.noise * np.sqrt(0.7 ** ages[: len(book.growth)]), (len(real), len(book.growth)))
    steps[:, : len(book.growth)] = np.array(book.growth) * moves
    incurred = (ultimate[:, None] / np.cumprod(steps[:, ::-1], axis=1)[:, ::-1]).round()
    known = (ages >= delay[:, None]) & (origin[:, None] + ages < len(ages))
    listed = (known & (incurred >= THRESHOLD)).any(axis=1)
    claim, age = np.nonzero(known & listed[:, None])
    paid = (incurred[claim, age] * np.minimum((age + 1) / (len(book.growth) + 1), 1.0)).round()
    if book.payments:
        to_date = np.cumsum(book.payments)[age.clip(max=len(book.payments) - 1)]
        paid = np.minimum(ultimate[claim] * to_date, incurred[claim, age]).round()
    day = pd.to_datetime(years[origin].astype(str)) + pd.to_timedelta(rng.integers(365, size=len(real)), unit="D")
    valuations = pd.DataFrame(
        {
            "Claim": [f"S{number:04}" for number in np.cumsum(listed)[claim]],
            "Date of loss": day[claim],
            "Valuation date": pd.to_datetime([f"{year}-12-31" for year in years[origin[claim]] + age]),
            "Paid": paid,
            "Outstanding": incurred[claim, age] - paid,
        }
    )
    petty = rng.gamma(PETTY_NOISE**-2, PETTY * PETTY_NOISE**2, len(ages)) * (prices * volume)[:-1]
    totals = np.append(petty + np.bincount(origin, ultimate, len(ages)), np.nan)
    history = pd.DataFrame({"Year": years, "Premium": PREMIUM * prices * volume, "Ultimate claims": totals})
    return valuations, history.round({"Premium": -3, "Ultimate claims": -3})


def write(valuations, history, path):
    """With the valuations side by side, under a header of two rows."""
    wide = valuations.pivot(index=["Claim", "Date of loss"], columns="Valuation date").swaplevel(axis=1)
    wide = wide.reindex(columns=pd.MultiIndex.from_product([wide.columns.levels[0], ["Paid", "Outstanding"]]))
    book = Workbook()
    sheet = book.active
    sheet.title = "Large claims"
    sheet.append(["Claims that have reached 200,000. Invented data"])
    sheet.append([])
    sheet.append([None, None, *(f"As at {day:%d/%m/%Y}" if part == "Paid" else None for day, part in wide)])
    sheet.append(["Claim", "Date of loss", *(part for _, part in wide)])
    for (claim, day), amounts in wide.iterrows():
        sheet.append([claim, day.date(), *(None if np.isnan(amount) else amount for amount in amounts)])
    sheet = book.create_sheet("History")
    sheet.append(list(history))
    for row in history.itertuples(index=False):
        sheet.append([None if np.isnan(cell) else cell for cell in row])
    book.save(path)


if __name__ == "__main__":
    write(*draw(Book(), np.random.default_rng(2026)), Path(__file__).with_name("pack.xlsx"))
