import math

import pytest

import evt
from tests.support import GPD_CLAIMS, codes, listing, saved, stated

LIGHT = {"frequency": {"mean": 10}, "severity": {"family": "exponential", "mean": 2}}
LAYERS = [{"type": "per_risk_xl", "priority": [2, 3, 5, 10, 20, 30, 50], "top": 200}]


def xl(priority, limit, **terms):
    return {"type": "per_risk_xl", "priority": priority, "limit": limit, **terms}


def layer_mean(priority, limit):
    return 20 * (math.exp(-priority / 2) - math.exp(-(priority + limit) / 2))


def premium_of(treaty, quoted=(), **settings):
    study = evt.with_settings(stated(list(quoted) or None, LIGHT), settings)
    return evt.project(study).evaluate([treaty])["reinsurance_premium"].item()


def test_no_layer_at_assumed_prices_is_free():
    assert premium_of(xl(60, 100)) == pytest.approx(1)
    assert premium_of(xl(60, 100), market={"minimum_rate_on_line": 0.03}) == pytest.approx(3)
    assert premium_of({"type": "per_risk_xl", "priority": 60}) == pytest.approx(0.6)
    assert premium_of(xl(60, 100, loading=0.4)) < 1e-6
    assert premium_of(xl(60, 100), format=1) < 1e-4


def test_the_market_sets_the_loadings():
    market = {"loading": 0.25, "sd_loading": 0}
    assert premium_of(xl(4, 4), market=market) == pytest.approx(1.25 * layer_mean(4, 4), rel=1e-5)


def test_quotes_price_the_other_layers_of_their_kind():
    """How well they do is in test_price_curve.py."""
    quoted = [xl(4, 4, premium=2 * layer_mean(4, 4))]
    assert premium_of(xl(4, 4), quoted) == pytest.approx(2 * layer_mean(4, 4), rel=1e-3)
    assert premium_of(xl(7, 5), quoted, market={"from_quotes": False}) == pytest.approx(premium_of(xl(7, 5)))
    stop_loss = {"type": "stop_loss", "priority": 25, "limit": 15}
    assert premium_of(stop_loss, quoted) == pytest.approx(premium_of(stop_loss))


def test_a_bargain_does_not_make_other_layers_free_money():
    assert premium_of(xl(4, 4), [xl(4, 4, premium=0.5)]) == pytest.approx(1.05 * layer_mean(4, 4), rel=1e-4)


def test_the_curve_is_shown_with_its_points():
    study = stated([xl(10, 20, premium=6), xl(30, 170)], GPD_CLAIMS | {"maximum_loss": 200})
    result = evt.run(study)
    quotes, curve = result.tables()["quotes"], result.tables()["price_curve"].set_index("loss_on_line")
    assert quotes["quoted"].tolist() == [True, False] and quotes["rate_on_line"][0] == pytest.approx(0.3)
    # The curve is concave, so a wide layer costs less than a thin slice with the same loss on line.
    below = quotes["rate_on_line"].to_numpy() / curve["rate_on_line"][quotes["loss_on_line"]].to_numpy()
    assert ((below > 0.9) & (below < 1)).all()
    assert len(evt.figures.price_curve(result).axes[0].lines) == 4


def test_each_market_is_the_answer_at_its_own_prices():
    study = stated(LAYERS, GPD_CLAIMS | {"maximum_loss": 200}, capital=100)
    found = evt.run(study).recommendation
    assert found["market"]["soft"]["retention"] < found["retention"]
    for name, factor in (("soft", 0.5), ("hard", 2)):
        market = {"loading": 0.4 * factor, "sd_loading": 0.1 * factor, "minimum_rate_on_line": 0.01 * factor}
        own = evt.run(evt.with_settings(study, {"market": market})).recommendation
        assert (found["market"][name]["terms"], found["market"][name]["value"]) == (
            own["terms"],
            pytest.approx(own["value"]),
        )
    assert evt.run(stated([LAYERS[0] | {"loading": 0.6}])).recommendation["market"] is None


def test_proportional_prices_move_with_the_market():
    study = stated([{"type": "quota_share", "ceded": 0.5}], LIGHT, capital=14, premium=30)
    found = evt.run(evt.with_settings(study, {"company.admin_expense": 0.1})).recommendation
    # The commission on a ceded 15 moves by +2.5 and -5 points, which the result and the capital both feel.
    moves = [found["market"][name]["value"] - found["value"] for name in ("soft", "hard")]
    assert moves == pytest.approx([1.1 * 15 * 0.025, -1.1 * 15 * 0.05])


