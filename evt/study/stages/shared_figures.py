"""What the study gives for all lines together, checked against the lines and shared among those that lack their own."""

import math
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog, Remarks
from evt.experience.claims import Claims
from evt.projection.account.correlation import USUAL
from evt.projection.fitting.attritional import fit_attritional
from evt.projection.fitting.fit import fit_model
from evt.projection.options import StatedCount, StatedEvents
from evt.study.findings import Fitted, Read
from evt.study.settings.study_file import with_settings
from evt.study.stages.inputs import premium_of
from evt.study.stages.projection import evidence_of

_SAME = 0.005  # two sums this close are the same


def check_the_split(whole: Read, lines: Mapping[str, Read], remarks: RemarkLog) -> float:
    """Warn where the lines do not add up to the company, and return the share of the listing that is in a line."""
    study, listing = whole.study, whole.inputs.claims
    capitals = [lines[line.name].study.company.capital or 0.0 for line in study.lines if "capital" in line.company]
    if study.company.capital is not None and sum(capitals) > study.company.capital * (1 + 1e-9):
        remarks.warn("lines_capital_above", lines=sum(capitals), company=study.company.capital)
    for key, kind in (("frequency", StatedCount), ("events", StatedEvents)):
        heirs = [line.name for line in study.lines if key not in line.model]
        if len(heirs) > 1 and isinstance(getattr(study.model, key), kind):
            remarks.warn("lines_inherit_count", names=heirs, key=key)
    if listing is None:
        return 1.0
    rows = [claims.table[["sheet", "row"]] for claims in _sharing_the_listing(whole, lines).values()]
    times = pd.concat([listing.table[["sheet", "row"]], *rows]).value_counts() - 1
    times = times.reindex(pd.MultiIndex.from_frame(listing.table[["sheet", "row"]])).to_numpy()
    amounts = listing.table["amount"].to_numpy(float)
    for code, which in (("claims_in_no_line", times == 0), ("claims_in_two_lines", times > 1)):
        if which.any():
            first = int(listing.table["row"].to_numpy()[which][0])
            remarks.warn(code, count=int(which.sum()), share=amounts[which].sum() / amounts.sum(), row=first)
    return float(amounts[times > 0].sum() / amounts.sum()) or 1.0


def _sharing_the_listing(whole: Read, lines: Mapping[str, Read]) -> dict[str, Claims]:
    """The claims of each line that reads the study's own listing."""
    file = whole.study.claims.file
    return {name: own for name, line in lines.items() if (own := line.inputs.claims) and line.study.claims.file == file}


def with_shared_figures(
    whole: Fitted, lines: dict[str, Fitted], in_lines: float, remarks: RemarkLog
) -> dict[str, Fitted]:
    """The lines with a share of the company's premium and attritional losses, where they lack their own."""
    premiums = {name: premium_of(line.study, line.inputs, RemarkLog()) for name, line in lines.items()}
    company, known = premium_of(whole.study, whole.inputs, RemarkLog()), math.fsum(filter(None, premiums.values()))
    lacking = [name for name, premium in premiums.items() if premium is None]
    if company and (known > company * (1 + _SAME) or (not lacking and known < company * (1 - _SAME))):
        remarks.warn("lines_premium_above" if known > company else "lines_premium_below", lines=known, company=company)
    if lacking and company and company * in_lines > known * (1 + _SAME):
        premium_of(whole.study, whole.inputs, remarks)
        means = {name: _expected_claims(name, lines[name]) for name in lacking}
        for name, mean in means.items():
            premiums[name] = premium = (company * in_lines - known) * mean / sum(means.values())
            said = lines[name].remarks + Remarks(assumptions=(Message("line_premium_shared", premium=premium),))
            lines = lines | {name: _changed(lines[name], {"company.premium": premium}, said)}
    elif lacking:
        remarks.warn("lines_without_premium", names=lacking)
        return lines
    weights = {name: premium or 0.0 for name, premium in premiums.items()}
    return _with_attritional(whole, lines, weights, in_lines, remarks)


def _changed(line: Fitted, settings: dict[str, object], remarks: Remarks) -> Fitted:
    return replace(line, study=with_settings(line.study, settings), remarks=remarks)


def _expected_claims(name: str, line: Fitted) -> float:
    """The line's mean claims, without attritional losses that are stated as a share of the unknown premium."""
    options = line.study.model
    options = options if options.attritional == "auto" else options.model_copy(update={"attritional": False})
    try:
        evidence = evidence_of(line.study, line.inputs, line.tail, RemarkLog())
        mean = fit_model(evidence, options, RemarkLog()).model.mean()
    except InputError as error:
        raise InputError(Message("in_line", name=name, what=error.message)) from error
    if math.isinf(mean):
        raise InputError(Message("in_line", name=name, what=Message("missing_maximum_loss")))
    return mean


def _with_attritional(
    whole: Fitted, lines: dict[str, Fitted], premiums: dict[str, float], in_lines: float, remarks: RemarkLog
) -> dict[str, Fitted]:
    """Share the attritional losses by premium, with deviations that add up to their own at the usual correlation."""
    sharing = {name: lines[name] for name in _sharing_the_listing(whole, lines)}
    if not sharing or not all(map(_lacks_own_history, sharing.values())):
        return lines
    evidence = evidence_of(whole.study, whole.inputs, whole.tail, RemarkLog())
    attritional = fit_attritional(evidence, whole.study.model, remarks)
    if attritional is None:
        return lines
    severity, premium = attritional.component.severity.size, sum(premiums[name] for name in sharing)
    spread = math.sqrt((1 - USUAL) * sum((premiums[name] / premium) ** 2 for name in sharing) + USUAL)
    loss_ratio = in_lines * severity.mean() / premium
    ratios = {"loss_ratio": loss_ratio, "sd": in_lines * math.sqrt(severity.var()) / premium / spread}
    for name, line in sharing.items():
        kept = [each for each in line.remarks.warnings if each.code != "history_of_all"]
        said = replace(line.remarks, warnings=(*kept, Message("small_claims_shared", ratio=loss_ratio)))
        lines = lines | {name: _changed(line, {"model.attritional": ratios}, said)}
    return lines


def _lacks_own_history(line: Fitted) -> bool:
    """Whether the line would fit its attritional losses, but the history table is that of all lines together."""
    return line.study.model.attritional == "auto" and any(w.code == "history_of_all" for w in line.remarks.warnings)
