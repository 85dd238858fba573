"""The candidates of a study, and what they are measured with."""

import math
from dataclasses import dataclass

from evt.messages import Remarks
from evt.projection.engines.engine import Engine
from evt.reinsurance.programme import in_money
from evt.retention.assessment import Assessor
from evt.retention.options import ProgrammeOptions
from evt.retention.search import (
    NO_REINSURANCE,
    Option,
    check_supported,
    count_options,
    default_programmes,
    family_name,
    options_of,
    with_ranges,
)
from evt.study.settings.schema import Study
from evt.study.stages.projection import Projection, held_under


@dataclass(frozen=True, eq=False)
class Search:
    """`programmes` have every range written out; `options` starts with no reinsurance."""

    programmes: list[ProgrammeOptions]
    options: list[Option]
    assessor: Assessor


def named_programmes(study: Study) -> list[ProgrammeOptions]:
    """A programme without a name takes that of its treaties."""
    programmes: list[ProgrammeOptions] = []
    for programme in study.programmes:
        name = programme.name or family_name(programme.treaties, study.language) or "–"
        taken = not programme.name and any(name == other.name for other in (*programmes, *study.programmes))
        programmes.append(programme.model_copy(update={"name": f"{name} ({len(programmes) + 1})" if taken else name}))
    return programmes


def plan_search(study: Study, projection: Projection, remarks: Remarks) -> Search:
    model, premium = projection.fit.model, study.company.premium or projection.evidence.premium or math.nan
    programmes = named_programmes(study)
    if not programmes and model.unbounded_shape < 1:
        yearly_covers = study.decision.ruin_basis == "year_end"
        programmes = default_programmes(model, not math.isnan(premium), yearly_covers, study.language)
        remarks.assume("default_programmes")
    for programme in programmes:
        for each in (model, *(projection.stresses[name].model for name in held_under(study))):
            check_supported(programme, each)
    programmes = [with_ranges(programme, model, premium) for programme in programmes]
    count_options(programmes, study.model.simulated_years, study.model.engine == "simulation")

    # A programme with no treaties is "gross" itself; it may be the current one.
    bare = NO_REINSURANCE.source.model_copy(update={"current": any(p.current and not p.treaties for p in programmes)})
    options = [
        Option(bare, ()),
        *(option for p in programmes if p.treaties for option in options_of(p, model, premium)),
    ]
    searched = tuple(in_money(option.programme, premium, model.risks, model.premium_shares) for option in options)
    engine = Engine(
        premium, study.company.expenses, study.model.engine, study.model.simulated_years, study.seed, searched=searched
    )
    company = study.company.model_copy(update={"premium": None if math.isnan(premium) else premium})
    stressed = tuple(projection.stresses[name].model for name in held_under(study))
    return Search(
        programmes,
        options,
        Assessor(model, engine, company, study.decision, projection.prudent(study), stressed),
    )