@pytest.mark.parametrize("capital", [45, 200])
def test_above_the_most_worth_paying_the_layer_is_no_longer_recommended(capital):
    def answer(premium):
        model = GPD_CLAIMS | {"maximum_loss": 200}
        return evt.run(stated([xl(20, 180, premium=premium)], model, capital=capital)).recommendation

    most = answer(3)["layers"][0]["most_worth_paying"]
    assert most > 3 and answer(0.995 * most)["terms"] and not answer(1.005 * most).get("terms")


@pytest.mark.parametrize("rival", ["a wider layer", "the same layer", "another quote"])
def test_a_layer_is_worth_no_more_than_makes_another_firm_offer_better(rival):
    def answer(premium):
        offers = {
            "a wider layer": [xl(20, 180, premium=premium), xl(10, 190, premium=6.5)],
            "the same layer": [xl(20, 180, premium=premium), xl(20, 180, premium=3.4)],
            "another quote": [
                {"type": "per_risk_xl", "priority": [10, 20], "top": 200, "quotes": [[10, 6.5], [20, premium]]}
            ],
        }[rival]
        programmes = [{"name": str(number), "treaties": [offer]} for number, offer in enumerate(offers)]
        study = stated(model=GPD_CLAIMS | {"maximum_loss": 200}, capital=60)
        return evt.run(evt.with_settings(study, {"programmes": programmes})).recommendation

    def is_first(found):
        return (found["programme"], found["retention"]) == ("0", 20)

    first = answer(2.5)
    most = first["layers"][0]["most_worth_paying"]
    assert is_first(first) and most < 6.5
    assert is_first(answer(0.995 * most)) and not is_first(answer(1.005 * most))


def test_a_programme_that_costs_more_than_the_premium_is_ruled_out():
    # Nine tenths of claims of 20 cost 18, and the reinsurer's margin is 5% of a ceded 14.4.
    found = evt.run(stated([{"type": "quota_share", "ceded": 0.9}], LIGHT, capital=15, premium=16)).to_dict()
    quota = found["candidates"][1]
    assert (quota["reinsurance_premium"], quota["reinsurance_outlay"]) == pytest.approx((14.4, 18.72))
    assert quota["fails"] == ["cost"] and found["recommendation"]["status"] == "infeasible"


def test_a_simpler_programme_that_is_nearly_as_good_is_shown():
    layer, cheap = xl(20, 180, premium=4), {"type": "quota_share", "ceded": 0.01, "loading": 0}
    programmes = [{"name": "one", "treaties": [layer]}, {"name": "two", "treaties": [layer, cheap]}]
    found = evt.run(evt.with_settings(stated(model=GPD_CLAIMS, capital=60), {"programmes": programmes})).recommendation
    assert (found["programme"], found["simpler"]["programme"]) == ("two", "one")


def test_a_lower_layer_is_worth_no_more_than_leaving_a_gap_in_its_place():
    tower = [{"type": "per_risk_xl", "priority": "search", "top": "search"}]
    study = stated(tower, GPD_CLAIMS, 22, 60)
    best = evt.run(study).recommendation
    first, *upper = best["terms"]
    worth, price = best["layers"][0]["most_worth_paying"], best["layers"][0]["premium"]
    below = [xl(share * first["priority"], (1 - share) * first["priority"]) for share in (0.3, 0.5, 0.7)]
    model = evt.project(study)
    gapped = [model.evaluate([layer, *upper]).iloc[0] for layer in below]
    assert upper and worth >= price
    assert all(best["value"] - (worth - price) >= each["value"] - 0.001 * 60 for each in gapped if each["feasible"])


def test_swing_bounds_typed_as_rates_are_named():
    swing = xl(5, 20, swing={"load": 1.25, "minimum": 0.02, "maximum": 0.08})
    assert "swing_below_cost" in codes(evt.run(stated([swing])).to_dict()["warnings"])


@pytest.mark.parametrize(("settings", "warned"), [({}, True), ({"model.maximum_loss": 3e6}, False)])
def test_a_top_far_above_any_claim_seen_asks_for_the_maximum_loss(tmp_path, settings, warned):
    programmes = [{"treaties": [xl(5e4, 1e8, loading=0.1)]}]
    company = {"company": {"capital": 3e5, "premium": 7e5}, "decision.sensitivity": False, "programmes": programmes}
    found = evt.run(evt.load_study(saved(listing(shape=0.6), tmp_path), company | settings)).to_dict()
    assert ("top_beyond_experience" in codes(found["warnings"])) == warned
