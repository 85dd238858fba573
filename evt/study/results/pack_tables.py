"""From the years as recorded to next year, as tables."""

import pandas as pd

from evt.core.messages import Message
from evt.experience.claims import Claims
from evt.projection.engines.fft import FFTYear
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.losses import Form


def development_table(claims: Claims) -> pd.DataFrame:
    """For each year, the IBNER factor on its known claims, and the number of IBNR claims above the threshold."""
    if claims.history.development is None:
        return pd.DataFrame()
    by_year, steps, modelled = claims.history.by_year, claims.steps(), claims.modelled.table
    counts = pd.crosstab(modelled["year"], modelled["late"]).reindex(by_year.index, columns=[False, True], fill_value=0)
    ibner = 1 + steps["growth"] / steps["recorded"]
    columns = {"factor": ibner, "claims": counts[False], "reported": by_year["reported"], "late_claims": counts[True]}
    return pd.DataFrame(columns).reset_index()


def steps_table(claims: Claims) -> pd.DataFrame:
    """Each year's steps from recorded to as-if, where they change anything. `small` is as-if attritional losses."""
    if claims.history.by_year.empty:
        return pd.DataFrame()
    steps = claims.steps()
    steps = steps.loc[:, (steps != 0).any()]
    if len(claims.small_claims) and claims.history.complete_above:
        steps = steps.assign(small=claims.small_claims / claims.history.exposed_by_year)
    return steps.reset_index()


def summed_steps(listings: list[Claims]) -> pd.DataFrame:
    """The steps of several lines, added year by year."""
    tables = sorted((table for each in listings if len(table := steps_table(each))), key=lambda own: -own.shape[1])
    return pd.concat(tables).groupby("year", as_index=False).sum() if tables else pd.DataFrame()


def parts_table(model: ClaimsModel) -> pd.DataFrame:
    """The mean, standard deviation and share of each loss component of the year. Empty if there is only one."""
    if len(model.components) <= 1:
        return pd.DataFrame()
    rows = []
    for part, mean in zip(model.components, model.component_means, strict=True):
        _, sd = FFTYear.of(ClaimsModel((part,), model.kinds), ()).mean_and_sd()
        name = part.name if part.form == Form.CATASTROPHE else Message(f"part_{part.name}")
        rows.append({"part": name, "mean": mean, "sd": sd, "share": mean / model.mean()})
    return pd.DataFrame(rows)
