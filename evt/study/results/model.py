"""The public face of a projection: next year, ready to be put through any programme."""

import math
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from evt.core.amounts import money
from evt.core.errors import FitWarning, InputError, require
from evt.core.execution import using
from evt.core.messages import Message, RemarkLog
from evt.core.settings import validated
from evt.core.summaries import Summarised
from evt.projection.account.events import Dependence
from evt.reinsurance.treaties.base import BaseTreaty
from evt.retention.account import Account
from evt.retention.assumed_limits import search_within_appetite
from evt.retention.decision import conclude
from evt.retention.evaluator import Evaluator
from evt.retention.finalists import Settled, settle
from evt.retention.options import ProgrammeOptions
from evt.retention.parameter_risk import mean_interval
from evt.retention.quotes import QuotedLayer
from evt.retention.search import search_of
from evt.study.findings import Projected, ProjectedLine
from evt.study.results.record import record
from evt.study.results.tables import candidate_table
from evt.study.settings.percentages import warn_of_percentages
from evt.study.settings.schema import Study
from evt.study.settings.study_file import with_settings
from evt.study.stages.account import account_of
from evt.study.stages.advice import comment_on_appetite, comment_on_missing, comment_on_prices, comment_on_tie
from evt.study.stages.lines import fit_tail, project_line, read
from evt.study.stages.planning import Plan, plan_line, suits_all_lines, with_cover_options
from evt.study.stages.projection import Projection, project_year


