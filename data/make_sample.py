"""Writes sample.xlsx: a synthetic fire portfolio whose true model is stated here. No real policy or claim is in it."""

import datetime
import sys
from pathlib import Path

import numpy as np
from openpyxl import Workbook
from openpyxl.styles import Font
from scipy import stats

SEED = 2026
YEARS = range(2016, 2026)
POLICIES, TOTAL_INSURED, PREMIUM, INFLATION = 1131, 75_000e6, 436e6, 0.04
CLAIMS_A_YEAR, EVENTS_A_YEAR, CLAIMS_AN_EVENT = 352, 2, 8
CHANCE_SLOPE, SIZE_SLOPE, REFERENCE = 0.5, 0.45, 50e6
SIZE = stats.burr12(c=0.9, d=1.75, scale=300e3)  # a claim on a risk of the reference size; its tail shape is 0.63
CLASSES = ("Commercial", "Industrial", "Residential", "Warehouse")


def sums_insured():
    large = np.array([5200, 2600, 1800, 1400, 1100, *np.geomspace(950, 510, 15)]) * 1e6
    rest = stats.truncnorm(-3, 2.1).ppf(np.linspace(0.0005, 0.9995, POLICIES - len(large)))
    rest = np.exp(1.3 * rest)
    rest = np.round(rest * (TOTAL_INSURED - large.round(-5).sum()) / rest.sum(), -4)
    rest[len(rest) // 2] += TOTAL_INSURED - large.round(-5).sum() - rest.sum()
    return np.concatenate([large.round(-5), rest])


def chances(insured):
    return insured**CHANCE_SLOPE / (insured**CHANCE_SLOPE).sum()


def expected_losses(insured):
    """Each policy's true expected loss next year."""
    scales = (insured / REFERENCE) ** SIZE_SLOPE
    sizes = np.append(0, np.geomspace(1, 1e11, 20_000))
    limited = np.append(0, np.cumsum(SIZE.sf((sizes[1:] + sizes[:-1]) / 2) * np.diff(sizes)))
    return CLAIMS_A_YEAR * chances(insured) * scales * np.interp(insured / scales, sizes, limited)


def policy_rows(rng):
    insured = rng.permutation(sums_insured())
    premium = expected_losses(insured) * rng.lognormal(0, 0.15, POLICIES)
    premium = np.round(premium * PREMIUM / premium.sum())
    premium[premium.argmax()] += PREMIUM - premium.sum()
    classes = np.where(insured > 200e6, rng.choice(CLASSES[:2], POLICIES), rng.choice(CLASSES, POLICIES))
    return [(f"P-{i + 1:04d}", str(classes[i]), float(insured[i]), float(premium[i])) for i in range(POLICIES)]


def claim_rows(policies, rng):
    insured, rows = np.array([policy[2] for policy in policies]), []
    for year in YEARS:
        alone = rng.poisson(CLAIMS_A_YEAR - EVENTS_A_YEAR * CLAIMS_AN_EVENT)
        events = 2 + rng.negative_binomial(2, 2 / CLAIMS_AN_EVENT, rng.poisson(EVENTS_A_YEAR))
        groups = [(1, None)] * alone + [(size, f"E{year}-{number + 1}") for number, size in enumerate(events)]
        for size, event in groups:
            date = datetime.date(year, 1, 1) + datetime.timedelta(int(rng.integers(365)))
            for hit in rng.choice(POLICIES, size, p=chances(insured)):
                loss = min((insured[hit] / REFERENCE) ** SIZE_SLOPE * SIZE.ppf(rng.random()), insured[hit])
                amount = max(round(loss / (1 + INFLATION) ** (YEARS[-1] + 1 - year)), 1)
                rows.append((date, policies[hit][0], event, amount))
    return [(f"C-{number + 1:05d}", *row) for number, row in enumerate(sorted(rows, key=lambda row: row[0]))]


def write(path, seed=SEED):
    rng = np.random.default_rng(seed)
    policies = policy_rows(rng)
    sheets = {
        "Claims": (("Claim", "Date of loss", "Policy", "Event", "Incurred"), claim_rows(policies, rng)),
        "Policies": (("Policy", "Class", "Sum insured", "Premium"), policies),
    }
    book = Workbook()
    book.remove(book.active)
    for name, (header, rows) in sheets.items():
        sheet = book.create_sheet(name)
        for row in (["SYNTHETIC DATA: an invented fire portfolio"], [], header, *rows):
            sheet.append(row)
        for column in sheet.iter_cols(min_row=3):
            sheet.column_dimensions[column[0].column_letter].width = 16
            column[0].font = Font(bold=True)
            for cell in column[1:]:
                if isinstance(cell.value, int | float):
                    cell.number_format = "#,##0"
        sheet.freeze_panes = "A4"
    book.save(path)


if __name__ == "__main__":
    write(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).with_name("sample.xlsx"))
