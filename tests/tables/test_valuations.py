"""Claims valued at several dates, their development, a listing's lower edge, and the history table."""

import json

import numpy as np
import pandas as pd
import pytest

import evt
from tests.packs import drawn
from tests.support import shared

ROWS, HISTORY = drawn()
ROWS = ROWS.assign(Incurred=ROWS["Paid"] + ROWS["Outstanding"], year=ROWS["Valuation date"].dt.year)
LAST = ROWS.groupby("Claim")["Incurred"].last()
LONG = ROWS[["Claim", "Date of loss", "Valuation date", "Incurred"]]


def amounts(claims):
    return claims.table.set_index("claim")["amount"].sort_index().to_dict()


def side_by_side(values="Incurred", columns="year"):
    return ROWS.assign(age=ROWS["year"] - ROWS["Date of loss"].dt.year).pivot(
        index=["Claim", "Date of loss"], columns=columns, values=values
    )


def workbook(folder, **sheets):
    with pd.ExcelWriter(folder / "pack.xlsx") as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=False)
    return folder / "pack.xlsx"


@pytest.mark.parametrize("header", ["As at", "Fecha de corte", "Data-base", "Date d'arrêté", "Stichtag"])
def test_a_row_for_each_valuation_counts_each_claim_once(header):
    claims = evt.read_claims(LONG.rename(columns={"Valuation date": header}).sample(frac=1, random_state=1))
    assert amounts(claims) == LAST.to_dict()
    assert claims.reconciliation["rows"].to_dict() == {
        "read": len(ROWS), "used": len(LAST), "earlier_valuation": len(ROWS) - len(LAST)
    }  # fmt: skip


@pytest.mark.parametrize(
    ("columns", "header"),
    [
        ("year", "{}"), ("year", "Incurrido al 31/12/{}"), ("year", "Incorrido dez/{}"), ("year", "Charge à fin {}"),
        ("year", "Aufwand_{}"), ("age", "Dev {}"), ("age", "{}"),
    ],
)  # fmt: skip
def test_columns_by_year_are_read_and_developed_as_rows_are(columns, header):
    claims = evt.read_claims(side_by_side(columns=columns).rename(columns=header.format).reset_index())
    assert amounts(claims) == LAST.to_dict() and claims.reconciliation.loc["read", "rows"] == len(LAST)
    assert claims.modelled.table["as_if"].sum() == pytest.approx(evt.read_claims(LONG).modelled.table["as_if"].sum())


def test_the_payments_of_each_year_are_no_valuations():
    yearly = side_by_side("Paid").fillna(0).diff(axis=1).add_prefix("Paid ").reset_index()
    with pytest.raises(evt.InputError, match="amounts by year"):
        evt.read_claims(yearly)
    movements = LONG.assign(Incurred=LONG.groupby("Claim")["Incurred"].diff().fillna(LONG["Incurred"]))
    with pytest.raises(evt.InputError, match="combine_by"):
        evt.read_claims(movements)
    assert amounts(evt.read_claims(movements, combine_by="claim")) == LAST.to_dict()


def test_parts_of_a_claim_are_added_within_a_valuation_only():
    halves = pd.concat([LONG, LONG]).assign(Incurred=lambda rows: rows["Incurred"] / 2)
    with pytest.raises(evt.InputError, match="second time"):
        evt.read_claims(halves)
    assert amounts(evt.read_claims(halves, combine_by="claim")) == LAST.to_dict()
    with pytest.raises(evt.InputError, match="tells the claims apart"):
        evt.read_claims(LONG.drop(columns="Claim"))


@pytest.mark.parametrize("table", [LONG, side_by_side().reset_index()])
def test_an_earlier_valuation_day_shows_the_listing_as_it_was(table):
    then = ROWS[ROWS["year"] <= 2022].groupby("Claim")["Incurred"].last()
    claims = evt.read_claims(table, valued_at="2022-12-31")
    assert amounts(claims) == then.to_dict() and claims.history.next_year == 2023


