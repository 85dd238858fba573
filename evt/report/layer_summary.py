"""The layers of `evt price`, side by side."""

import math

import pandas as pd

from evt.core.amounts import money
from evt.core.messages import Message
from evt.projection.bridge import DISCOUNT, steps_in
from evt.reinsurance.treaties.non_proportional import amount_or_unlimited
from evt.report.formats import Grid, heading, interval, shown
from evt.study.findings import PricedLayers

_TABLE = "layer_prices"
_OF_THE_MODEL = ("indexed_priority", "claims_a_year", "attaches", "exposure_rating", "premium", "rate_on_line", "rate")


def layers_grid(found: PricedLayers, layers: pd.DataFrame) -> Grid:
    """A column for each layer: its past years, the steps to its expected loss, and its price."""
    language, records = found.study.language, layers.to_dict("records")

    def row(name: str) -> list[str]:
        return [heading(_TABLE, name, language), *(shown(_TABLE, name, each[name], language) for each in records)]

    slips = [
        Message("terms_xs", width=amount_or_unlimited(each["limit"]), priority=each["priority"]) for each in records
    ]
    rows = [["", *(each.text(language).replace(" ", "\u00a0") for each in slips)]]
    if "expenses" in layers and layers["expenses"].notna().all():
        rows.append(row("expenses"))
    for same_year in zip(*(found.years_of(each).to_dict("records") for each in records), strict=True):
        year = same_year[0]["year"]
        label = Message("col_undated").text(language) if math.isnan(year) else f"{year:.0f}"
        rows.append([label, *(f"{money(each['recoveries'], language)} ({each['claims']})" for each in same_year)])
    steps = [name for name in steps_in(layers) if layers[name].fillna(0).any()]
    start = ["undeveloped", *steps] if "development" in steps else ["burning_cost", *steps]
    if DISCOUNT in steps:
        start.insert(-1, "expected_loss_nominal")
    intervals = [interval(each["lower"], each["upper"], language) or "–" for each in records]
    rows += [*map(row, start), row("expected_loss"), [heading(_TABLE, "interval", language), *intervals]]
    checks = ["burning_cost"] if "development" in steps else []
    return rows + [row(name) for name in (*checks, *_OF_THE_MODEL) if layers[name].notna().any()]


def on_the_layers(found: PricedLayers) -> list[Message]:
    said = [Message("note_layer_years")] if len(found.layer_years) else []
    if found.layers["development"].fillna(0).any():
        said.append(Message("note_layer_development"))
    if DISCOUNT in found.layers:
        said.append(Message("bridge_discount"))
    return [*said, Message("note_layer_terms")]
