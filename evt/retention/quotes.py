"""The layers that the study gives a price for, and the price curves that they set."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from evt.core.messages import Message
from evt.projection.engines.engine import Engine
from evt.projection.engines.fft import sums_events
from evt.projection.engines.recovery_moments import moments_after, with_earlier_stages
from evt.projection.engines.slices import last_slices
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.price_curve import PriceCurve, Quote
from evt.reinsurance.pricing import RecoveryMoments
from evt.reinsurance.programme import Terms, in_money
from evt.reinsurance.treaties import BaseTreaty, Programme
from evt.retention.axes import Option

_LEAST_LOSS_ON_LINE = 1e-5  # the price of a layer more remote than this says nothing about the price of risk
_MISSED = 0.05
_NODES = 2**11  # only the means are needed, which a coarse grid gives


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
    layers = []
    for (name, *_), programme in found.items():
        programme = in_money(programme, engine.premium, model.risks, model.premium_shares)
        treaty, slices, moments = programme[-1], last_slices(model, programme), _last_moments(model, programme, engine)
        outlay, line = (treaty.stated_premium(0.0) or 0.0) * (1 + moments.reinstated), treaty.line_size
        if line and _LEAST_LOSS_ON_LINE < moments.mean / line < math.inf and outlay * len(slices.hits):
            layers.append(QuotedLayer(name, treaty, Quote(moments.mean / line, outlay / line, slices)))
    return layers


def _last_moments(model: ClaimsModel, programme: Programme, engine: Engine) -> RecoveryMoments:
    """The last layer's recoveries. Where it saves a simulation, the earlier treaties are taken not to run out."""
    before, layer = with_earlier_stages(programme)[-1]
    plain = all(each.acts_on == "claim" and not (each.sees_events or each.yearly_deductible) for each in before)
    one_sum = layer.acts_on != "event" or sums_events(model, layer)
    worth = engine.worth.in_full
    exact = moments_after(model, Terms.of(before), Terms.of((layer,)), _NODES, worth) if plain and one_sum else None
    return exact or next(replace(engine, choice="auto", worth=worth).price(model, [programme]))[1].covers[-1].recoveries


def priced_by(layers: Sequence[QuotedLayer], engine: Engine) -> Engine:
    """The engine with a price curve for each kind of treaty that is quoted."""
    curves, least_rate = {}, engine.market.options.minimum_rate_on_line
    for kind in dict.fromkeys(layer.treaty.type for layer in layers):
        curves[kind] = PriceCurve.through([each.quote for each in layers if each.treaty.type == kind], least_rate)
    return engine.in_market(curves=curves)


def conflicts(layers: Sequence[QuotedLayer], engine: Engine) -> list[Message]:
    """A warning for each quote that the curve misses by more than 5%, because other quotes contradict it."""
    said = []
    for each in layers:
        gap = engine.market.curves[each.treaty.type].multiple(each.quote.slices) / each.quote.multiple - 1
        if abs(gap) > _MISSED:
            terms = Message("joined", parts=each.treaty.wording()[:1])
            code = "quote_below_curve" if gap > 0 else "quote_above_curve"
            said.append(Message(code, programme=each.programme, terms=terms, gap=abs(gap)))
    return said


def repeated_quotes(treaties: Sequence[BaseTreaty]) -> list[Message]:
    """A note for each priority that a treaty's `quotes` list more than once."""
    said = []
    for treaty in treaties:
        quotes = sorted(getattr(treaty, "quotes", None) or ())
        for level in dict.fromkeys(level for level, _ in quotes):
            if len(premiums := [premium for each, premium in quotes if each == level]) > 1:
                listed = [Message("as_money", value=premium) for premium in premiums]
                said.append(Message("quotes_repeat", treaty=treaty.name, level=level, premiums=listed))
    return said
