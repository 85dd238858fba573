"""The parametric families, ranked by how well each fits the claims."""

import math
from collections.abc import Sequence

import pandas as pd
from numpy.typing import ArrayLike

from evt.core.errors import FitError
from evt.core.summaries import Summarised
from evt.tail.parametric import RANKED, fit_law
from evt.tail.sample import as_sample


class Ranking(Summarised, pd.DataFrame):  # type: ignore[misc]
    """A table that prints its main columns only. Any table made from it is a plain one."""

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        if not {"law", "aic", "tail_error", "ad_p", "note"} <= set(self.columns):
            return [], pd.DataFrame(self)
        shown = {
            "parameters": self["law"].map(lambda law: str(law).partition("(")[2][:-1], na_action="ignore"),
            "aic_over_best": (self["aic"] - self["aic"].iloc[0]).round(1),
            "tail_error": self["tail_error"].round(3),
            "ad_p": self["ad_p"],
            "note": self["note"].where(self["note"].isna(), "at a limit").mask(self["aic"].isna(), "failed").fillna(""),
        }
        return ["Distributions ranked by AIC, the proper fits first"], pd.DataFrame(shown)


def rank_laws(
    x: ArrayLike, families: Sequence[str] = RANKED, *, censored: ArrayLike | None = None, truncation: float = 0.0
) -> pd.DataFrame:
    """Fit each family, and rank them by AIC.

    Fits that ran to a limit of their family come after the proper ones, and failed ones last. Their `note` says so.
    """
    as_sample(x, least=5, positive=True)
    rows: dict[str, dict[str, object]] = {}
    for family in families:
        try:
            fit = fit_law(x, family, censored=censored, truncation=truncation, warn=False)
        except FitError as error:
            rows[family] = {"aic": math.nan, "note": error.message}
            continue
        note = next((warning for warning in fit.warnings if warning.code == "law_at_limit"), None)
        measures = {"log_likelihood": fit.log_likelihood, "aic": fit.aic, "bic": fit.bic, "tail_error": fit.tail_error}
        rows[family] = {"law": fit.law, **measures, **fit.tests, "note": note}
    columns = ["law", "log_likelihood", "aic", "bic", "tail_error", "ks", "ks_p", "ad", "ad_p", "note"]
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="family"), columns).sort_values("aic")
    return Ranking(table.sort_values("note", key=pd.notna, kind="stable"))