@dataclass(frozen=True, eq=False, repr=False)
class Model(Summarised):
    """What `evt.project` returns."""

    _findings: Projected
    _executor: Executor | None = None

    def evaluate(
        self, treaties: Sequence[Mapping[str, Any]], *, capital: float | None = None, premium: float | None = None
    ) -> pd.DataFrame:
        """The candidates of one programme, written as in a study, with the columns of `Result.candidates`.

        There is a row for each combination of the listed or searched terms; `[]` is no reinsurance. `capital` and
        `premium` replace the company's. Prices that were assumed are listed in the table's `attrs["assumptions"]`.
        """
        require(
            isinstance(treaties, list | tuple),
            'evaluate takes a list of treaties, such as [{"type": "per_risk_xl", "priority": 10}].',
        )
        validated(ProgrammeOptions, {"treaties": treaties})  # so that a fault is named as the caller wrote it
        company = {"company.capital": capital, "company.premium": premium}
        changes = {key: value for key, value in company.items() if value is not None}
        settings = {"programmes": [{"treaties": treaties}], **changes}
        study = with_settings(self._findings.study, settings | {"lines": None, "account": None})
        remarks = RemarkLog()
        warn_of_percentages({"treaties": study.stated()["programmes"][0]["treaties"]}, remarks)
        with using(self._executor):
            over_all_lines = self._covers_all_lines(study.programmes[0].treaties, remarks)
            decision = conclude(
                self._over_all_lines(study, premium) if over_all_lines else self._in_one_line(settings, remarks)
            )
        comment_on_tie(decision, remarks)
        comment_on_missing(decision, remarks)
        comment_on_prices(decision, remarks)
        on_appetite = RemarkLog()  # a limit that gives way for one programme is no fault of the fit
        comment_on_appetite(study, decision, on_appetite)
        remarks.assume_all([*on_appetite.assumptions, *on_appetite.warnings])
        for warning in remarks.warnings:
            warnings.warn(warning.text(study.language), FitWarning, stacklevel=2)
        table = candidate_table(decision, study.language).iloc[1 if treaties else 0 :].reset_index(drop=True)
        table.attrs["assumptions"] = [each.text(study.language) for each in remarks.assumptions]
        return table

    def _covers_all_lines(self, treaties: Sequence[BaseTreaty], remarks: RemarkLog) -> bool:
        """Whether the treaties go over a sum of lines. Those that cannot are put on the listing as a whole."""
        if self._findings.account.is_one_line:
            return False
        if all(map(suits_all_lines, treaties)):
            return True
        if self._findings.study.claims.file is None:
            raise InputError(Message("lines_cannot_pool", why=Message("pooled_for_treaty")))
        remarks.warn("lines_pooled", why=Message("pooled_for_treaty"))
        return False

    def _over_all_lines(self, study: Study, premium: float | None) -> Settled:
        """Each choice of the treaties' terms, with no other cover in any line."""
        found = self._findings
        funded = found.study.model_copy(update={"company": study.company})
        account = account_of(replace(found, study=funded), found.lines, found.account.dependence)
        account = account if premium is None else account.with_premium(study.company.premium or math.nan)
        covers = with_cover_options(account.sections[-1], study.programmes[0].treaties, refined=False)
        choices = [account.gross.with_option(len(account.lines), each) for each in covers.options]
        evaluator = Evaluator(replace(account, covers=covers))
        known = evaluator.evaluate(choices)
        evaluator, candidates = search_within_appetite(evaluator, lambda _, each: list(each), known)
        return Settled(evaluator, candidates, candidates)

    def _in_one_line(self, settings: dict[str, Any], remarks: RemarkLog) -> Settled:
        """The candidates of the line under these settings. Finalists get more years only where a term is searched."""
        account, plan = self._planned(settings, self._quoted)
        remarks.add(plan.remarks)
        evaluator, candidates = search_within_appetite(Evaluator(account), search_of(account).candidates)
        searched = any(treaty.is_searched for programme in plan.programmes for treaty in programme.treaties)
        return settle(evaluator, candidates) if searched else Settled(evaluator, candidates, candidates)

    def _planned(self, settings: dict[str, Any], quoted: Sequence[QuotedLayer] = ()) -> tuple[Account, Plan]:
        found, line = self._findings, self._line
        study = with_settings(line.study, {"lines": None, "account": None, **settings})
        line = replace(line, study=study, projection=self._by_class if study.needs_classes else line.projection)
        company = {key: value for key, value in settings.items() if key.startswith("company.")}
        whole = replace(found, study=with_settings(found.study, {"lines": None, "account": None, **company}))
        account = account_of(whole, [line], Dependence())
        plan = plan_line(study, account.lines[0], quoted)
        return replace(account, lines=(plan.offered_to(account.lines[0]),)), plan

    def _prepare(self) -> None:
        """Make what every programme needs, so that the first is as quick as the rest. Its faults can wait for one."""
        if self._findings.account.is_one_line:
            with suppress(InputError):
                self._planned({"programmes": [{"treaties": []}]}, self._quoted)

    @cached_property
    def _line(self) -> ProjectedLine:
        """The only line; or, for treaties that cannot go over a sum of lines, the listing as a whole."""
        found = self._findings
        return found.lines[0] if found.account.is_one_line else project_line(fit_tail(read(found.study)))

    @cached_property
    def _quoted(self) -> list[QuotedLayer]:
        """The layers that have a price in the study itself, from which the others are priced."""
        study = self._line.study
        pairs = zip(study.programmes, study.stated().get("programmes", []), strict=True)
        quoted = [written for programme, written in pairs if any(treaty.is_quoted for treaty in programme.treaties)]
        return self._planned({"programmes": quoted})[1].quoted if quoted else []

    @cached_property
    def _by_class(self) -> Projection:
        """A table of lines needs the risks grouped by class, which is done when one is first asked for."""
        projection = self._line.projection
        if projection.evidence.by_class:
            return projection
        return project_year(replace(projection.evidence, by_class=True), projection.study, RemarkLog())

    def to_dict(self) -> dict[str, Any]:
        """The parts of results.json up to the projection, with their assumptions and warnings."""
        with using(None):
            return record(self._findings)

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        found, rows = self._findings, {}
        for line in sorted(found.lines, key=lambda each: each.place):
            projection, fit = line.projection, line.projection.fit
            interval = mean_interval(fit, found.study.seed) or (math.nan, math.nan)
            amounts = (fit.model.mean(), *interval, projection.quantiles[0.995])
            rows[line.name or "all claims"] = fit.model.on_risks.claims_a_year, *map(money, amounts)
        table = pd.DataFrame.from_dict(rows, "index", columns=["claims", "mean", "lower", "upper", "one_in_200"])
        total = money(found.gross_nominal.priced.net_mean)
        return [f"Model of next year: {total} of claims expected. Each mean has its 90% interval."], table
