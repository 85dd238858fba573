"""From the years as recorded to next year, as tables."""

import pandas as pd

from evt.core.messages import Message
from evt.experience.claims import Claims
from evt.projection.engines.fft import FFTYear
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.losses import Form


def development_table(claims: Claims) -> pd.DataFrame:
    """For each year, the factor on its known claims, and how many more will end above the threshold."""
    if claims.history.development is None:
        return pd.DataFrame()
    by_year, steps, modelled = claims.history.by_year, claims.steps(), claims.modelled.table
    counts = pd.crosstab(modelled["year"], modelled["late"]).reindex(by_year.index, columns=[False, True], fill_value=0)
    return pd.DataFrame(
        {
            "factor": 1 + steps["growth"] / steps["recorded"],
            "claims": counts[False],
            "reported": by_year["reported"],
            "late_claims": counts[True],
        }
    ).reset_index()


def steps_table(claims: Claims) -> pd.DataFrame:
    """Without the steps that change nothing. `small` is what the history adds, at next year's prices and exposure."""
    by_year = claims.history.by_year
    if by_year.empty:
        return pd.DataFrame()
    steps = claims.steps()
    steps = steps.loc[:, (steps != 0).any()]
    if len(claims.small_claims) and claims.history.complete_above:
        steps = steps.assign(small=claims.small_claims / claims.history.exposed_by_year)
    return steps.reset_index()


def parts_table(model: ClaimsModel) -> pd.DataFrame:
    """Empty for a year of one part."""
    rows = []
    for part, mean in zip(model.components, model.component_means, strict=True) if len(model.components) > 1 else ():
        _, sd = FFTYear.of(ClaimsModel((part,), model.kinds), ()).mean_and_sd()
        rows.append(
            {
                "part": part.name if part.form == Form.CATASTROPHE else Message(f"part_{part.name}"),
                "mean": mean,
                "sd": sd,
                "share": mean / model.mean(),
            }
        )
    return pd.DataFrame(rows)
