"""The candidates of a study, and what they are measured with."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.projection.engines.engine import Engine
from evt.reinsurance.market import Market
from evt.reinsurance.programme import in_money
from evt.retention.assessment import Assessor
from evt.retention.building import first_options
from evt.retention.defaults import default_programmes
from evt.retention.options import ProgrammeOptions
from evt.retention.quotes import QuotedLayer, price_curves, quoted_layers
from evt.retention.search import (
    NO_REINSURANCE,
    Option,
    axes_of,
    check_size,
    check_supported,
    family_name,
)
from evt.retention.towers import NEGLIGIBLE
from evt.study.settings.schema import Study
from evt.study.stages.projection import Projection, held_under


@dataclass(frozen=True, eq=False)
class Search:
    """`options` are the first to be tried, starting with no reinsurance. The `quoted` layers price the rest."""

    programmes: list[ProgrammeOptions]
    options: list[Option]
    assessor: Assessor
    quoted: list[QuotedLayer]


def named_programmes(study: Study) -> list[ProgrammeOptions]:
    """A programme without a name takes that of its treaties."""
    programmes: list[ProgrammeOptions] = []
    for programme in study.programmes:
        name = programme.name or family_name(programme.treaties, study.language) or "–"
        taken = not programme.name and any(name == other.name for other in (*programmes, *study.programmes))
        programmes.append(programme.model_copy(update={"name": f"{name} ({len(programmes) + 1})" if taken else name}))
    return programmes


def plan_search(study: Study, projection: Projection, remarks: RemarkLog, quoted: Sequence[QuotedLayer] = ()) -> Search:
    """`quoted` are prices known from outside the study's programmes."""
    assessor = assessor_of(study, projection)
    model, premium = assessor.model, assessor.engine.premium
    programmes = named_programmes(study)
    if not programmes and model.unbounded_shape < 1:
        unlimited = study.market.unlimited_cover
        programmes = default_programmes(model, premium, study.decision, unlimited, study.language)
        remarks.assume("default_programmes_unlimited" if unlimited else "default_programmes")

    # A programme with no treaties is "gross" itself; it may be the current one.
    bare = NO_REINSURANCE.source.model_copy(update={"current": any(p.current and not p.treaties for p in programmes)})
    options = [Option(bare, ())]
    for programme in (each for each in programmes if each.treaties):
        for each in (model, *assessor.stressed):
            check_supported(programme, each)
        axes = axes_of(programme, model, premium, study.decision.refine)
        check_size(len(options) - 1 + math.prod(len(axis.first) for axis in axes), 0, 0)
        options += (own := first_options(programme, axes, assessor))
        if not own and study.programmes:
            towers = any(treaty.searches_top for treaty in programme.treaties)
            raise InputError(Message("tower_without_room" if towers else "layers_overlap", programme=programme.name))

    if not model.events_a_year and any(treaty.sees_events for each in programmes for treaty in each.treaties):
        remarks.warn("event_limit_without_events")
    searched = tuple(in_money(option.programme, premium, model.risks, model.premium_shares) for option in options)
    engine = replace(assessor.engine, searched=searched)
    simulated = sum(engine.simulates(assessor.models, programme) for programme in searched[1:])
    check_size(0, simulated, study.model.simulated_years)
    quoted = [*quoted, *quoted_layers(options, model, engine)] if study.market.from_quotes else []
    return Search(programmes, options, replace(assessor, engine=engine.in_market(curves=price_curves(quoted))), quoted)


def engine_of(study: Study, premium: float | None) -> Engine:
    return Engine(
        premium or math.nan,
        study.company.expenses,
        study.model.engine,
        study.model.simulated_years,
        study.seed,
        market=Market(study.market),
        negligible=NEGLIGIBLE * study.decision.ruin_probability if study.model.lattice_towers else 0.0,
    )


def assessor_of(study: Study, projection: Projection) -> Assessor:
    engine = engine_of(study, study.company.premium or projection.evidence.premium)
    company = study.company.model_copy(update={"premium": None if math.isnan(engine.premium) else engine.premium})
    stressed = tuple(projection.stresses[name].model for name in held_under(study))
    return Assessor(projection.fit.model, engine, company, study.decision, projection.adverse(study), stressed)
