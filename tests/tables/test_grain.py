"""True claims, written in every layout under headers that mean nothing, are read truly or are asked about."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import evt
from tests.support import as_json, codes, command, listing, saved

LAST_YEAR, SEEDS = 2024, range(10)


def true_claims(rng):
    """A row for each claim and year end: its paid to date, its reserve and their sum."""
    count, first = int(rng.choice([40, 150, 400])), LAST_YEAR - int(rng.integers(4, 9))
    days = pd.Timestamp(f"{first}-01-01") + pd.to_timedelta(
        rng.integers(365 * (LAST_YEAR + 1 - first), size=count), "D"
    )
    numbers = [
        [f"S{n:05d}" for n in range(count)],
        7001 + np.arange(count),
        rng.choice(900_000, count, False) + 100_000,
    ]
    rows = []
    for claim, day in zip(numbers[rng.integers(3)], days.sort_values(), strict=True):
        incurred, paid, closes = round(rng.lognormal(9, 1.4) + 50), 0, rng.integers(1, 6)
        for age, year in enumerate(range(day.year, LAST_YEAR + 1)):
            incurred = incurred if age > closes else max(round(incurred * rng.lognormal(0.05, 0.25)), paid + 1)
            payment = incurred - paid if age >= closes else round((incurred - paid) * rng.uniform(0.1, 0.7))
            paid += payment
            booked = pd.Timestamp(f"{year}-12-31") - pd.Timedelta(days=rng.integers(366 - min(day.day_of_year, 365)))
            rows.append(
                (claim, day, pd.Timestamp(f"{year}-12-31"), booked, age, payment, paid, incurred - paid, incurred)
            )
    return pd.DataFrame(
        rows, columns=["claim", "day", "as_at", "booked", "age", "payment", "paid", "reserve", "incurred"]
    )


def last(rows):
    return rows.groupby("claim", sort=False).tail(1)


def moved(rows):
    rows = rows.assign(movement=rows.groupby("claim")["incurred"].diff().fillna(rows["incurred"]))
    return rows[rows["movement"] != 0]


def triangle(rows):
    return rows.groupby([rows["day"].dt.year, "age"])["incurred"].sum().reset_index()


LAYOUTS = {
    "listing": lambda rows: last(rows)[["claim", "day", "incurred"]],
    "listing with parts": lambda rows: last(rows)[["claim", "day", "paid", "reserve", "incurred"]],
    "valuations": lambda rows: rows[["claim", "day", "as_at", "incurred"]],
    "valuations stacked": lambda rows: rows.sort_values("as_at", kind="stable")[["as_at", "claim", "day", "incurred"]],
    "valuations by age": lambda rows: rows[["claim", "day", "age", "incurred"]],
    "valuations with parts": lambda rows: rows[["claim", "day", "as_at", "paid", "reserve", "incurred"]],
    "valuations with no date of loss": lambda rows: rows[["claim", "as_at", "incurred"]],
    "valuations with no claim number": lambda rows: rows[["day", "as_at", "incurred"]],
    "valuations across": lambda rows: rows.pivot(
        index=["claim", "day"], columns="age", values="incurred"
    ).reset_index(),
    "movements": lambda rows: moved(rows)[["claim", "day", "booked", "movement"]],
    "movements in order of booking": lambda rows: moved(rows).sort_values("booked")[["booked", "claim", "movement"]],
    "payments and the balance": lambda rows: rows[["claim", "day", "booked", "payment", "reserve"]],
    "movements and the running total": lambda rows: moved(rows)[["claim", "day", "booked", "movement", "incurred"]],
    "long triangle": triangle,
    "wide triangle": lambda rows: triangle(rows).pivot(index="day", columns="age", values="incurred").reset_index(),
}


def written(layout, seed):
    """For every other seed, the date of loss and the last column of money have headers that evt knows."""
    rng = np.random.default_rng(seed)
    rows = true_claims(rng)
    table = LAYOUTS[layout](rows)
    names = {column: f"F{letter}{letter}" for column, letter in zip(table, "QXZJKWVBGHMPRT", strict=False)}
    if seed % 2:
        names |= {"day": "Date of loss", "movement" if "movement" in table else "incurred": "Amount"}
    return table.rename(columns=names), (rows["claim"].nunique(), last(rows)["incurred"].sum())


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_reading_is_the_truth_or_a_question(layout):
    for seed in SEEDS:
        table, truth = written(layout, seed)
        try:
            read = evt.read_claims(table).table
        except evt.InputError:
            assert not (layout.startswith("listing") and seed % 2), seed
        else:
            assert (len(read), read["amount"].sum()) == truth, seed


@pytest.mark.parametrize("layout", ["valuations with no date of loss", "movements", "movements in order of booking"])
def test_each_answer_that_is_offered_reads_as_it_says_and_one_is_the_truth(layout, tmp_path):
    table, truth = written(layout, 1)
    path, readings = saved(table, tmp_path), []
    question = command("check", path, status=2).output.replace("\u00a0", "")
    for flags, count, total in re.findall(r": (--set [^:]*?) gives (\d+) claims for ([\d.]+\d)", question):
        data = as_json("check", path, *shlex.split(flags))["data"]
        assert (data["claims"], data["total"]) == (int(count), float(total))
        readings.append((data["claims"], data["total"]))
    assert truth in readings


def of_two_covers(rows):
    parts = [rows.assign(cover=name, incurred=rows["incurred"] * share) for name, share in (("BI", 0.75), ("PD", 0.25))]
    return pd.concat(parts).sort_values(["as_at", "claim"])[["claim", "cover", "day", "as_at", "incurred"]]


def by_kind_of_row(rows):
    kinds = {"Payment": rows["payment"], "Reserve balance": rows["reserve"], "Recovery": 0 * rows["paid"] + 7}
    parts = [rows.assign(kind=kind, incurred=amounts) for kind, amounts in kinds.items()]
    return pd.concat(parts).sort_values("booked", kind="stable")[["claim", "day", "booked", "kind", "incurred"]]


@pytest.mark.parametrize("layout", [of_two_covers, by_kind_of_row])
def test_adding_up_the_rows_of_a_claim_adds_no_balance_and_no_recovery(layout):
    rows = true_claims(np.random.default_rng(3))
    table = layout(rows).rename(columns={"day": "Date of loss", "as_at": "FQQ", "booked": "FXX"})
    read = evt.read_claims(table, combine_by="claim").table
    assert (len(read), read["amount"].sum()) == (rows["claim"].nunique(), pytest.approx(last(rows)["incurred"].sum()))


def test_valuations_may_be_quarters():
    table = pd.DataFrame(
        [(f"C{n}", "2021-01-15", f"2021-T{quarter}", 100 * n + quarter) for n in range(1, 21) for quarter in (1, 2, 3)],
        columns=["Claim", "Date of loss", "Cierre", "Incurred"],
    )
    assert evt.read_claims(table).table["amount"].tolist() == [100 * n + 3 for n in range(1, 21)]


def test_codes_that_repeat_on_other_dates_of_loss_are_no_claim_numbers():
    claims = listing().rename(columns={"date": "Date of loss"})
    read = evt.read_claims(claims.assign(Agent=[f"AG{number % 70:03d}" for number in range(300)]))
    assert len(read.table) == 300 and not read.warnings


def test_monthly_totals_by_class_are_no_listing():
    months = pd.date_range("2020-01-01", periods=36, freq="MS").repeat(2)
    table = pd.DataFrame({"Month": months, "Line": ["Fire", "Motor"] * 36, "Incurred": listing(72)["amount"]})
    with pytest.raises(evt.InputError, match="summary"):
        evt.read_claims(table)


def test_valuations_may_be_quarters_of_a_financial_year_in_any_order():
    rows = true_claims(np.random.default_rng(5))
    table = rows.assign(Snapshot=[f"FY{day.year} Q4" for day in rows["as_at"]]).sample(frac=1, random_state=0)
    read = evt.read_claims(table[["Snapshot", "claim", "incurred"]].assign(Year=table["day"].dt.year))
    assert read.table["amount"].sum() == last(rows)["incurred"].sum()


def test_a_last_row_that_only_the_order_of_the_file_tells_is_warned_of():
    table = true_claims(np.random.default_rng(5))[["claim", "day", "incurred"]].rename(columns={"day": "Date of loss"})
    assert "last_row_in_file" in codes(evt.read_claims(table, combine_by="claim", balances=["incurred"]).warnings)


def test_reported_beside_paid_is_the_whole_claim():
    rows = last(true_claims(np.random.default_rng(5)))
    read = evt.read_claims(
        rows[["claim", "day", "paid", "incurred"]].set_axis(["Claim", "DOL", "Paid", "Reported"], axis=1)
    )
    assert read.table["amount"].sum() == rows["incurred"].sum() and "amount_unsure" not in codes(read.warnings)


@pytest.mark.parametrize("header", ["Trial", "Predicted frequency"])
def test_the_output_of_a_model_is_no_listing(header):
    with pytest.raises(evt.InputError, match="output of a model"):
        evt.read_claims(pd.DataFrame({header: np.arange(1, 61), "Gross loss": listing(60)["amount"]}))


def with_a_second_sheet(folder, name, table):
    with pd.ExcelWriter(path := folder / "book.xlsx") as book:
        listing().to_excel(book, sheet_name="Claims", index=False)
        table.to_excel(book, sheet_name=name, index=False)
    return evt.read_claims(path)


@pytest.mark.parametrize("written", ["{0.year} Q{0.quarter}", "{0.quarter}T{0.year}", "{0:%Y-%m-%d}"])
def test_premium_by_quarter_is_the_exposure_though_next_year_has_only_two(tmp_path, written):
    ends = pd.date_range("2018-01-01", "2024-06-30", freq="QE")
    table = pd.DataFrame({"Quarter": map(written.format, ends), "Earned premium": 1e6 * (ends.year - 2014)})
    exposure = with_a_second_sheet(tmp_path, "Premium", table).history.by_year["exposure"]
    assert (exposure / exposure.iloc[0]).tolist() == pytest.approx([year / 4 for year in range(4, 10)])


def test_a_profile_with_short_headers_is_found_beside_the_claims(tmp_path):
    bands = pd.DataFrame({"From": [0, 1e5, 5e5], "To": [1e5, 5e5, 2e6], "No.": [400, 90, 10], "TSI": [2e7, 2.7e7, 1e7]})
    assert with_a_second_sheet(tmp_path, "Profile", bands).policies.table["sum_insured"].tolist() == [5e4, 3e5, 1e6]


def test_a_sheet_of_premiums_that_was_not_used_is_named(tmp_path):
    read = with_a_second_sheet(tmp_path, "Budget", pd.DataFrame({"Office": list("ABC"), "Premium": [1e6, 2e6, 4e6]}))
    assert "Budget" in read.warnings[codes(read.warnings).index("sheets_not_used")].text()


@pytest.mark.parametrize("share", [0.25, 0.4, 0.55])
def test_the_valley_between_two_humps_makes_no_threshold_and_hides_none(share):
    for seed in range(5):
        rng, claims = np.random.default_rng(seed), listing(600)
        claims["amount"] = np.where(rng.random(600) < share, rng.lognormal(6, 0.7, 600), rng.lognormal(10.5, 0.55, 600))
        assert evt.read_claims(claims).history.complete_above == 0
    if share > 0.25:  # enough of the lower hump is left to be known for one
        assert evt.read_claims(claims[claims["amount"] > 400]).history.complete_above == pytest.approx(400, rel=0.05)
