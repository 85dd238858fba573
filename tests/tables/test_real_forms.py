"""Forms that real exports have, each once misread or refused."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import evt
from tests.support import as_json, codes, command, listing, saved

TRUTH = listing(60, years=4).assign(amount=lambda frame: frame["amount"].round())
TOTAL = TRUTH["amount"].sum()


def read(tmp_path, frame, **options):
    return evt.read_claims(saved(frame, tmp_path), **options)


def from_text(tmp_path, content, **options):
    (tmp_path / "claims.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return evt.read_claims(tmp_path / "claims.csv", **options)


def workbook(tmp_path, change, patch=None):
    book = Workbook()
    book.active.append(["Date of loss", "Class", "Paid", "Reserve"])
    for row, (day, amount) in enumerate(TRUTH.to_numpy()):
        book.active.append([day.date(), "Fire" if row < 20 else "Flood", amount - 100, 100])
    change(book)
    book.save(tmp_path / "saved.xlsx")
    with zipfile.ZipFile(tmp_path / "saved.xlsx") as old, zipfile.ZipFile(tmp_path / "claims.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(*patch) if patch else old.read(name))
    return tmp_path / "claims.xlsx"


def test_a_question_puts_the_likeliest_first_with_its_values_and_no_count(tmp_path):
    frame = pd.DataFrame(
        {"Total": np.arange(60) % 7, "Repair cost": TRUTH["amount"], "Alpha": 3 * TRUTH["amount"][::-1].values}
    )
    with pytest.raises(
        evt.InputError, match=r'first: "Repair cost" \(B\): [\d.]+ / .*"Alpha".*amount="Repair cost"'
    ) as asked:
        read(tmp_path, frame)
    assert '"Total"' not in str(asked.value)
    with pytest.raises(evt.InputError, match="no column holds a usable amount"):
        read(tmp_path, frame[["Total"]].assign(Date=TRUTH["date"], Deaths=TRUTH["amount"]))


def test_a_large_row_is_never_left_out_in_silence(tmp_path):
    rows = [f"{day:%F},fire,{amount}" for day, amount in TRUTH.to_numpy()]
    for label, kept, warned in (
        ("Earthquake: total loss", True, False),
        ("Total fire", False, True),
        ("", False, True),
    ):
        claims = from_text(tmp_path, "\n".join(["Date,Cause,Amount", *rows[:30], f",{label},9000000", *rows[30:]]))
        assert (len(claims.table) == 61, "large_row_excluded" in codes(claims.warnings)) == (kept, warned)
    claims = from_text(tmp_path, "\n".join(["Date,Cause,Amount", *rows, f",All causes,{TOTAL}"]))
    assert len(claims.table) == 60 and not claims.warnings


DAYS = TRUTH["date"].dt


@pytest.mark.parametrize(
    "when",
    [
        {"Year": DAYS.year, "Date": DAYS.strftime("%d-%b")},
        {"Year": DAYS.year, "Date": DAYS.strftime("2024-%m-%d")},
        {"Año": DAYS.year, "Mes": DAYS.strftime("%b"), "Día": DAYS.day, "Fecha de captura": "2024-03-01"},
        {"Start date": TRUTH["date"], "End date": TRUTH["date"] + pd.Timedelta(days=400)},
    ],
)
def test_dates_in_parts(tmp_path, when):
    assert list(read(tmp_path, pd.DataFrame(when).assign(Amount=TRUTH["amount"])).table["date"]) == list(TRUTH["date"])


@pytest.mark.parametrize(
    "when",
    [
        {"Accident year": DAYS.year, "Loss date": TRUTH["date"].where(DAYS.year > 2019)},
        {"Period": DAYS.strftime("%Y%m").astype(int)},
        {"Loss month": DAYS.strftime("%b-%y")},
        {"Year": DAYS.year, "Last update date": TRUTH["date"] + pd.Timedelta(days=900)},
    ],
)
def test_years_in_other_forms(tmp_path, when):
    assert list(read(tmp_path, pd.DataFrame(when).assign(Amount=TRUTH["amount"])).table["year"]) == list(DAYS.year)


def test_an_entry_date_is_no_date_of_loss(tmp_path):
    assert read(tmp_path, TRUTH.rename(columns={"date": "Entry date"})).years is None


def test_a_day_and_month_need_a_year(tmp_path):
    with pytest.raises(evt.InputError, match="have no year"):
        read(tmp_path, TRUTH.assign(date=DAYS.strftime("%d-%b")))


def test_a_thin_run_of_old_years_asks_for_the_period_unless_the_study_is_of_format_1(tmp_path):
    frame = listing(203).drop(columns="date").assign(year=[2013, 2015, 2016, *np.repeat([2017, 2018, 2019, 2020], 50)])
    assert "claims.period=[2017,2020]" in command("check", saved(frame, tmp_path), status=2).stderr
    assert as_json("check", tmp_path / "claims.csv", "--set", "format=1")["data"]["years"] == 8


TRIANGLE = pd.DataFrame([(2015 + i, j + 1, 1e5 * (j + 1) + 7e3 * i) for i in range(6) for j in range(6 - i)])
WIDE, LOSSES = TRIANGLE.pivot(index=0, columns=1, values=2), TRUTH["amount"]


@pytest.mark.parametrize(
    ("frame", "name"),
    [
        (TRIANGLE.set_axis(["Origin", "Lag", "Paid"], axis=1), "triangle"),
        (WIDE.add_prefix("Dev ").reset_index(names="Accident year"), "triangle"),
        (WIDE.reset_index(names="AY"), "triangle"),
        (pd.DataFrame({"Year": range(1960, 2020), "Number of claims": range(90, 150), "Incurred": LOSSES}), "summary"),
        (pd.DataFrame({"EventID": range(60), "Rate": 0.001, "Loss": LOSSES}), "catastrophe model"),
        (pd.DataFrame({"YearID": range(1, 600, 10), "EventID": range(60), "GrossLoss": LOSSES}), "catastrophe model"),
    ],
)  # fmt: skip
def test_what_is_no_listing_is_refused_by_name(tmp_path, frame, name):
    with pytest.raises(evt.InputError, match=name):
        read(tmp_path, frame)


def test_an_error_cell_is_no_zero(tmp_path):
    claims = evt.read_claims(workbook(tmp_path, lambda book: book.active.cell(5, 4, "#N/A")))
    assert len(claims.table) == 59 and "#N/A in cell D5" in str(claims.warnings[0])


def test_a_merged_label_holds_for_all_its_rows(tmp_path):
    path = workbook(tmp_path, lambda book: book.active.merge_cells("B2:B21"))
    assert len(evt.read_claims(path, where={"Class": "Fire"}).table) == 20


def test_reserves_may_all_be_formulas_that_give_zero(tmp_path):
    def formulas(book):
        for row in range(2, 62):
            book.active.cell(row, 4, "=1-1")

    path = workbook(tmp_path, formulas, (b"<f>1-1</f><v />", b"<f>1-1</f><v>0</v>"))
    assert evt.read_claims(path).table["amount"].sum() == TOTAL - 6000


def test_amounts_in_a_date_format_are_amounts(tmp_path):
    def as_dates(book):
        for row in range(2, 62):
            book.active.cell(row, 3).number_format = "dd/mm/yyyy"

    assert evt.read_claims(workbook(tmp_path, as_dates)).table["amount"].sum() == TOTAL


@pytest.mark.parametrize("on_its_own_sheet", [False, True])
def test_a_far_cell_costs_nothing(tmp_path, on_its_own_sheet):
    def far(book):
        (book.create_sheet() if on_its_own_sheet else book.active)["XFD1048576"] = "x"

    assert evt.read_claims(workbook(tmp_path, far)).table["amount"].sum() == TOTAL


def test_an_ods_that_repeats_a_value_without_end_is_refused(tmp_path):
    cell = '<table:table-cell table:number-columns-repeated="1000" office:value-type="float" office:value="1"/>'
    rows = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    with zipfile.ZipFile(tmp_path / "claims.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f'<a><table:table table:name="S">{rows}</table:table></a>')
    with pytest.raises(evt.InputError, match="the limit is"):
        evt.read_claims(tmp_path / "claims.ods")


@pytest.mark.parametrize(
    ("text", "options", "amounts"),
    [
        ('Note,Amount\n"a; b",5\n"c; d",7', {}, [5, 7]),
        ("Note,Amount\na; b,5\nc; d,7", {}, [5, 7]),
        ("Note:Amount\na:5\nb:7", {"separator": ":"}, [5, 7]),
        ('Claim,Note,Amount\nA,"big fire,10\nB,12" pipe,20\nC,y,30', {}, [10, 20, 30]),
        ('Claim,Note,Amount\nA,"two\nlines, 1",10\nB,x,20', {}, [10, 20]),
        ('Claim,Amount,Place\nA,10,"x\n(1, 2)"\nB,20,"y\n(3, 4)"\nC,40,"z\n(5, 6)"', {}, [10, 20, 40]),
        ("Year  Loss\n2020  1.5\n2021 12.5", {}, [1.5, 12.5]),
        ("Claim amount\n1 234,56\n12 000,00", {}, [1234.56, 12000]),
        ("Amount\n850k\n1.2 M\n900\n2bn\n$3m", {}, [850e3, 1.2e6, 900, 2e9, 3e6]),
        ("Amount (thousands)\n5\n1.5M", {}, [5e3, 1.5e6]),
        ('Amount\n"Rs. 12,34,567"\n"Rs. 5,000"', {}, [1_234_567, 5000]),
        ("Amount\n-5\n-6\n2", {"unit": -1}, [5, 6]),
        ("Amount\n£5\n6", {"rates": {"GBP": 2, "": 1}}, [10, 6]),
        (
            "Class,Amount\nDaños,5\n".encode() + "Daños,6\nAutos,7".encode("cp1252"),
            {"where": {"Class": "Daños"}},
            [5, 6],
        ),
        ("Class,Amount\nDaÃ±os,5\nAutos,7", {"where": {"Class": "Daños"}}, [5]),
    ],
)
def test_text(tmp_path, text, options, amounts):
    assert from_text(tmp_path, text, **options).table["amount"].tolist() == amounts


def test_check_shows_the_largest_claims_and_each_year(tmp_path):
    data = as_json("check", saved(TRUTH, tmp_path))["data"]
    assert [row["amount"] for row in data["largest_claims"]] == TRUTH["amount"].nlargest(5).tolist()
    by_year = TRUTH.groupby(DAYS.year)["amount"].agg(["size", "sum"])
    assert [(row["year"], row["claims"], row["amount"]) for row in data["by_year"]] == list(
        by_year.itertuples(name=None)
    )
    shown = command("check", tmp_path / "claims.csv", "--lang", "es").stdout
    assert f"{TRUTH['date'][TRUTH['amount'].idxmax()]:%F}" in shown and "Cada año" in shown


def test_a_printed_report_is_not_split_at_its_thousands(tmp_path):
    rows = (f"A{row:03}   ACME FOODS   {1000 * amount:>16,.2f}" for row, amount in enumerate(LOSSES))
    with pytest.raises(evt.InputError, match="printed report"):
        from_text(tmp_path, "CLAIM  NAME            TOTAL INCURRED\n" + "\n".join(rows))


@pytest.mark.parametrize(("of_loss", "other", "days"), [("Schadendat", "Meldedatum", 200), ("DOI", "DOB", -9000)])
def test_a_header_over_dates_needs_no_word_for_a_date(tmp_path, of_loss, other, days):
    frame = pd.DataFrame({other: TRUTH["date"] + pd.Timedelta(days=days), of_loss: TRUTH["date"], "Incurred": LOSSES})
    assert list(read(tmp_path, frame).table["date"]) == list(TRUTH["date"])


def test_a_listing_of_premiums_is_not_read_as_claims(tmp_path):
    frame = pd.DataFrame({"Policy No": range(60), "Gross premium": 5 * LOSSES, "Levy": LOSSES})
    with pytest.raises(evt.InputError, match=r"claims\.columns\.amount"):
        read(tmp_path, frame)


def test_incurred_under_an_unknown_abbreviation_is_still_preferred_to_paid(tmp_path):
    frame = pd.DataFrame({"Qz. pagado": (0.6 * LOSSES).round(2), "Qz. incurrido": LOSSES})
    assert read(tmp_path, frame).table["amount"].tolist() == LOSSES.tolist()


@pytest.mark.parametrize("title", ["Posição em 31-12-2023;;Unidade: kEUR", "Siniestros en miles de pesos al cierre;;"])
def test_a_unit_is_found_anywhere_above_the_table(tmp_path, title):
    assert from_text(tmp_path, f"{title}\nClaim;Year;Amount\nA;2020;5\nB;2021;7").table["amount"].sum() == 12_000


UNITS = {
    1e3: "thousands, miles de pesos, millares, milhares de euros, milhar, milliers d'euros, Tausend Euro, Tsd. EUR",
    1e6: "millions, millones de pesos, millón, milhões de reais, millions d'euros, Millionen, Mio. EUR",
    1e9: "billions, miles de millones, mil milhões, bilhões, milliards, Milliarden",
}


@pytest.mark.parametrize("unit", UNITS)
def test_like_words_for_unlike_units(unit):
    for word in UNITS[unit].split(", "):
        assert evt.read_claims(pd.DataFrame({f"Valor ({word})": [5, 7]})).table["amount"].sum() == 12 * unit, word
