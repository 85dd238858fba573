"""One listing saved in many ways must give the same claims."""

import csv
import datetime
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import evt
from tests.support import codes, listing

TRUTH = listing(40, years=3)
TRUTH["amount"] *= 37
HEADERS = [
    ("Claim No", "Date of Loss", "Date Reported", "Total Incurred"),
    ("No. de siniestro", "Fecha de ocurrencia", "Fecha de aviso", "Monto incurrido"),
    ("Nº sinistro", "Data de ocorrência", "Data de aviso", "Valor do sinistro"),
    ("N° sinistre", "Date de survenance", "Date de déclaration", "Coût total"),
    ("Schaden-Nr.", "Schadentag", "Meldedatum", "Schadenaufwand"),
]
MONTHS = "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre".split()
NUMBERS = [
    lambda x: round(x, 2),
    lambda x: f"{x:.2f}",
    lambda x: f"$ {x:,.2f}",
    lambda x: f"{x:,.2f} €".translate(str.maketrans(",.", ".,")),
    lambda x: f"{x:,.2f}".translate(str.maketrans(",.", "\u00a0,")),
    lambda x: f"CHF {x:,.2f}".replace(",", "'"),
    lambda x: round(x, 2) if int(x) % 2 else f" {x:,.2f} ",
]
DATES = [
    lambda d: d.date(),
    lambda d: (d - pd.Timestamp("1899-12-30")).days,
    lambda d: f"{d.day} de {MONTHS[d.month - 1]} de {d.year}",
    *(
        lambda d, form=form: d.strftime(form)
        for form in ("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d", "%Y-%m-%dT09:30:00")
    ),
]


def write(path, sheets, separator=",", encoding="utf-8", from_1904=False):
    if path.suffix == ".xlsx":
        book = Workbook()
        book.remove(book.active)
        book.epoch = CALENDAR_MAC_1904 if from_1904 else book.epoch
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(path)
    else:
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerows(row for rows in sheets.values() for row in rows)
        path.write_bytes(text.getvalue().encode(encoding))
    return path


def read(tmp_path, text, **options):
    (tmp_path / "claims.csv").write_text(text, "utf-8")
    return evt.read_claims(tmp_path / "claims.csv", **options)


@settings(max_examples=60)
@given(
    header=st.sampled_from(HEADERS), number=st.sampled_from(NUMBERS), date=st.sampled_from(DATES),
    suffix=st.sampled_from([".csv", ".xlsx"]), separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]), order=st.permutations(range(4)),
    title=st.booleans(), total=st.sampled_from([None, "Total", ""]), split=st.booleans(), parts=st.booleans(),
)  # fmt: skip
def test_random_forms_read_back_the_same_claims(
    tmp_path_factory, header, number, date, suffix, separator, encoding, order, title, total, split, parts
):
    def laid_out(name, when, reported, amount):
        cells = [[name], [when], [reported], amount]
        return [cell for position in order for cell in cells[position]]

    def money(x):
        return [number(x - 100), number(100.0)] if parts else [number(x)]

    sheets = {}
    for year, claims in TRUTH.groupby(TRUTH["date"].dt.year if split else np.zeros(40)):
        rows = [["Claims report"], ["As at", "2024-01-31"], []] if title and not sheets else []
        rows.append(laid_out(*header[:3], ["Paid", "Reserve"] if parts else [header[3]]))
        rows += [
            laid_out(f"S-{i}", date(d), date(d + pd.Timedelta(days=400)), money(x)) for i, d, x in claims.itertuples()
        ]
        rows += [] if total is None else [laid_out(total, "", "", money(claims["amount"].round(2).sum()))]
        sheets[f"Part {year}"] = rows
    found = evt.read_claims(write(tmp_path_factory.mktemp("form") / f"claims{suffix}", sheets, separator, encoding))
    assert found.table["amount"].to_numpy() == pytest.approx(TRUTH["amount"].to_numpy(), abs=0.011)
    assert found.table["date"].tolist() == TRUTH["date"].tolist()
    parts = found.reconciliation
    assert parts.iloc[1:].sum().tolist() == pytest.approx(parts.loc["read"].tolist())


