"""Makes the treaties at a point of a search, where they can be placed."""

import math
from dataclasses import replace

import numpy as np

from evt.core.amounts import round_down
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.programme import in_money, indexed, overlapping, stages, walk
from evt.reinsurance.ranges import JUST_BELOW
from evt.reinsurance.treaties import Programme
from evt.retention.account import Account, Section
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
    as_indexed = indexed(programme, model.payments)
    if overlapping(in_money(as_indexed, section.engine.premium, model.risks, model.premium_shares)):
        return None
    option = Option(source, programme, axes, point)
    if model.attritional:
        _check_above_attritional(option, model)
    return option


def rebuilt(option: Option, section: Section) -> Option:
    """The option with its towers sized for this section's model, or as it is if they then have no room."""
    if not any(axis.is_top for axis in option.axes):
        return option
    return option_at(option.source, option.axes, option.point, section) or option


def with_limits(option: Option, number: int, account: Account, section: Section) -> Axis:
    """The option's axis of this number, with one more value: the most that the appetite lets a risk or an event cost.

    The answer often lies there. It may be below the usual range, but not among the attritional losses.
    """
    axis, model, amount = option.axes[number], section.model, _most_allowed(option, number, account, section)
    least = max(model.attritional.severity.edge if model.attritional else 0.0, model.claim_exceeded(1.0))
    if not (axis.divisible and least <= amount < axis.values[-1]):
        return axis
    return replace(axis, values=tuple(sorted({*axis.values, round_down(amount)})))


def lowered_to_limits(option: Option, account: Account, section: Section) -> Option:
    """The option with each layer's priority lowered, where its range allows, to what the appetite lets it keep."""
    point = list(option.point)
    for number, axis in enumerate(option.axes):
        most = _most_allowed(option, number, account, section) * (1 + 1e-9)
        within = [value for value in with_limits(option, number, account, section).values if value <= most]
        if option.source.treaties[axis.position].stacks and point[number] > most and within:
            point[number] = within[-1]
    lowered = tuple(point) != option.point and option_at(option.source, option.axes, tuple(point), section)
    return lowered or option


def _most_allowed(option: Option, number: int, account: Account, section: Section) -> float:
    """The appetite's limit on the amount that this axis sets, as written; infinite if it has none."""
    axis = option.axes[number]
    treaty = option.source.treaties[axis.position]
    measure = {"claim": "one_risk", "event": "one_event"}.get(treaty.acts_on)
    if axis.is_top or treaty.term_is_share or not account.capital > 0:
        return math.inf
    return account.appetite.on_one_loss(measure) * account.capital / treaty.index_factor(section.model.payments)


def is_reached(option: Option, model: ClaimsModel) -> bool:
    """False if several terms vary and the treaties before a per-risk layer leave no loss that reaches it."""
    if sum(not axis.is_top for axis in option.axes) < 2 or model.portfolio is None:
        return True
    return all(
        seen.loss.max() > min(treaty.level for treaty in stage) * (1 + 1e-9)
        for stage, seen in walk(indexed(option.programme, model.payments), model.risks)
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
