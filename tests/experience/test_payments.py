"""Payment patterns, read from valuations that were drawn with a known one."""

import re

import numpy as np
import pandas as pd
import pytest

import evt
from evt.experience.payments import estimate_patterns, own_payments
from tests.support import as_json, saved

SHARES = np.array([0.05, 0.1, 0.15, 0.2, 0.2, 0.15, 0.1, 0.05])
FAST = np.array([0.6, 0.3, 0.1, 0, 0, 0, 0, 0])


def valuations(large=SHARES, small=SHARES, first_year=2014, first_valued=2014, noise=20, seed=1):
    """Forty claims a year, each known at its ultimate from the start. Those above 500,000 are large."""
    rng, rows = np.random.default_rng(seed), []
    for number, year in enumerate(np.repeat(np.arange(first_year, 2026), 40)):
        ultimate = round(1e5 * (1 + 2.5 * rng.pareto(2)))
        paid = np.cumsum(rng.dirichlet(noise * (large if ultimate > 5e5 else small) + 1e-9))
        for valued in range(max(year, first_valued), 2026):
            to_date = round(ultimate * paid[min(valued - year, len(paid) - 1)])
            rows.append((f"C{number}", f"{year}-03-15", f"{valued}-12-31", to_date, ultimate - to_date))
    return pd.DataFrame(rows, columns=["Claim", "Date of loss", "Valuation date", "Paid", "Outstanding"])


@pytest.mark.parametrize("first_valued", [2014, 2023])
def test_the_pattern_is_found_from_all_valuations_or_from_the_last_few(first_valued):
    found = estimate_patterns(evt.read_claims(valuations(first_valued=first_valued)))
    assert found.others is None and found.first.tail == 0
    assert found.first.shares == pytest.approx(SHARES, abs=0.025)


def test_large_claims_that_are_paid_later_have_their_own_pattern():
    found = estimate_patterns(evt.read_claims(valuations(small=FAST)))
    assert 4e5 < found.large_above < 6e5
    assert (found.first.mean_term, found.others.mean_term) == pytest.approx((4.0, 1.0), abs=0.4)


def test_a_tail_beyond_the_valuations_is_said_aloud(tmp_path):
    study = evt.load_study(saved(valuations(first_year=2022), tmp_path), {"model.payments": "auto"})
    found = evt.project(study).to_dict()
    (said,) = (each["message"] for each in found["warnings"] if each["code"] == "payments_tail")
    assert re.search(r"first 4 years of payments, after which (4[789]|5[012])", said)
    assert sum(found["projection"]["payments"]) == pytest.approx(1) and len(found["projection"]["payments"]) > 8


def test_a_listing_without_payments_gets_the_question(tmp_path):
    file = saved(valuations().query("`Valuation date` == '2025-12-31'"), tmp_path)
    with pytest.raises(evt.InputError, match="does not show when claims are paid"):
        evt.project(evt.load_study(file, {"model.payments": "auto"}))


def test_a_cession_follows_each_claims_own_payments(tmp_path):
    listed = valuations(noise=1)
    listed = listed[listed["Date of loss"] < "2019"]
    expected = 0.0
    for _, claim in listed.groupby("Claim"):
        payments = np.diff(claim["Paid"], prepend=0)
        factor = payments.sum() / (payments / 1.04 ** (np.arange(len(payments)) + 0.5)).sum()
        expected += np.clip(payments.sum() - 3e5 * factor, 0, 5e5 * factor)
    (tmp_path / "study.toml").write_text(
        f'[claims]\nfile = "{saved(listed, tmp_path).name}"\n[[programmes]]\ntreaties = '
        '[{ type = "per_risk_xl", priority = 3e5, limit = 5e5, index_clause = { inflation = 0.04 } }]'
    )
    (cession,) = as_json("cede", tmp_path / "study.toml")["cessions"]
    assert cession["gross"] - cession["net"] == pytest.approx(expected)


def test_valuations_in_june_date_the_payments_between_them(tmp_path):
    """Every claim is paid between the Junes of its second and third years, and so half in each of those years."""
    rows = [
        {"Claim": f"C{number}", "Date of loss": f"{year}-03-15"}
        | {f"Paid {valued}-06-30": (1000 + number) * (valued > year + 1) for valued in range(year, 2026)}
        | {f"Outstanding {valued}-06-30": (1000 + number) * (valued <= year + 1) for valued in range(year, 2026)}
        for number, year in enumerate(np.repeat(np.arange(2018, 2026), 10))
    ]
    claims = evt.read_claims(pd.DataFrame(rows), reporting_threshold=0)
    pattern = estimate_patterns(claims).first.shares
    assert str(claims.history.valued_at) == "2025-06-30" and pattern == pytest.approx([0, 0.5, 0.5])
    assert own_payments(claims, claims.table[:60], pattern)[:, :3] == pytest.approx(np.tile([0, 0.5, 0.5], (60, 1)))