def test_a_plain_triangle_develops_by_hand():
    """Each year 20 claims are known at once and double, and 10 come a year late."""
    rows = []
    for year in range(2020, 2024):
        for number in range(30):
            for valued in range(year + (number >= 20), 2024):
                amount = (100 + number) * (2 if valued > year else 1)
                rows.append((f"S{year}-{number}", year, f"{valued}-12-31", amount))
    frame = pd.DataFrame(rows, columns=["Claim", "Year", "As at", "Incurred"])
    claims = evt.read_claims(frame, reporting_threshold=0)
    assert claims.history.by_year["reported"].tolist() == pytest.approx([1, 1, 1, 2 / 3])
    assert claims.steps().loc[2023].to_dict() == pytest.approx(
        {"recorded": 2190, "growth": 2190, "late": 2490, "adjusted": 6870}
        | dict.fromkeys(["inflation", "below_threshold", "exposure_change"], 0),
        rel=0.003,  # the late claims stand anywhere in their tenths of the law
    )
    assert evt.read_claims(frame, development=False).history.development is None
    short = evt.read_claims(frame[frame["Claim"].str.fullmatch(r".*-[0-3]")])
    assert [warning.code for warning in short.warnings] == ["development_unknown"]


def test_report_dates_alone_give_the_claims_to_come():
    rng = np.random.default_rng(2)
    day = pd.Timestamp("2015-01-01") + pd.to_timedelta(rng.integers(3652, size=20_000), unit="D")
    told = day + pd.to_timedelta(rng.exponential(400, len(day)).round(), unit="D")
    frame = pd.DataFrame({"Date of loss": day, "Date notified": told, "Amount": rng.lognormal(8, 1, len(day))})
    for cut in ("2024-12-31", "2024-06-30"):
        claims = evt.read_claims(frame[told <= cut])
        assert (claims.table["year"] == 2024).sum() < 750
        assert (claims.modelled.table["year"] == 2024).sum() == pytest.approx(2000, rel=0.05)
        assert "partial_year" not in [warning.code for warning in claims.warnings]


def test_real_late_claims_are_predicted_better_than_by_none():
    file, errors = shared("data/anu_travel_claims.csv"), []
    final = evt.read_claims(file).table["year"].value_counts()
    for year in range(2012, 2019):
        claims = evt.read_claims(file, valued_at=f"{year}-12-31")
        errors.append([abs((each.table["year"] == year).sum() - final[year]) for each in (claims.modelled, claims)])
    assert all(developed < undeveloped for developed, undeveloped in errors)


def test_a_cut_listing_is_told_from_a_whole_one():
    rng = np.random.default_rng(3)

    def edge(values):
        return evt.read_claims(pd.DataFrame({"Amount": values})).history.complete_above

    for size in (200, 3000):
        whole = [rng.lognormal(8, sigma, size) for sigma in (0.3, 1, 2)]
        whole += [1e4 * rng.gamma(shape, size=size) for shape in (0.5, 1, 5)] + [1e4 * rng.pareto(1.5, size)]
        assert [edge(values) for values in whole] == [0] * len(whole)
    assert np.mean([bool(edge(rng.lognormal(8, 1, 40))) for _ in range(100)]) <= 0.03
    for shape in (0.8, 1.5, 3):
        cut = 1e5 * (1 + rng.pareto(shape, 200))
        assert edge(cut) == cut.min()
        assert edge(np.append(cut, rng.uniform(1e4, 1e5, 10))) == pytest.approx(1e5, rel=0.05)  # some have fallen
    assert evt.read_claims(pd.DataFrame({"Amount": cut}), reporting_threshold=0).history.complete_above == 0


def test_the_highest_threshold_of_any_year_holds_for_all():
    rng = np.random.default_rng(4)
    year = np.repeat(np.arange(2016, 2026), 60)
    frame = pd.DataFrame({"Year": year, "Amount": np.where(year < 2021, 1e5, 2e5) * (1 + rng.pareto(2, len(year)))})
    assert evt.read_claims(frame, inflation=0.1).history.complete_above == pytest.approx(2e5 * 1.1**5, rel=0.03)


