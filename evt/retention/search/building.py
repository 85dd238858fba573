"""Makes the treaties at a point of a search, where they can be placed."""

import math
from dataclasses import replace

import numpy as np

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.programme import in_money, overlapping, stages, walk
from evt.reinsurance.ranges import JUST_BELOW
from evt.reinsurance.treaties import Programme
from evt.retention.account import Section
from evt.retention.axes import Axis, Option, Point, at_point, first_points
from evt.retention.options import ProgrammeOptions
from evt.retention.search.towers import build_tower


def first_options(source: ProgrammeOptions, axes: tuple[Axis, ...], section: Section) -> list[Option]:
    """The options at the first points of the axes. Those with a layer out of reach are dropped, unless all have one."""
    built = (option_at(source, axes, point, section) for point in first_points(axes))
    options = [option for option in built if option]
    return [option for option in options if is_reached(option, section.model)] or options


def option_at(source: ProgrammeOptions, axes: tuple[Axis, ...], point: Point, section: Section) -> Option | None:
    """The programme's treaties at this point, with their towers built; None if a layer has no room or overlaps."""
    model = section.model
    heights = {axis.position: value for axis, value in zip(axes, point, strict=True) if axis.is_top}
    treaties, position = at_point(source, axes, point), 0
    programme: Programme = ()
    for stage in stages(treaties):
        before = programme
        for treaty in stage:
            layers: Programme = (treaty,)
            if position in heights:
                layers = build_tower(treaty, before, heights[position], section.models, section.decision)
            if not layers or not all(layer.width > 0 for layer in layers):
                return None
            programme, position = programme + layers, position + 1
    if overlapping(in_money(programme, section.engine.premium, model.risks, model.premium_shares)):
        return None
    option = Option(source, programme, axes, point)
    if model.attritional:
        _check_above_attritional(option, model)
    return option


def is_reached(option: Option, model: ClaimsModel) -> bool:
    """False if several terms vary and the treaties before a per-risk layer leave no loss that reaches it."""
    if sum(not axis.is_top for axis in option.axes) < 2 or model.portfolio is None:
        return True
    return all(
        seen.loss.max() > min(treaty.level for treaty in stage) * (1 + 1e-9)
        for stage, seen in walk(option.programme, model.risks)
        if stage[0].is_per_risk_layer
    )


def _check_above_attritional(option: Option, model: ClaimsModel) -> None:
    """Only the total of the attritional losses is known, so no cover of single claims may start among them."""
    edge = model.attritional.severity.edge if model.attritional else 0.0
    risks = model.on_risks.risks
    largest_small = replace(risks, loss=np.minimum(risks.loss, edge * JUST_BELOW))
    listed = model.on_risks.claims_a_year
    for stage, seen in walk(option.programme, largest_small):
        for treaty in stage:
            if treaty.largest_followed > max(listed - math.sqrt(listed), 1):
                raise InputError(Message("more_than_listed", programme=option.name, count=listed, threshold=edge))
            if not treaty.proportional and treaty.acts_on == "claim" and treaty.demand(seen).any():
                raise InputError(
                    Message("among_small_claims", programme=option.name, level=treaty.level, threshold=edge)
                )
