"""What moved the retention between two runs."""

import json
import math
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.core.version import __version__
from evt.retention.decision import Decision, decide
from evt.study.account.findings import AnyDecided
from evt.study.pipeline import recommend
from evt.study.results.record import plain
from evt.study.settings.schema import FORMAT, Study
from evt.study.settings.study_file import load_study
from evt.study.stages.findings import Decided
from evt.study.stages.projection import project_year
from evt.study.stages.search import plan_search
from evt.tables.files.formats import read_bytes

CAUSES = ("data", "portfolio", "prices", "capital", "decision")
Run = Study | str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Comparison:
    """`steps` starts at the old run and takes on the new one's causes one at a time; `change` is in the retention."""

    steps: pd.DataFrame
    warnings: tuple[Message, ...]
    language: str
    in_words: tuple[Message | str, ...] = ()
    """The two programmes of an account, whose change is not split."""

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

    def _repr_html_(self) -> Any:
        return self.steps.to_html(index=False)


def compare(old: Run, new: Run) -> Comparison:
    """Each is a study, a study file, or the folder or results.json of a run."""
    remarks = RemarkLog()
    return compare_findings(rerun(old, remarks), rerun(new, remarks), remarks)


def compare_findings(before: AnyDecided, after: AnyDecided, remarks: RemarkLog) -> Comparison:
    decisions: list[Decision | None] = [before.decision]
    splits = isinstance(before, Decided) and isinstance(after, Decided)
    for taken in range(1, len(CAUSES)):
        if not (isinstance(before, Decided) and isinstance(after, Decided)):
            decisions.append(None)
            remarks.warn("compare_lines")
            continue
        try:
            decisions.append(_mixed(before, after, set(CAUSES[:taken])))
        except InputError as error:
            decisions.append(None)
            remarks.warn("step_failed", step=Message(f"cause_{CAUSES[taken - 1]}"), cause=error.message)
    rows = []
    for step, decision in zip(("old", *CAUSES), [*decisions, after.decision], strict=True):
        chosen = decision.recommended if decision else None
        found = (
            (chosen.option.name, chosen.option.terms, chosen.retention, chosen.value)
            if chosen
            else (None, None, math.nan, math.nan)
        )
        rows.append((step, decision.status if decision else "incomplete", *found))
    steps = pd.DataFrame(rows, columns=["step", "status", "programme", "terms", "retention", "value"])
    # A step with no finite retention passes its change on to the next one that has.
    finite = steps["retention"].where(steps["retention"] < math.inf)
    steps["change"] = (finite - finite.ffill().shift()).mask(steps["retention"].eq(steps["retention"].shift()), 0.0)
    if splits and finite.isna().any():
        remarks.warn("step_without_retention")
    language, ends = after.study.language, (before.decision, after.decision)
    words = tuple(
        each.recommended.option.words(language) if each.recommended else Message(f"status_{each.status}")
        for each in ends
    )
    return Comparison(steps, tuple(remarks.warnings), language, () if splits else words)


def rerun(run: Run, remarks: RemarkLog) -> AnyDecided:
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


def _unless_changed(found: AnyDecided, run: Path) -> AnyDecided:
    for warning in found.remarks.warnings:
        if warning.code == "changed_since_run":
            raise InputError(Message("input_changed", file=warning.values["file"], run=str(run)))
    return found


def _mixed(before: Decided, after: Decided, new: set[str]) -> Decision:
    """The new claims always; the portfolio, prices and capital of the new run only if they are named."""
    portfolio, prices, capital = (after if cause in new else before for cause in CAUSES[1:4])
    evidence, remarks = after.projection.evidence, RemarkLog()
    old_policies, new_policies = before.inputs.policies, after.inputs.policies
    evidence, growth = replace(evidence, premium=portfolio.projection.evidence.premium), 1.0
    if portfolio is before and old_policies and new_policies:
        old_size, new_size = (
            (each.latest["sum_insured"] * each.latest["count"]).sum() for each in (old_policies, new_policies)
        )
        evidence, growth = replace(evidence, policies=old_policies), float(old_size / new_size)
    funds = {key: getattr(capital.study.company, key) for key in ("capital", "own_funds", "liquid_assets")}
    changes: dict[str, Any] = {"company": portfolio.study.company.model_copy(update=funds)}
    changes |= {"programmes": prices.study.programmes, "market": prices.study.market}
    study = after.study.model_copy(update={**changes, "decision": before.study.decision})
    projection = project_year(
        replace(evidence, by_class=evidence.by_class or before.projection.evidence.by_class), study, remarks
    )
    search = plan_search(
        study, replace(projection, fit=projection.fit.more_frequent(growth)) if growth != 1 else projection, remarks
    )
    return decide(search.assessor, search.options, remarks)