@pytest.mark.parametrize(
    "headers",
    [
        ["Year", "GNPI", "Ultimate claims"], ["Ejercicio", "Prima devengada", "Siniestralidad última"],
        ["Ano", "Prêmio ganho", "Sinistros últimos"], ["Exercice", "Primes acquises", "Charge ultime"],
        ["Jahr", "Verdiente Beiträge", "Endschadenaufwand"],
    ],
)  # fmt: skip
def test_the_history_is_found_on_another_sheet_upright_or_across(tmp_path, headers):
    history = HISTORY.set_axis(headers, axis=1).assign(
        **{"Loss ratio": 0.6, "Number of claims": 4000, "No. siniestros": 40}
    )
    for table in (history, history.set_index(headers[0]).T.rename_axis("Item").reset_index()):
        claims = evt.read_claims(workbook(tmp_path, Other=table, Large=LONG), inflation=0.03)
        assert claims.history.premium == 190e6 and not claims.warnings
        assert claims.history.by_year["exposure"].tolist() == pytest.approx(1.04 ** np.arange(-10, 0), rel=1e-4)
        whole = claims.small_claims + claims.modelled.table.groupby("year")["as_if"].sum()
        assert whole.tolist() == pytest.approx(HISTORY["Ultimate claims"][:-1] * 1.03 ** np.arange(10, 0, -1))


def test_a_history_that_does_not_fit_the_claims_is_not_used_in_silence(tmp_path):
    with pytest.raises(evt.InputError, match="2016, 2017"):
        evt.read_claims(workbook(tmp_path, Claims=LONG, History=HISTORY[2:]))
    file = workbook(tmp_path, Claims=LONG.assign(Line=np.where(LONG["Claim"] < "S0100", "a", "b")), History=HISTORY)
    some = evt.read_claims(file, where={"Line": "b"})
    assert some.history.yearly is None and "history_of_all" in [warning.code for warning in some.warnings]


def test_the_shared_pack_reads_the_same_in_both_forms():
    truth = json.loads(shared("reference_renewal.json").read_text())["pack"]
    wide, long = (evt.read_claims(shared(f"inputs/pack/{name}")) for name in ("pack.xlsx", "valuations.csv"))
    assert (len(wide.table), wide.table["amount"].sum()) == (truth["claims"], truth["total_at_last_valuation"])
    assert wide.table["as_if"].tolist() == pytest.approx(long.table["as_if"].tolist())


def test_one_mistyped_valuation_day_is_named():
    typo = LONG.copy()
    typo.loc[100, "Valuation date"] = pd.Timestamp("2026-12-31")
    with pytest.raises(evt.InputError, match=r"Row 102 .*valued_at = 2025-12-31"):
        evt.read_claims(typo)


def test_valuations_under_an_unknown_header_may_be_ages():
    aged = LONG.drop(columns="Valuation date").assign(Step=ROWS["year"] - ROWS["Date of loss"].dt.year + 1)
    assert amounts(evt.read_claims(aged)) == LAST.to_dict()
    assert amounts(evt.read_claims(aged, columns={"valuation": "Step"})) == LAST.to_dict()
    assert amounts(evt.read_claims(aged.rename(columns={"Step": "Development year"}))) == LAST.to_dict()


def test_payments_of_each_period_are_added_up_and_reserves_are_not():
    rows = ROWS.drop(columns=["Incurred", "year"])
    rows["Paid"] = rows.groupby("Claim")["Paid"].diff().fillna(rows["Paid"])
    assert amounts(evt.read_claims(rows)) == LAST.to_dict()


def test_totals_so_far_give_the_same_small_claims_and_so_does_a_loss_ratio(tmp_path):
    """The small claims are 30M a year, of which the last two years show only a part."""
    recorded = LAST.groupby(ROWS.groupby("Claim")["Date of loss"].first().dt.year).sum()
    history = pd.DataFrame({"Year": recorded.index, "Premium": 1e8})
    totals = recorded.to_numpy() + 30e6 * np.array([1] * 8 + [0.8, 0.5])
    for table in (history.assign(Incurred=totals), history.assign(**{"Loss ratio": totals / 1e6})):
        small = evt.read_claims(workbook(tmp_path, Claims=LONG, History=table)).small_claims
        assert len(small) >= 5 and small.between(30e6, 33e6).all()  # with the listed claims that fell below the edge


def test_a_history_by_line_follows_the_filter_of_the_claims(tmp_path):
    lines = pd.concat([HISTORY.assign(Line="a", Premium=1e6), HISTORY.assign(Line="b")])
    claims = evt.read_claims(workbook(tmp_path, Claims=LONG.assign(Line="b"), History=lines), where={"Line": "b"})
    assert claims.history.premium == 190e6