@settings(max_examples=150)
@given(
    start=st.sampled_from([b"", b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", b"\xff\xfe", b"date,amount\n"]),
    content=st.binary(max_size=300) | st.text('0123456789,;."-/\n\te€( ', max_size=200).map(str.encode),
    suffix=st.sampled_from([".csv", ".xlsx", ".xls", ".ods", ".xlsb", ""]),
)
def test_arbitrary_bytes_give_claims_or_a_clear_error(tmp_path_factory, start, content, suffix):
    path = tmp_path_factory.mktemp("bytes") / f"claims{suffix}"
    path.write_bytes(start + content)
    try:
        assert (evt.read_claims(path).table["amount"] > 0).all()
    except evt.InputError as error:
        assert error.text("en") != error.text("es")


@pytest.mark.parametrize(
    ("text", "setting"),
    [
        ("date;amount\n2021-01-06;250.000\n2021-01-07;117.000", "claims.decimal"),
        ("date;amount\n2021-01-06;1,5\n2021-01-07;2.25", "claims.decimal"),
        ("date,amount\n01/02/2021,5\n03/04/2021,6", "claims.day_first"),
        ("date,amount\n13/02/2021,5\n03/14/2021,6", "claims.day_first"),
        ("Monto,Monto neto\n5,4\n6,3", "claims.columns.amount"),
        ("Amount,Paid,Reserve\n50,1,2\n60,3,4", "claims.columns.paid"),
        ("amount\n€5\n£6", "claims.rates"),
        ("amount,currency\n5,USD\n6,MXN", "claims.rates"),
        ("Monto (M$)\n5\n6", "claims.unit"),
        ("claim,amount\nA,1,234.50\nB,7", "more cells than the header"),
        ('claim,note,amount\nA,"5, inch,10\nB,x,20\nC,y,30', "quotation mark"),
        ("year,amount\n1921,5\n" + "2021,7\n" * 40, "claims.period"),
        ("date,amount\n2021-01-06,0\n2021-01-07,-5", "no usable amounts"),
        ("BI paid,PD paid,Reserve\n5,4,1\n6,3,1", "If they add up: --set"),
        ("Paid this year,Paid previous years,Reserve\n5,4,1\n6,3,1", "If they add up: --set"),
        ("Amount,WKZ\n5,USD\n6,MXN", "claims.rates"),
        ("Amount\nUS$ 5\n$ 6", "claims.rates"),
        ("Date of loss,Amount\n190218,5\n190319,6", "cannot be read"),
        (
            "Date,Amount\n" + "2021-01-06,5\n" * 4 + "\nDate,Sum insured,Amount\n" + "2022-01-06,90,7\n" * 4,
            "second header",
        ),
        ("<html><table></table></html>", "neither a workbook"),
    ],
)
def test_what_is_ambiguous_or_broken_names_its_remedy(tmp_path, text, setting):
    with pytest.raises(evt.InputError, match=setting):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "options", "amounts"),
    [
        ("amount\n250.000\n117.000", {"decimal": ","}, [250_000, 117_000]),
        ("x;amount\na;250.000\nb;950", {}, [250_000, 950]),
        ("x;amount;sum insured\na;1.250;2.000.000\nb;3.125;4.000.000", {}, [1250, 3125]),
        ("Loss\n1,5\n2,25\n30", {}, [1.5, 2.25, 30]),
        ('amount\n"(1,200.00)"\n5.5-\n"1,23,456.50"\n1.5E3', {}, [123_456.5, 1500]),
        ("Cifras en miles de pesos\nFecha,Monto\n2021-01-06,2.5", {}, [2500]),
        ("Claims in excess of 2 million\nDate,Amount\n2021-01-06,2500000", {}, [2_500_000]),
        ("Date,Loss (EUR m)\n2021-01-06,2.5", {}, [2_500_000]),
        ("Fecha,Monto M.N.\n2021-01-06,2.5", {}, [2.5]),
        ("amount,currency\n5,USD\n6,MXN", {"rates": {"USD": 20, "MXN": 1}}, [100, 6]),
        ("Ramo,Monto\nIncendio,5\nAutos,6\nINCENDIO ,7", {"where": {"Ramo": "Incendio"}}, [5, 7]),
        ("Claim,Date,Amounts,,\n,,Paid,Reserve,Total\nA,2021-01-06,1,2,3\nB,2021-01-07,4,5,9", {}, [3, 9]),
        ("Date,Amount\n,(thousands)\n2021-01-06,2\n2021-01-07,3", {}, [2000, 3000]),
        ("Claim,Note,Amount\nA,fire,1\nB,fire,2\nC,total loss,40\nD,fire,7\nTotal,,50", {}, [1, 2, 40, 7]),
        ("Date,Note,Amount\n2021-01-06,a,1\n2021-01-06,b,2\n2021-01-06,c,3\n2021-01-06,Total loss,6", {}, [1, 2, 3, 6]),
        ("2021-01-06,10.5\n2021-03-02,700.25\n2021-05-06,33.1", {}, [10.5, 700.25, 33.1]),
        ("Indemnity paid,Indemnity reserve,ALAE incurred\n5,4,1\n6,2,1", {}, [9, 8]),
        ("Paid in month,Paid to date,Outstanding\n1,4,1\n1,3,5", {}, [5, 8]),
        ("BI paid,PD paid,Reserve\n5,4,1\n6,,1", {"columns": {"paid": ["BI paid", "PD paid"]}}, [10, 7]),
        ("Incurred (NOKm)\n2.5\n3", {}, [2.5e6, 3e6]),
        ("Date,Amount\n2021-01-06,2\n2021-01-07,3\n\nAll amounts in thousands", {}, [2000, 3000]),
        ("Miles Insurance Ltd\nGross premium in EUR million: 85\nDate,Amount\n2021-01-06,2", {}, [2]),
        ("Claim,Date,Amount\nA,2021-01-06,1\nB,2021-01-07,2\nTotal,2021-12-31,3", {}, [1, 2]),
        ("Claim,Date,Amount\nYear 2021,,7\nA,2021-01-06,1\nB,2021-01-07,2\nC,2021-01-08,4", {}, [1, 2, 4]),
        ("Cause,Year,Amount\nFire,2021,1\nTotal loss of vessel,2021,9\nFire,2021,4", {}, [1, 9, 4]),
        ("Date,Amount\n2021-01-06,1\n2021-01-07,2\n\nYear,Incurred\n2021,3", {}, [1, 2]),
        ("Date,Amount\n06JAN2021:00:00:00,１２.５", {}, [12.5]),
        ("claim,amount\nA,5\nB,9\nA,-2\nC,4\nC,-4", {"combine_by": "claim"}, [3, 9]),
    ],
)
def test_particular_forms(tmp_path, text, options, amounts):
    assert read(tmp_path, text, **options).table["amount"].tolist() == amounts


