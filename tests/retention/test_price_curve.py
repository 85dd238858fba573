"""Prices read off quotes add up. The expected prices are integrals by quadrature, over a stated model."""

from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import evt
from tests.support import NO_APPETITE, codes, shared

CLAIMS_A_YEAR, SIZE = 40, stats.genpareto(0.5, 1, 2)
MODEL = {"frequency": {"mean": CLAIMS_A_YEAR}, "severity": {"family": "gpd", "shape": 0.5, "scale": 2, "location": 1}}
edges = st.lists(st.sampled_from([5, 10, 20, 25, 40, 70, 100, 150, 300, 500]), min_size=3, max_size=5, unique=True).map(
    sorted
)


def layer(low, top, **terms):
    return {"type": "per_risk_xl", "priority": low, **({} if top is None else {"top": top}), **terms}


def true_price(low, top, level, power):
    def rate(x):
        hits = CLAIMS_A_YEAR * SIZE.sf(x)
        return hits + level * hits**power

    return integrate.quad(rate, low, top)[0]


def study(quoted, *others):
    programmes = [{"name": f"p{n}", "treaties": each} for n, each in enumerate([quoted, *others])]
    company = {"capital": 400, "premium": 330}
    return evt.Study(
        model=MODEL, company=company, programmes=programmes, appetite=NO_APPETITE, decision={"sensitivity": False}
    )


def price(model, layers):
    row = model.evaluate(layers).iloc[0]
    return row["reinsurance_premium"] + row["reinstatement_premium"]


@pytest.mark.filterwarnings("ignore:The quote for")
@settings(max_examples=12)
@given(edges, st.lists(st.floats(1.1, 4), min_size=4, max_size=4), edges, st.booleans())
def test_a_cover_has_one_price_however_it_is_cut_and_costs_more_than_its_parts(quoted, multiples, cuts, unlimited):
    """The quotes need not be consistent for this."""
    quotes = [
        layer(*ends, premium=m * true_price(*ends, 0, 1)) for ends, m in zip(pairwise(quoted), multiples, strict=False)
    ]
    model, cuts = evt.project(study(quotes)), [*cuts, None] if unlimited else cuts
    whole, parts = price(model, [layer(cuts[0], cuts[-1])]), [price(model, [layer(*ends)]) for ends in pairwise(cuts)]
    assert sum(parts) == pytest.approx(whole, rel=0.002) and max(parts) < whole


@settings(max_examples=12)
@given(edges, st.floats(0.3, 0.8), st.floats(0.5, 1.0))
def test_consistent_quotes_are_reproduced_and_so_is_the_market_between_them(quoted, level, power):
    quotes = [layer(*ends, premium=true_price(*ends, level, power)) for ends in pairwise(quoted)]
    model = evt.project(evt.with_settings(study(quotes), {"market.minimum_rate_on_line": 0}))
    for ends in pairwise(quoted):
        assert price(model, [layer(*ends)]) == pytest.approx(true_price(*ends, level, power), rel=0.02)
    across = (quoted[0] + quoted[1]) / 2, (quoted[1] + quoted[2]) / 2
    assert price(model, [layer(*across)]) == pytest.approx(true_price(*across, level, power), rel=0.05)


def test_quotes_with_a_loading_of_their_own_each_are_reproduced_at_the_usual_minimum_rate():
    multiples = {(10, 25): 1.2, (25, 50): 1.7, (50, 150): 1.9, (150, 500): 3.0, (500, 2000): 12.0}
    quotes = {ends: multiple * true_price(*ends, 0, 1) for ends, multiple in multiples.items()}
    model = evt.project(study([layer(*ends, premium=premium) for ends, premium in quotes.items()]))
    assert [price(model, [layer(*ends)]) for ends in quotes] == pytest.approx(list(quotes.values()), rel=0.05)


def test_yearly_terms_scale_the_price_as_they_scale_the_recoveries():
    found = evt.run(study([layer(25, 50, premium=20)], [layer(25, 50, reinstatements=[1], aggregate_deductible=10)]))
    *_, limited = found.to_dict()["candidates"]
    paid = limited["reinsurance_premium"] + limited["reinstatement_premium"]
    assert paid / (paid - limited["reinsurance_cost"]) == pytest.approx(20 / true_price(25, 50, 0, 1), rel=0.01)


def test_the_shared_cover_with_two_prices_has_one():
    found = evt.run(evt.load_study(shared("inputs/answers/one_cover_two_prices.toml"), {"decision.sensitivity": False}))
    prices = found.candidates.set_index("programme")["reinsurance_premium"]
    assert prices["Whole"] == pytest.approx(prices["Cut in three"], rel=1e-4) and prices["Whole"] > prices["Expiring"]


def test_quotes_that_conflict_are_fitted_between_and_said():
    found = evt.run(study([layer(25, 50, premium=16)], [layer(25, 50, premium=25)], [layer(25, 50)]))
    assert found.candidates["reinsurance_premium"].tolist() == pytest.approx([0, 16, 25, 20], rel=0.01)
    assert {"quote_below_curve", "quote_above_curve"} <= set(codes(found.to_dict()["warnings"]))


def test_two_quotes_for_one_priority_get_a_note_and_the_cheaper_counts():
    found = evt.run(study([layer([20, 25], 50, quotes=[[20, 21], [20, 18], [30, 8]])]))
    assert found.candidates["reinsurance_premium"].tolist() == pytest.approx([0, 18, (18 * 8) ** 0.5])
    assert "quotes_repeat" in codes(found.to_dict()["warnings"])


def test_the_margin_factor_moves_margins_and_leaves_stated_premiums():
    programmes = [layer(25, 50, premium=20)], [layer(25, 50, loading=0.5)], [layer(25, 50)]
    cost = true_price(25, 50, 0, 1)
    found = evt.run(evt.with_settings(study(*programmes), {"market.margin_factor": 0.5})).candidates
    assert found["reinsurance_premium"].tolist() == pytest.approx([0, 20, 1.25 * cost, (20 + cost) / 2], rel=0.005)
