"""What a tail figure may be given: plain amounts, a claims table, a fit, or the result of a study."""

from typing import Any

import pandas as pd

from evt.core.errors import FitError
from evt.experience.claims import Claims
from evt.projection.options import ModelOptions
from evt.report.figures.style import needs
from evt.study.findings import Fitted, YearlyMaxima
from evt.study.results.model import Model
from evt.study.results.result import Result
from evt.study.stages.tail import TailAnalysis, fit_tail
from evt.tail.fit import Fit
from evt.tail.gpd import GPDFit
from evt.tail.tables import TailTables

Amounts = Any
"""A list, an array or a Series; a table with `as_if` or `amount`; `Claims`; a fit; a `Result` or a `Model`."""


def tail_of(source: Amounts) -> TailTables:
    """A listing is taken as a study takes it: as-if, developed, and with its capped claims."""
    if isinstance(source, Result | Model):
        return needs(source._findings.tail if isinstance(source._findings, Fitted) else None)
    if isinstance(source, GPDFit):
        return TailTables(source._claims, source)
    if isinstance(source, Fit):
        amounts, _, _ = source._fitted_to
        return TailTables.of(amounts)
    if isinstance(source, Claims):
        try:
            return fit_tail(source.modelled, ModelOptions())
        except FitError:
            return TailTables.of(source.modelled.table["as_if"])
    return TailTables.of(amounts_of(source))


def amounts_of(source: Amounts) -> Amounts:
    names = [name for name in ("as_if", "amount") if isinstance(source, pd.DataFrame) and name in source]
    return source[names[0]] if names else source


def fit_of(source: Amounts) -> tuple[Fit, TailAnalysis | None]:
    """The fit given, or else the GPD above the automatic threshold; and the listing's analysis, if it is that one's."""
    if isinstance(source, Fit):
        return source, None
    if isinstance(source, Result) and isinstance(source._findings, YearlyMaxima) and not source._findings.tail:
        return source._findings.gev, None
    tail = tail_of(source)
    if tail.fit is None:
        raise FitError(
            "These amounts are too few or too tied for an automatic threshold. Give evt.fit_gpd(x, threshold)."
        )
    return tail.fit, tail if isinstance(tail, TailAnalysis) else None
