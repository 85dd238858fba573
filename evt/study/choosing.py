"""From a projection and the study's programmes to a decision."""

import math
from dataclasses import dataclass

from evt.messages import Message, Remarks
from evt.projection.engine import Engine
from evt.projection.evidence import ModelFit
from evt.projection.model import ClaimsModel
from evt.reinsurance.premiums import in_money
from evt.retention.assessment import Assessor
from evt.retention.decision import Decision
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
from evt.retention.uncertainty import prudent_models
from evt.study.projecting import Projection, held_under
from evt.study.settings import Study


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
    model, premium = projection.fit.model, projection.evidence.premium or math.nan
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
    company = study.company.model_copy(update={"premium": projection.evidence.premium})
    stressed = tuple(projection.stresses[name].model for name in held_under(study))
    return Search(
        programmes,
        options,
        Assessor(model, engine, company, study.decision, prudent_for(projection.fit, study), stressed),
    )


def prudent_for(fit: ModelFit, study: Study) -> tuple[ClaimsModel, ...]:
    options = study.decision
    horizon = 3 if options.ruin_basis == "ultimate" else options.horizon
    wanted = options.confidence if study.company.capital is not None else 0.0
    return tuple(prudent_models(fit, wanted, options.ruin_probability, horizon, study.seed))


def comment_on_decision(study: Study, search: Search, decision: Decision, remarks: Remarks) -> None:
    options, model, given = study.decision, search.assessor.model, study.decision.model_fields_set
    if (
        not {"acquisition_expense", "admin_expense"} & study.company.model_fields_set
        and search.assessor.company.premium
    ):
        remarks.assume("no_expenses")
    if not {"ruin_probability", "confidence", "horizon", "ruin_basis"} <= given:
        remarks.assume("safety_default", test=safety_test(study, bool(search.assessor.prudent)))
    if options.objective == "value" and not {"cost_of_capital", "objective"} <= given:
        remarks.assume("objective_default", rate=options.cost_of_capital)
    remarks.assume("prices_fixed")
    for cover in (cover for candidate in decision.candidates for cover in candidate.priced.covers):
        remarks.assume_all(cover.price.assumptions)
        remarks.warn_of(cover.price.warnings)
    for setting in decision.missing:
        remarks.warn(f"missing_{setting.partition('.')[2]}")
    if options.ruin_basis != "year_end" and model.frequency.var() > 1.001 * model.frequency.mean():
        remarks.warn("poisson_arrivals")
    if any(math.isinf(each.required_capital) for each in decision.candidates):
        remarks.warn("no_capital_suffices")
    if (
        any(each.priced.simulated for each in decision.candidates)
        and study.model.simulated_years * options.ruin_probability < 100
    ):
        remarks.warn("few_ruined_years", years=study.model.simulated_years, needed=100 / options.ruin_probability)
    chosen = decision.recommended
    for treaty, end in zip(chosen.option.programme, chosen.option.ends, strict=True) if chosen else ():
        if end and treaty.level > 0:
            remarks.warn(f"at_{end}_end", term=Message(f"term_{treaty.term}"), treaty=Message(f"treaty_{treaty.type}"))
    if chosen and (unmet := [check for check in chosen.rules if not check.met]):
        remarks.warn(
            "rules_unmet",
            rules=[Message("ratio_of", rule=Message(f"rule_{check.rule}"), ratio=check.ratio) for check in unmet],
        )
    if decision.featured and decision.featured.expected_result < 0:
        remarks.warn("expected_loss", result=decision.featured.expected_result)
    if chosen and math.isinf(chosen.largest_net_claim) and math.isfinite(chosen.retention):
        remarks.warn("overflow_unbounded")


def safety_test(study: Study, uncertain: bool) -> Message:
    """The test that a candidate must pass, in words."""
    options = study.decision
    when = Message(
        f"when_{options.ruin_basis}" + "s" * (bool(options.horizon > 1 and options.ruin_basis != "ultimate")),
        years=options.horizon,
    )
    code = "test_confident" if uncertain and options.confidence else "test_fitted"
    return Message(code, target=options.ruin_probability, when=when, confidence=options.confidence)
