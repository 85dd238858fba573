"""The section of the appendix on the covers: their prices, their expected losses, and the bridge to those."""

import pandas as pd

from evt.core.messages import Message
from evt.projection.bridge import steps_in
from evt.report.document import Document
from evt.report.formats import interval
from evt.report.price_summary import with_lines
from evt.study.findings import Reviewed


def covers(page: Document, found: Reviewed) -> None:
    featured, layers, quoted = found.decision.featured, page.tables.get("layers"), page.tables.get("quoted")
    bridge = found.review.bridge
    has_bridge = "burning_cost" in bridge and bridge["burning_cost"].notna().any()
    if layers is None and quoted is None and not has_bridge:
        return
    page.section("section_covers" if layers is not None or quoted is not None else "section_bridge")
    if featured and layers is not None:
        table = _worded(layers, page)
        expected = table.filter(["modelled_cost_nominal", "modelled_cost"]).columns
        costs = ["terms", "burning_cost", *expected, "interval", "exposure_rating", "premium", "commission"]
        page.table("layers", costs, Message("caption_layer_costs"), Message("caption_interval"), rows=table)
        page.bullets("", (each for each in found.remarks.warnings if each.code == "costs_disagree"), "small")
        excess = table[[not treaty.proportional for treaty in featured.choice.programme]]
        odds = ["terms", "rate", "rate_on_line", "reinstatement_premium", "attaches", "exhausts"]
        page.table("layers", odds, Message("caption_layer_odds"), rows=excess)
    if has_bridge:
        _bridge(page, bridge, found)
    if quoted is not None:
        table = _worded(quoted, page)
        table["programme"] = table["programme"].mask(table["programme"].eq(table["programme"].shift()), "")
        prices = ["programme", "terms", "premium", "rate", "rate_on_line", "reinstatement_premium", "commission"]
        page.table("quoted", prices, Message("caption_quoted_prices"), rows=table, left=2)
        losses = ["programme", "terms", "burning_cost", "modelled_cost", "interval", "reinsurer_loss_ratio"]
        page.table("quoted", losses, Message("caption_quoted_losses"), rows=table, left=2)
    page.figure("price_curve", Message("caption_price_curve"))


def _bridge(page: Document, bridge: pd.DataFrame, found: Reviewed) -> None:
    steps = [name for name in steps_in(bridge) if bridge[name].fillna(0).any()]
    table = with_lines(
        bridge.assign(terms=bridge["terms"].fillna(page.text(Message("all_claims_gross")))), page.language
    )
    meanings = [Message(f"bridge_{name}") for name in steps]
    page.table("bridge", ["terms", "burning_cost", *steps, "projected"], Message("caption_bridge"), rows=table)
    page.bullets("", meanings, "small")
    if any(line.inputs.claims and line.inputs.claims.history.development for line in found.lines):
        page.paragraph(Message("bridge_other_development"))


def _worded(covers: pd.DataFrame, page: Document) -> pd.DataFrame:
    """With the interval as one cell, and blanks in place of the premiums and commissions that do not apply."""
    ends = zip(covers["modelled_cost_lower"], covers["modelled_cost_upper"], strict=True)
    intervals = [interval(low, high, page.language) for low, high in ends]
    blanked = {name: covers[name].where(covers[name] != 0) for name in ("commission", "reinstatement_premium")}
    return with_lines(
        covers.assign(interval=pd.Series(intervals, covers.index, dtype=object), **blanked), page.language
    )