def test_repeats_are_kept_and_warned_of(tmp_path):
    claims = read(tmp_path, "claim,date,amount\nA,2021-01-06,5\nA,2021-01-06,5\nB,2021-01-06,7\nB,2021-01-06,2")
    assert len(claims.table) == 4 and {"identical_rows", "claim_numbers_repeat"} <= set(codes(claims.warnings))
    assert "combine_by" in str(claims.warnings[1])


def test_serial_dates_follow_the_1904_system(tmp_path):
    path = write(
        tmp_path / "mac.xlsx", {"S": [["Date", "Amount"], [42740, 5], [datetime.date(2021, 1, 7), 6]]}, from_1904=True
    )
    assert evt.read_claims(path).dates == (datetime.date(2021, 1, 6), datetime.date(2021, 1, 7))


def test_a_copy_of_a_sheet_is_not_counted_twice(tmp_path):
    rows = [["Date", "Amount"], *([d.date(), x] for _, d, x in TRUTH.itertuples())]
    path = write(tmp_path / "claims.xlsx", {"All": rows, "Large": rows[:8], "Summary": [["Year", "Amount"], [2018, 5]]})
    with pytest.raises(evt.InputError, match=r"claims\.sheet"):
        evt.read_claims(path)
    assert len(evt.read_claims(path, sheet="all").table) == 40


def test_one_formula_without_a_value_stops_the_reading(tmp_path):
    with pytest.raises(evt.InputError, match="cell B3: the formula"):
        evt.read_claims(
            write(tmp_path / "claims.xlsx", {"S": [["Claim", "Amount"], ["A", 5], ["B", "=2*3"], ["C", 7]]})
        )


def test_outsize_workbooks_are_refused_before_they_are_unpacked(tmp_path, monkeypatch):
    book = Workbook()
    book.active["A1"], book.active["XFD1048576"] = "Amount", 1
    book.save(tmp_path / "corner.xlsx")
    with pytest.raises(evt.InputError, match="stray cells"):
        evt.read_claims(tmp_path / "corner.xlsx")
    monkeypatch.setattr("evt.tables.files.workbook.MOST_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 2 * 10**6)
    with pytest.raises(evt.InputError, match="would unpack"):
        evt.read_claims(tmp_path / "packed.xlsx")


def test_a_dataframe_is_read_like_a_file():
    frame = TRUTH.assign(amount=TRUTH["amount"].mask(TRUTH.index == 3)).set_index("date")
    claims = evt.read_claims(frame)
    assert len(claims.table) == 39 and claims.excluded[["row", "reason"]].to_numpy().tolist() == [[5, "blank"]]


def test_a_cause_of_loss_is_not_an_event(tmp_path):
    rows = [
        "2021-01-06,5,Incendio",
        "2021-09-06,6,Incendio",
        "2021-10-25,7,Otis",
        "2021-10-26,8,Otis",
        "2021-11-01,9,No aplica",
    ]
    claims = read(tmp_path, "\n".join(["Fecha,Monto,Evento", *rows]))
    assert claims.table["event"].tolist() == ["", "", "Otis", "Otis", ""] and "not_events" in codes(claims.warnings)
