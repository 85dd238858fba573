"""The public face of a projection: next year, ready to be put through any programme."""

import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from evt.core.errors import FitWarning, InputError, require
from evt.core.execution import using
from evt.core.messages import Message, RemarkLog
from evt.core.settings import validated
from evt.retention.decision import Decision, decide
from evt.retention.options import ProgrammeOptions
from evt.retention.quotes import QuotedLayer
from evt.study.account.choice import over_all_lines, suits_an_account
from evt.study.account.findings import AccountProjected
from evt.study.results.record import record
from evt.study.results.tables import candidate_table
from evt.study.settings.percentages import warn_of_percentages
from evt.study.settings.schema import Study
from evt.study.settings.study_file import with_settings
from evt.study.stages.advice import comment_on_missing, comment_on_prices
from evt.study.stages.findings import Projected
from evt.study.stages.projection import Projection, project_year
from evt.study.stages.search import plan_search
from evt.study.steps import fit_tail, project, read

_NONE = ProgrammeOptions(treaties=[])


@dataclass(frozen=True, eq=False)
class Model:
    """What `evt.project` returns."""

    _findings: Projected | AccountProjected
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
        study = with_settings(
            self._findings.study, {"programmes": [{"treaties": treaties}], "lines": None, "account": None, **changes}
        )
        remarks = RemarkLog()
        warn_of_percentages({"treaties": study.stated()["programmes"][0]["treaties"]}, remarks)
        with using(self._executor):
            decision = self._decision(study, premium, remarks)
        comment_on_missing(decision, remarks)
        comment_on_prices(decision, remarks)
        for warning in remarks.warnings:
            warnings.warn(warning.text(study.language), FitWarning, stacklevel=2)
        table = candidate_table(decision, study.language).iloc[1 if treaties else 0 :].reset_index(drop=True)
        table.attrs["assumptions"] = [each.text(study.language) for each in remarks.assumptions]
        return table

    def _decision(self, study: Study, premium: float | None, remarks: RemarkLog) -> Decision:
        """In an account the treaties are over all lines, which have none of their own."""
        found, treaties = self._findings, study.programmes[0].treaties
        if isinstance(found, AccountProjected):
            if all(map(suits_an_account, treaties)):
                return over_all_lines(found.bare, treaties, study.company.capital, premium)
            if found.study.claims.file is None:
                raise InputError(Message("lines_cannot_pool", why=Message("pooled_for_treaty")))
            remarks.warn("lines_pooled", why=Message("pooled_for_treaty"))
        projection = self._by_class if study.needs_classes else self._one_book.projection
        search = plan_search(study, projection, remarks, self._quoted)
        searched = any(treaty.choices == "search" or treaty.searches_top for treaty in treaties)
        return decide(search.assessor, search.options, remarks, with_finalists=searched)

    def _prepare(self) -> None:
        """Make what every programme needs, so that the first is as quick as the rest. Its faults can wait for one."""
        if isinstance(found := self._findings, Projected):
            with suppress(InputError):
                plan_search(
                    found.study.model_copy(update={"programmes": [_NONE]}), found.projection, RemarkLog(), self._quoted
                )

    @cached_property
    def _one_book(self) -> Projected:
        found = self._findings
        return found if isinstance(found, Projected) else project(fit_tail(read(found.study)))

    @cached_property
    def _quoted(self) -> list[QuotedLayer]:
        """The layers that have a price in the study itself, from which the others are priced."""
        study = self._findings.study
        quoted = [each for each in study.programmes if any(treaty.is_quoted for treaty in each.treaties)]
        if not quoted:
            return []
        projection = self._one_book.projection
        return plan_search(study.model_copy(update={"programmes": quoted}), projection, RemarkLog()).quoted

    @cached_property
    def _by_class(self) -> Projection:
        """A table of lines needs the risks grouped by class, which is done when one is first asked for."""
        projection = self._one_book.projection
        if projection.evidence.by_class:
            return projection
        return project_year(replace(projection.evidence, by_class=True), self._findings.study, RemarkLog())

    def to_dict(self) -> dict[str, Any]:
        """The parts of results.json up to the projection, with their assumptions and warnings."""
        with using(None):
            return record(self._findings)

    def __repr__(self) -> str:
        found = self._findings
        if isinstance(found, AccountProjected):
            return f"Model({len(found.books)} lines and {found.gross.fitted.priced.net_mean:.4g} in total a year)"
        model = found.projection.fit.model
        return f"Model({model.on_risks.claims_a_year:.4g} claims and {model.mean():.4g} in total a year)"
