"""The study's own prices, as points of rate on line against expected loss."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from evt.projection.engines.engine import Engine
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.market import PriceCurve, Quote
from evt.reinsurance.treaties import BaseTreaty, Programme
from evt.retention.axes import Option

_LEAST_LOSS_ON_LINE = 1e-5  # the price of a layer more remote than this says nothing about the price of risk


@dataclass(frozen=True)
class QuotedLayer:
    programme: str
    treaty: BaseTreaty
    quote: Quote


def quoted_layers(options: Sequence[Option], model: ClaimsModel, engine: Engine) -> list[QuotedLayer]:
    """Each layer with a premium, a rate or a quote, once; after a term that varies, at the first of its values."""
    found: dict[tuple[str, int, float], Programme] = {}
    for option in options:
        for position, treaty in enumerate(option.programme):
            if treaty.is_quoted and treaty.stacks:
                found.setdefault((option.name, position, treaty.level), option.programme[: position + 1])
    names, layers = [name for name, *_ in found], {}
    for row, priced, _ in replace(engine, choice="auto").price(model, list(found.values())):
        cover, line = priced.covers[-1], priced.covers[-1].treaty.line_size
        if line and _LEAST_LOSS_ON_LINE < cover.recoveries.mean / line < float("inf") and cover.outlay > 0:
            layers[row] = QuotedLayer(
                names[row], cover.treaty, Quote(cover.recoveries.mean / line, cover.outlay / line)
            )
    return [layers[row] for row in sorted(layers)]


def price_curves(layers: Sequence[QuotedLayer]) -> dict[str, PriceCurve]:
    kinds = dict.fromkeys(layer.treaty.type for layer in layers)
    return {kind: PriceCurve.through([each.quote for each in layers if each.treaty.type == kind]) for kind in kinds}
