import datetime

import pandas as pd
import pytest

import evt
from tests.support import codes, listing

CLAIMS = pd.DataFrame(
    {
        "date": ["2021-03-01", "2021-06-01", "2023-05-01", "2023-11-01"],
        "amount": [100, 300, 110, 500],
        "status": ["Closed", "Closed", "Open", "Closed"],
    }
)


def test_claims_are_indexed_to_next_year_and_an_empty_year_counts():
    claims = evt.read_claims(CLAIMS, inflation=0.1)
    assert claims.table["as_if"].tolist() == pytest.approx([133.1, 399.3, 121, 550]) and claims.years == 3


def test_an_index_is_extended_by_its_last_step_and_must_be_whole():
    claims = evt.read_claims(CLAIMS, index={2021: 80, 2022: 100, 2023: 120})
    assert claims.table["as_if"].tolist() == pytest.approx([180, 540, 132, 600]) and "index_extended" in codes(
        claims.assumptions
    )
    with pytest.raises(evt.InputError, match="no value for 2022"):
        evt.read_claims(CLAIMS, index={2021: 80, 2023: 120})


def test_the_reporting_threshold_rises_with_the_index():
    claims = evt.read_claims(CLAIMS, inflation=0.1, reporting_threshold=100)
    assert claims.history.complete_above == pytest.approx(133.1)
    assert claims.excluded[["row", "reason"]].to_numpy().tolist() == [[4, "below_indexed_threshold"]]


def test_a_partial_year_and_exposure_change_the_years_and_not_the_sizes():
    period = [datetime.date(2021, 1, 1), datetime.date(2023, 9, 30)]
    claims = evt.read_claims(CLAIMS, period=period, exposure={2021: 50, 2022: 80, 2023: 100, 2024: 200})
    assert claims.table["as_if"].tolist() == [100, 300, 110]
    assert (claims.years, claims.history.exposed_years) == pytest.approx((2 + 273 / 365, 0.25 + 0.4 + 0.5 * 273 / 365))


def test_only_open_claims_are_developed():
    assert evt.read_claims(CLAIMS, development={2023: 1.5}).table["as_if"].tolist() == [100, 300, 165, 500]


def test_a_listing_that_stops_early_is_warned_of():
    claims = listing(600)
    assert "partial_year" in codes(evt.read_claims(claims[claims["date"] < "2023-08-01"]).warnings)
    assert not evt.read_claims(claims).warnings


def test_claims_take_the_sum_insured_of_their_policy_and_year():
    policies = pd.DataFrame(
        {"Póliza": ["01", "01", "1"], "Año": [2021, 2022, 2022], "Suma asegurada": [100, 200, 900], "Prima": [1, 2, 9]}
    )
    claims = evt.read_claims(
        pd.DataFrame({"Póliza": ["01", "01", "1", "7"], "Año": [2021, 2022, 2022, 2022], "Monto": [150, 20, 30, 40]}),
        policies,
    )
    assert claims.table["sum_insured"].fillna(0).tolist() == [100, 200, 900, 0]
    assert {"claims_unmatched", "above_sum_insured"} <= set(codes(claims.warnings))
    assert claims.policies.premium == 11 and claims.history.by_year["exposure"].tolist() == pytest.approx([1 / 11, 1])


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"From": [0, 100], "To": [100, 500], "Policies": [10, 2], "Sum insured": [400, 600]}, [40, 300]),
        (
            {"Desde": [0, 100], "Hasta": [100, 500], "Número de riesgos": [10, 2], "Suma asegurada": [40, 150]},
            [40, 150],
        ),
        (
            {"Band": ["up to 1M", "1,000,001 - 5,000,001"], "Number of risks": [10, 2], "Premium": [5, 6]},
            [500_000, 3_000_001],
        ),
        ({"Tranche": ["0 - 100", "100 - 500"], "Lots": [10, 2], "Capitaux assurés": [400, 600]}, [40, 300]),
    ],
)
def test_a_risk_profile_in_bands(columns, expected):
    table = evt.read_policies(pd.DataFrame(columns)).table
    assert table["sum_insured"].tolist() == expected and table["count"].tolist() == [10, 2]
