"""Every setting of a run, and whether the study stated it, evt derived it from the data, or it was assumed."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from evt.core.settings import Settings
from evt.reinsurance.treaties import BaseTreaty
from evt.retention.options import ProgrammeOptions
from evt.study.findings import Decided, ProjectedLine
from evt.study.results.written_studies import reading_of
from evt.study.settings.schema import Study

Source = Literal["stated", "derived", "assumed"]
_OF_A_LINE = ("claims", "policies", "history", "model", "company", "market", "decision", "catastrophes", "programmes")


@dataclass(frozen=True)
class Setting:
    """`line` is "" for the study as a whole. A `value` of None is not set."""

    line: str
    key: str
    value: Any
    source: Source


def all_settings(found: Decided) -> list[Setting]:
    """The study's settings, and then each named line's own blocks, with what it inherits."""
    study = found.study
    derived = {"company.premium": found.account.premium}
    derived |= {"account.correlation": found.correlation.value} if len(found.lines) > 1 else {}
    derived |= {f"appetite.{each.name}": each.allowed for each in found.decision.appetite.limits if each.doubled}
    if not found.by_line:
        return _listed("", study, derived | _derived(found.lines[0], found.plans[0].programmes))
    settings = _listed("", study, derived)
    for own in study.lines:
        line, plan = next(pair for pair in zip(found.lines, found.plans, strict=True) if pair[0].name == own.name)
        listed = _listed(own.name, study.for_line(own), _derived(line, plan.programmes))
        settings += [each for each in listed if each.key.startswith(_OF_A_LINE)]
    return settings


def _listed(line: str, study: Study, derived: Mapping[str, Any]) -> list[Setting]:
    settings = {key: Setting(line, key, value, source) for key, value, source in _walk(study, "")}
    for key, value in derived.items():
        is_known = value is not None and not (isinstance(value, float) and not math.isfinite(value))
        if is_known and (key not in settings or settings[key].source != "stated" or settings[key].value == "auto"):
            settings[key] = Setting(line, key, value, "derived")
    return list(settings.values())


def _walk(block: Settings, prefix: str) -> Iterator[tuple[str, Any, Source]]:
    """Of a treaty, only the terms that are given are listed. The keys of the [[lines]] are listed under each line."""
    for name, field in type(block).model_fields.items():
        key, value = prefix + (field.alias or name), getattr(block, name)
        stated = name in block.model_fields_set
        if key == "lines" or (isinstance(block, BaseTreaty) and not stated and name != "type"):
            continue
        if isinstance(value, Settings):
            yield from _walk(value, f"{key}.")
        elif isinstance(value, list) and value and all(isinstance(each, Settings) for each in value):
            for number, each in enumerate(value, 1):
                yield from _walk(each, f"{key}[{number}].")
        elif isinstance(value, dict) and value:
            yield from ((f"{key}.{part}", each, "stated") for part, each in value.items())
        else:
            yield key, value.name if isinstance(value, Path) else value, "stated" if stated else "assumed"
    yield from ((prefix + name, value, "stated") for name, value in (block.model_extra or {}).items())


def _derived(line: ProjectedLine, programmes: list[ProgrammeOptions]) -> dict[str, Any]:
    """What evt found for the line where a study may leave the choice to it."""
    fit, claims = line.projection.fit, line.inputs.claims
    found: dict[str, Any] = {
        "company.premium": line.study.company.premium or line.projection.evidence.premium,
        "model.basis": fit.claim.severity.basis,
        "model.maximum_loss": fit.claim.severity.maximum_loss,
        "model.threshold": line.tail.fit.threshold if line.tail else None,
        "model.frequency": fit.count.family if line.study.model.frequency == "auto" and claims else None,
    }
    if fit.model.payments.is_known:
        found["model.payments"] = fit.model.payments.patterns[0].round(4).tolist()
    for block, values in reading_of(line.inputs).items():
        found[f"{block}.sheet"] = values.get("sheet")
        found |= {f"{block}.columns.{role}": name for role, name in values["columns"].items()}
    if claims:
        years = claims.history.by_year.index
        found["claims.period"] = [int(years[0]), int(years[-1])] if len(years) else None
        found["claims.valued_at"] = claims.history.valued_at
        found["claims.reporting_threshold"] = claims.history.complete_above if claims.history.edge_found else None
    if not line.study.programmes:
        found |= {f"programmes[{number}].name": each.name for number, each in enumerate(programmes, 1)}
    return found
