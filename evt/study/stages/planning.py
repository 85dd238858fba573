"""The options that each section of an account is offered before the search begins."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog, Remarks
from evt.projection.engines.engine import Engine
from evt.reinsurance.market import Market
from evt.reinsurance.present_value import Worth
from evt.reinsurance.programme import in_money
from evt.reinsurance.treaties import BaseTreaty
from evt.retention.account import Section
from evt.retention.axes import NO_REINSURANCE, Option, axes_of, check_size, check_supported, family_name
from evt.retention.options import ProgrammeOptions
from evt.retention.quotes import QuotedLayer, conflicts, priced_by, quoted_layers, repeated_quotes
from evt.retention.search.building import first_options
from evt.retention.search.defaults import CAT_TOWER, default_programmes
from evt.retention.search.towers import NEGLIGIBLE
from evt.study.settings.schema import Study

OVER_ALL_LINES = "account.treaties"
"""The name of the programme that these treaties make."""
# The lines' own treaties leave less than the gross event that a top is a multiple of.
_LOWER_TOPS = (0.2, 0.35, 0.5, 0.7)


@dataclass(frozen=True, eq=False)
class Plan:
    """A line's `programmes` and their first `options`, no reinsurance first.

    `engine` prices the layers that have no price of their own from the `quoted` ones.
    """

    programmes: list[ProgrammeOptions]
    options: tuple[Option, ...]
    engine: Engine
    quoted: list[QuotedLayer]
    remarks: Remarks

    def offered_to(self, line: Section) -> Section:
        return replace(line, engine=self.engine, options=self.options)


def named_programmes(given: Sequence[ProgrammeOptions], language: str) -> list[ProgrammeOptions]:
    """A programme without a name takes that of its treaties."""
    programmes: list[ProgrammeOptions] = []
    for programme in given:
        name = programme.name or family_name(programme.treaties, language) or "–"
        taken = not programme.name and any(name == other.name for other in (*programmes, *given))
        programmes.append(programme.model_copy(update={"name": f"{name} ({len(programmes) + 1})" if taken else name}))
    return programmes


def plan_line(study: Study, line: Section, quoted: Sequence[QuotedLayer] = ()) -> Plan:
    """The line's own programmes, or else the default ones. `quoted` are prices known from outside those programmes."""
    model, premium, remarks = line.model, line.engine.premium, RemarkLog()
    programmes = named_programmes(study.programmes, study.language)
    if not programmes and model.unbounded_shape < 1:
        unlimited = study.market.unlimited_cover
        programmes = default_programmes(model, premium, study.decision, unlimited, study.language)
        remarks.assume("default_programmes_unlimited" if unlimited else "default_programmes")

    # A programme with no treaties is "gross" itself; it may be the current one.
    bare = NO_REINSURANCE.source.model_copy(update={"current": any(p.current and not p.treaties for p in programmes)})
    options = [Option(bare, ())]
    for programme in (each for each in programmes if each.treaties):
        for each in (model, *line.stressed):
            check_supported(programme, each)
        axes = axes_of(programme, model, premium, study.decision.refine)
        check_size(len(options) - 1 + math.prod(len(axis.first) for axis in axes), 0, 0)
        options += (own := first_options(programme, axes, line))
        if not own and study.programmes:
            raise _no_room(programme)

    if not model.events_a_year and any(treaty.sees_events for each in programmes for treaty in each.treaties):
        remarks.warn("event_limit_without_events")
    searched = tuple(in_money(option.programme, premium, model.risks, model.premium_shares) for option in options)
    engine = replace(line.engine, searched=searched)
    simulated = sum(engine.simulates(line.models, programme) for programme in searched[1:])
    check_size(0, simulated, study.model.simulated_years)
    quoted = [*quoted, *quoted_layers(options, model, engine)] if study.market.from_quotes else []
    engine = priced_by(quoted, engine)
    remarks.warn_of(repeated_quotes([treaty for each in programmes for treaty in each.treaties]))
    unpriced = {treaty.type for each in programmes for treaty in each.treaties if treaty.takes_market_price}
    remarks.warn_of(conflicts([each for each in quoted if each.treaty.type in unpriced], engine))
    return Plan(programmes, tuple(options), engine, quoted, remarks.collected())


def suits_all_lines(treaty: BaseTreaty) -> bool:
    """The lines hand on their events and their large claims, but not their sums insured or ranks."""
    return not treaty.needs_sums_insured and treaty.acts_on != "largest"


def with_cover_options(
    covers: Section, treaties: Sequence[BaseTreaty], refined: bool, offers: Sequence[ProgrammeOptions] = ()
) -> Section:
    """The section over all lines, offered no reinsurance and each first choice of these `offers` and `treaties`."""
    sources = [*offers, ProgrammeOptions.model_validate({"name": OVER_ALL_LINES, "treaties": treaties})]
    options = [option for source in sources if source.treaties for option in _cover_options(covers, source, refined)]
    return replace(covers, options=(NO_REINSURANCE, *options)) if options else covers


def _cover_options(covers: Section, source: ProgrammeOptions, refined: bool) -> list[Option]:
    if unsuited := [treaty.name for treaty in source.treaties if not suits_all_lines(treaty)]:
        raise InputError(Message("not_for_account", treaty=unsuited[0]))
    check_supported(source, covers.model)
    axes = tuple(
        replace(axis, values=(*_LOWER_TOPS, *axis.values)) if axis.is_top else axis
        for axis in axes_of(source, covers.model, covers.engine.premium, refined)
    )
    options = first_options(source, axes, covers)
    check_size(len(options), len(options), covers.engine.simulated_years)
    if not options and source.treaties != [CAT_TOWER]:
        raise _no_room(source)
    return options


def _no_room(programme: ProgrammeOptions) -> InputError:
    towers = any(treaty.searches_top for treaty in programme.treaties)
    return InputError(Message("tower_without_room" if towers else "layers_overlap", programme=programme.name))


def engine_of(study: Study, premium: float | None) -> Engine:
    return Engine(
        premium or math.nan,
        study.company.expenses,
        study.model.engine,
        study.model.simulated_years,
        study.seed,
        market=Market(study.market),
        negligible=NEGLIGIBLE * study.decision.ruin_probability if study.model.lattice_towers else 0.0,
        worth=Worth(study.company.discount_rate, study.market.reinsurers_pay),
    )
