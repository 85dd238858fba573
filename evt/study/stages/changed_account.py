"""The account of a study with some settings changed. The stages that the change cannot touch are not run again."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from evt.core.messages import RemarkLog, Remarks
from evt.retention.account import Account, Section
from evt.retention.axes import check_supported
from evt.retention.quotes import priced_by, quoted_layers
from evt.study.findings import Decided, Fitted, ProjectedLine
from evt.study.settings.schema import Study
from evt.study.settings.study_file import with_settings
from evt.study.stages.account import assemble
from evt.study.stages.inputs import with_changes
from evt.study.stages.planning import Plan
from evt.study.stages.projection import evidence_of, held_under, project_year
from evt.study.stages.tail import tail_if_needed

# A tower has just the reinstatements that the study's own model needs, so any harsher case would have to simulate it.
_LESS_AMPLE = 5


def changed_account(found: Decided, settings: Mapping[str, Any]) -> Account:
    """Each section keeps its options, whose prices are found again. Premiums that the study states stay as they are."""
    study = with_settings(found.study, settings)
    if settings.keys() <= _WITHOUT_A_NEW_FIT.keys():
        account = found.account
        for key, value in settings.items():
            account = _WITHOUT_A_NEW_FIT[key](account, value)
        return account
    lines = [_projected_again(line, settings) for line in found.lines]
    whole = Fitted(study, Remarks(), with_changes(found.inputs, found.study, study, claims=False), None)
    return _with_the_options_of(found, assemble(whole, lines).account)


def _projected_again(line: ProjectedLine, settings: Mapping[str, Any]) -> ProjectedLine:
    study, remarks = _with_held_stresses_only(with_settings(line.study, settings), line), RemarkLog()
    inputs = with_changes(line.inputs, line.study, study)
    same_tail = study.claims == line.study.claims and all(
        getattr(study.model, key) == getattr(line.study.model, key) for key in ("threshold", "estimator")
    )
    tail = line.tail if same_tail else tail_if_needed(inputs.claims, study.model, remarks)
    projection = project_year(evidence_of(study, inputs, tail, remarks), study, remarks)
    return replace(line, study=study, inputs=inputs, tail=tail, projection=projection)


def _with_held_stresses_only(study: Study, line: ProjectedLine) -> Study:
    """The other stress models have no bearing on the choice."""
    held = [each for each in line.projection.options.stress or () if each.name in held_under(study)]
    return study.model_copy(update={"model": study.model.model_copy(update={"stress": held})})


def _with_the_options_of(found: Decided, account: Account) -> Account:
    old, plans = found.account, dict(enumerate(found.plans))  # only the lines have plans
    pairs = enumerate(zip(account.sections, old.sections, strict=True))
    sections = [_offered(section, before, plans.get(position)) for position, (section, before) in pairs]
    lines, covers = sections[: len(old.lines)], sections[-1] if old.covers else None
    return replace(account, lines=tuple(lines), covers=covers, starts=old.starts, current=old.current)


def _offered(section: Section, old: Section, plan: Plan | None) -> Section:
    for source in {option.name: option.source for option in old.options}.values():
        check_supported(source, section.model)
    engine = replace(section.engine, searched=old.engine.searched, negligible=_LESS_AMPLE * old.engine.negligible)
    if plan and plan.quoted:
        engine = priced_by(quoted_layers(plan.options, section.model, engine), engine)
    return replace(section, engine=engine, options=old.options)


def _with_margin_factor(account: Account, factor: float) -> Account:
    def changed(section: Section) -> Section:
        options = section.engine.market.options.model_copy(update={"margin_factor": factor})
        return section.changed(engine=section.engine.in_market(options=options))

    return account.with_sections(changed)


def _with_correlation(account: Account, correlation: float) -> Account:
    return replace(account, dependence=replace(account.dependence, correlation=correlation))


def _with_share_paid(account: Account, share: float) -> Account:
    return account.with_worth(lambda worth: replace(worth, collected=share))


_WITHOUT_A_NEW_FIT: dict[str, Callable[[Account, float], Account]] = {
    "company.capital": Account.with_capital,
    "market.margin_factor": _with_margin_factor,
    "market.reinsurers_pay": _with_share_paid,
    "account.correlation": _with_correlation,
}
