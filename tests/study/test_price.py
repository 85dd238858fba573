"""`evt price`: single layers, written as on a slip."""

import math

import pandas as pd
import pytest

import evt
from evt.study.settings.slips import read_layers
from tests import packs
from tests.support import NO_APPETITE, as_json, codes, command, listing, saved, shared, stated


@pytest.mark.parametrize(
    ("text", "limit", "priority"),
    [
        ("100 xs 50", 100, 50),
        ("5m xs 4m", 5e6, 4e6),
        ("5Mxs4M", 5e6, 4e6),
        ("$750k x/s $250k", 75e4, 25e4),
        ("1,000,000 excess of 500,000", 1e6, 5e5),
        ("2,5m en exceso de 1,5m", 2.5e6, 1.5e6),
        ("Unlimited XS 10m", math.inf, 1e7),
        ("ilimitado xs 0", math.inf, 0),
    ],
)
def test_a_layer_is_read_as_a_slip_writes_it(text, limit, priority):
    (layer,) = read_layers([text])
    assert (layer.width, layer.level) == (limit, priority)


@pytest.mark.parametrize(
    "text", ["100", "xs 50", "0 xs 5", "5 xs -1", "5 xs 4m", "10% xs 90%", "5 xs 4 xs 3", "1.500 xs 9"]
)
def test_a_layer_that_could_be_misread_is_refused(text):
    with pytest.raises(evt.InputError, match=text):
        read_layers([text])


def test_the_danish_layer_meets_its_reference(tmp_path):
    """The reference is a plain GPD above 10, with a profile likelihood on a grid, computed apart from evt."""
    run = [
        "price",
        shared("data/danish_fire.csv"),
        "--layer",
        "100 xs 50",
        "--threshold",
        10,
        "--set",
        "model.trend=false",
    ]
    (layer,) = as_json(*run)["layers"]
    figures = [layer[key] for key in ("burning_cost", "expected_loss", "claims_a_year")]
    assert figures == pytest.approx([29.461, 22.95, 0.65769], rel=0.005)
    assert layer["expected_loss_interval"] == pytest.approx([10.442, 46.267], rel=0.02)
    assert layer["rate_on_line"] == pytest.approx(layer["premium"] / 100) and layer["premium"] > 1.4 * 22.95
    said = command(*run, "--out", tmp_path, "--lang", "es").stdout
    assert "100 (1)" in said and "10.4 – 46.5" in said and (tmp_path / "figures/price_layers.png").exists()


def test_the_years_are_at_next_years_prices(tmp_path):
    claims = listing()
    study = evt.load_study(saved(claims, tmp_path), {"claims.inflation": 0.07})
    (layer,) = evt.price(study, "30k xs 20k").to_dict()["layers"]
    as_if = (claims["amount"] * 1.07 ** (2024 - claims["date"].dt.year)).groupby(claims["date"].dt.year)
    years = pd.DataFrame(layer["years"])
    assert years["recoveries"].tolist() == pytest.approx([(own - 2e4).clip(0, 3e4).sum() for _, own in as_if])
    assert years["claims"].tolist() == [(own > 2e4).sum() for _, own in as_if]


def test_a_layer_of_a_pack_has_the_figures_that_a_run_gives_it(tmp_path):
    treaty = {"type": "per_risk_xl", "priority": 1e6, "limit": 4e6, "premium": 2e7}
    settings = {"programmes": [{"treaties": [treaty]}], "decision.sensitivity": False, "appetite": NO_APPETITE}
    study = packs.study_of(tmp_path, *packs.drawn(), **settings)
    (quoted,), (layer,) = evt.run(study).to_dict()["quoted"], evt.price(study, "4m xs 1m").to_dict()["layers"]
    assert layer["bridge"]["development"] > 0 and layer["premium"] == pytest.approx(2e7, rel=0.05)
    own = [layer["burning_cost"], layer["expected_loss"], *layer["expected_loss_interval"]]
    names = ("burning_cost", "modelled_cost", "modelled_cost_lower", "modelled_cost_upper")
    assert own == pytest.approx([quoted[name] for name in names])


def test_a_stated_model_has_no_past_and_no_interval():
    """A GPD of shape 1/2 and scale 1 from 1 has the survival function 4 / (1 + x)^2."""
    (layer,) = evt.price(stated(), "10 xs 9").to_dict()["layers"]
    assert layer["expected_loss"] == pytest.approx(15 * (4 / 10 - 4 / 20), rel=1e-3)
    assert layer["claims_a_year"] == pytest.approx(0.6, rel=0.003)  # the sizes are 0.2% apart
    assert (layer["burning_cost"], layer["expected_loss_interval"], layer["years"]) == (None, [None, None], [])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("1m xs 2m", "layer_beyond_endpoint"),
        ("5k xs 1k", "layer_below_listing"),
        ("unlimited xs 50k", None),
        ("5 xs 5", "layer_in_other_unit"),
    ],
)
def test_a_layer_outside_what_is_known_is_warned_of(tmp_path, text, warning):
    settings = {"model.maximum_loss": 1e6, "claims.reporting_threshold": 2000}
    found = evt.price(evt.load_study(saved(listing(), tmp_path), settings), text).to_dict()
    assert [code for code in codes(found["warnings"]) if code.startswith("layer_")] == [warning] * bool(warning)
    assert (found["layers"][0]["expected_loss"] == 0) == (warning == "layer_beyond_endpoint")


def test_a_claim_that_stops_at_its_policy_limit_does_not_reach_a_layer_from_there(tmp_path):
    claims = listing(1200).assign(limit=[2e4, 1e6] * 600)
    study = evt.load_study(saved(claims.assign(amount=claims[["amount", "limit"]].min(axis=1)), tmp_path))
    at, above = evt.price(study, ["10k xs 20k", "10k xs 20.02k"]).to_dict()["layers"]
    assert at["claims_a_year"] == pytest.approx(above["claims_a_year"], rel=0.01)


def test_a_layer_that_has_no_price_is_named(tmp_path):
    with pytest.raises(evt.InputError, match="unlimited xs 50k"):
        evt.price(evt.load_study(saved(listing(600, shape=1.5), tmp_path)), ["5k xs 5k", "unlimited xs 50k"])
