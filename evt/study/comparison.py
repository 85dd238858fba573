"""What moved the retention between two runs."""

import json
import math
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog, Remarks
from evt.core.summaries import Summarised, as_warnings
from evt.core.version import __version__
from evt.experience.claims import Claims
from evt.projection.fitting.evidence import Evidence
from evt.retention.decision import Decision
from evt.study.findings import Decided, Fitted, ProjectedLine
from evt.study.pipeline import recommend
from evt.study.results.record import plain
from evt.study.settings.schema import FORMAT, Study
from evt.study.settings.study_file import load_study
from evt.study.stages.account import assemble
from evt.study.stages.choice import choose, choose_alone
from evt.study.stages.projection import project_year
from evt.tables.files.formats import read_bytes
from evt.tables.policies import Policies

CAUSES = ("data", "portfolio", "prices", "capital", "decision")
_OF_THE_CAPITAL = (
    "capital", "own_funds", "liquid_assets", "solvency_requirement", "other_risks", "other_risks_correlation",
)  # fmt: skip
Run = Study | str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Summarised):
    """`steps` starts at the old run and takes on the new one's causes one at a time; `change` is in the retention."""

    steps: pd.DataFrame
    warnings: tuple[Message, ...]
    language: str
    in_words: tuple[Message | str, ...] = ()
    """The old and the new choice, where either has several lines and so no one retention."""
    _step_words: tuple[Message | str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        old, new = self.steps.iloc[0], self.steps.iloc[-1]
        parts = {
            "format": FORMAT,
            "version": __version__,
            "old": old.drop(["step", "change"]).to_dict(),
            "new": new.drop(["step", "change"]).to_dict(),
            "change": float(new["retention"]) - float(old["retention"]),
            "causes": dict(zip(CAUSES, self.steps["change"][1:], strict=True)),
            "steps": self.steps,
            "warnings": [{"code": warning.code, "message": warning} for warning in self.warnings],
        }
        return plain(parts, self.language)  # type: ignore[no-any-return]

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        return ["From the old run to the new, a cause at a time", *as_warnings(self.warnings)], self.steps


def compare(old: Run, new: Run) -> Comparison:
    """Each is a study, a study file, or the folder or results.json of a run."""
    remarks = RemarkLog()
    return compare_findings(rerun(old, remarks), rerun(new, remarks), remarks)


def compare_findings(before: Decided, after: Decided, remarks: RemarkLog) -> Comparison:
    decisions: list[Decision | None] = [before.decision]
    for taken in range(1, len(CAUSES)):
        try:
            decisions.append(_mixed(before, after, set(CAUSES[:taken])))
        except InputError as error:
            decisions.append(None)
            remarks.warn("step_failed", step=Message(f"cause_{CAUSES[taken - 1]}"), cause=error.message)
    rows: list[tuple[Any, ...]] = []
    words, language = [], after.study.language
    for step, decision in zip(("old", *CAUSES), [*decisions, after.decision], strict=True):
        chosen = decision.recommended if decision else None
        status = decision.status if decision else "incomplete"
        if chosen:
            rows.append((step, status, chosen.choice.name, chosen.choice.terms, chosen.retention, chosen.value))
        else:
            rows.append((step, status, None, None, math.nan, math.nan))
        words.append(chosen.choice.words(language) if chosen else Message(f"status_{status}"))
    steps = pd.DataFrame(rows, columns=["step", "status", "programme", "terms", "retention", "value"])
    # A step with no finite retention passes its change on to the next one that has.
    finite = steps["retention"].where(steps["retention"] < math.inf)
    steps["change"] = (finite - finite.ffill().shift()).mask(steps["retention"].eq(steps["retention"].shift()), 0.0)
    if not (before.account.is_one_line and after.account.is_one_line):
        return Comparison(steps, tuple(remarks.warnings), language, (words[0], words[-1]), tuple(words))
    if finite.isna().any():
        remarks.warn("step_without_retention")
    return Comparison(steps, tuple(remarks.warnings), language)


def rerun(run: Run, remarks: RemarkLog) -> Decided:
    if isinstance(run, Study):
        return recommend(run)
    path = Path(run)
    if not path.is_dir() and path.suffix.lower() != ".json":
        return _unless_changed(recommend(load_study(path)), path)
    results = path / "results.json" if path.is_dir() else path
    try:
        stored = json.loads(read_bytes(results))
        retention = stored["recommendation"].get("retention")
    except (json.JSONDecodeError, UnicodeError, KeyError, TypeError, AttributeError) as error:
        raise InputError(Message("not_results", file=str(results))) from error
    found = _unless_changed(recommend(load_study(results.with_name("study.toml"))), results)
    chosen = found.decision.recommended
    if plain(chosen.retention if chosen else None, "en") != retention:
        remarks.warn("rerun_differs", run=str(results), stored=retention)
    return found


def _unless_changed(found: Decided, run: Path) -> Decided:
    for warning in found.remarks.warnings:
        if warning.code == "changed_since_run":
            raise InputError(Message("input_changed", file=warning.values["file"], run=str(run)))
    return found


def _mixed(before: Decided, after: Decided, new: set[str]) -> Decision:
    """The decision on the new claims, with the portfolio, prices and capital of the new run only if they are named."""
    if len(before.lines) == len(after.lines) == 1:
        old_lines = {after.lines[0].name: before.lines[0]}
    else:  # a line that the old run lacks comes whole with the new claims
        old_lines = {line.name: line for line in before.lines}
    lines = [_mixed_line(old_lines.get(line.name, line), line, new) for line in after.lines]
    study = _mixed_study(before.study, after.study, new)
    projected = assemble(Fitted(study, Remarks(), after.inputs, None), lines)
    return choose(projected, choose_alone(projected)).decision


def _mixed_study(before: Study, after: Study, new: set[str]) -> Study:
    portfolio, prices, capital = (after if cause in new else before for cause in CAUSES[1:4])
    funds = {key: getattr(capital.company, key) for key in _OF_THE_CAPITAL}
    changes = {
        "company": portfolio.company.model_copy(update=funds),
        "programmes": prices.programmes,
        "market": prices.market,
        "account": after.account.model_copy(
            update={"treaties": prices.account.treaties, "programmes": prices.account.programmes}
        ),
        "decision": before.decision,
        "appetite": before.appetite,
    }
    return after.model_copy(update=changes)


def _mixed_line(before: ProjectedLine, after: ProjectedLine, new: set[str]) -> ProjectedLine:
    old, growth = before.projection.evidence, 1.0
    evidence = replace(after.projection.evidence, by_class=after.projection.evidence.by_class or old.by_class)
    if "portfolio" not in new:
        share = _exposure_ratio(old, evidence)
        evidence = replace(_at_exposure(evidence, share), premium=old.premium)
        if old.policies and evidence.policies:
            growth = 1.0 if share else _sum_insured(old.policies) / _sum_insured(evidence.policies)
            evidence = replace(evidence, policies=old.policies)
    study = _mixed_study(before.study, after.study, new)
    projection = project_year(evidence, study, RemarkLog())
    if growth != 1:
        projection = replace(projection, fit=projection.fit.more_frequent(growth))
    return replace(after, study=study, projection=projection, own_constraints=before.own_constraints)


def _exposure_ratio(old: Evidence, new: Evidence) -> float | None:
    """The old run's exposure for its next year over the new run's, where a history or the study gives both."""
    if old.claims is None or new.claims is None:
        return None
    before, after = old.claims.history._exposure, new.claims.history._exposure
    if after.measure is None or after.source == "policies":
        return None
    if before.measure is not None and (before.source, before.in_money) == (after.source, after.in_money):
        return float(before.measure.iloc[-1] / after.measure.iloc[-1])
    return old.premium / new.premium if old.premium and new.premium else None


def _at_exposure(evidence: Evidence, ratio: float | None) -> Evidence:
    """The same past claims, for a next year with `ratio` times the exposure."""

    def restated(claims: Claims | None) -> Claims | None:
        if claims is None or ratio is None:
            return claims
        by_year = claims.history.by_year.assign(exposure=claims.history.by_year["exposure"] / ratio)
        return replace(claims, history=replace(claims.history, by_year=by_year))

    return replace(evidence, claims=restated(evidence.claims), recorded=restated(evidence.recorded))


def _sum_insured(policies: Policies) -> float:
    return float((policies.latest["sum_insured"] * policies.latest["count"]).sum())
