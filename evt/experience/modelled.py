"""From the claims as listed to those that a model is fitted to: at ultimate, and complete above one threshold."""

import datetime

import numpy as np
import pandas as pd

from evt.experience.as_if import History

_TO_COME, _FEWEST_YEARS = 0.1, 3


def modelled_table(table: pd.DataFrame, history: History) -> pd.DataFrame:
    """Known claims take their growth with its spread, and `late` rows stand in for the claims still to come."""
    development = history.development
    above = table["as_if"] >= history.complete_above * (1 - 1e-12)
    if development is None:
        return table[above].reset_index(drop=True)
    row = table["developed"].to_numpy(int)
    dated, scale = row >= 0, development.spread[row] / development.expected[row].clip(1e-300)
    grown = table.assign(as_if=np.where(dated, table["as_if"] * scale, table["as_if"]), late=False)
    known = _within_cover(grown)[np.where(dated, development.counted[row], above)]

    by_year, parts = history.by_year, [known]
    exposure = history.exposed_by_year
    rate = known["year"].notna().sum() / (exposure * by_year["reported"]).sum()
    # Rounded as a running total, so that small fractions are not all lost.
    counts = np.diff((rate * exposure * (1 - by_year["reported"])).cumsum().round(), prepend=0).astype(int)
    older = grown[dated].set_index("developed")
    for year, count in zip(by_year.index, counts, strict=True):
        like, amounts = development.late(int(history.ages[year]), int(count))
        listed = np.isin(like, older.index)
        late = older.loc[like[listed]].reset_index()
        blank = {"date": pd.NaT, "event": "", "claim": ""}
        late = late.assign(as_if=amounts[listed], year=float(year), late=True)
        parts.append(_within_cover(late.assign(**{name: blank[name] for name in blank if name in late})))
    whole = pd.concat([part for part in parts if len(part)] or [known], ignore_index=True)
    whole["as_if"] = whole["as_if"].clip(lower=history.complete_above)
    return whole.astype({"date": table["date"].dtype})


def _within_cover(table: pd.DataFrame) -> pd.DataFrame:
    """No claim grows beyond its sum insured or its limit."""
    cover = table["as_if_insured"]
    if "limit" in table:
        cover = np.fmin(cover, table["limit"] * table["factor"])
    return table.assign(as_if=np.fmin(table["as_if"], np.maximum(cover, table["amount"] * table["factor"])))


def yearly_steps(table: pd.DataFrame, modelled: pd.DataFrame, history: History) -> pd.DataFrame:
    """Each year from the claims as recorded to next year's, step by step. The steps add up to `adjusted`."""
    by_year = history.by_year

    def total(rows: pd.DataFrame, amounts: pd.Series) -> pd.Series:
        return amounts.groupby(rows["year"]).sum().reindex(by_year.index, fill_value=0.0)

    late = modelled["late"] if "late" in modelled else pd.Series(False, modelled.index)
    recorded, grown = total(table, table["amount"]), total(table, table["as_if"])
    known, to_come = total(modelled, modelled["as_if"] * ~late), total(modelled, modelled["as_if"] * late)
    steps = pd.DataFrame(
        {
            "recorded": recorded,
            "growth": grown / by_year["factor"] - recorded,
            "inflation": grown - grown / by_year["factor"],
            "below_threshold": known - grown,
            "late": to_come,
            "exposure_change": (known + to_come) * (1 / history.exposed_by_year - 1),
        }
    )
    steps = steps.where(steps.abs() > 1e-9 * float(recorded.max()), 0.0)
    return steps.assign(adjusted=steps.sum(axis=1))


def small_claims(table: pd.DataFrame, modelled: pd.DataFrame, history: History) -> pd.Series:
    """Each year's claims below the threshold, at next year's prices and its own exposure: the history's total, less
    the developed listing. Empty without such totals.
    """
    yearly, by_year = history.yearly, history.by_year
    if yearly is None or by_year.empty:
        return pd.Series(dtype=float)
    whole = by_year["fraction"] > 0.99  # the total of a part year may be that of the part, or a forecast
    if history.valued_at:
        whole &= by_year.index < (history.valued_at + datetime.timedelta(days=31)).year
    totals = (yearly.known("incurred") * by_year["factor"][whole]).dropna()
    large = modelled["as_if"].groupby(modelled["year"]).sum().reindex(totals.index, fill_value=0.0)
    if not yearly.ultimate:
        # Totals so far lack what the listing lacks, and the young years also some of their small claims.
        steps = yearly_steps(table, modelled, history).loc[totals.index]
        to_come = steps["growth"] * by_year["factor"][totals.index] + steps["late"]
        young = (to_come > _TO_COME * large)[::-1].cummin()[::-1] | (totals.index == by_year.index[-1])
        kept = totals.index[~young | (np.arange(len(totals)) < max(len(totals) / 2, _FEWEST_YEARS))]
        totals, large = totals[kept], (large - to_come)[kept]
    if yearly.small_only:  # then only the listed claims that the as-if threshold leaves out are added
        below = table[table["as_if"] < history.complete_above * (1 - 1e-12)]
        return totals + below["as_if"].groupby(below["year"]).sum().reindex(totals.index, fill_value=0.0)
    exposure = history.exposed_by_year
    undated = modelled.loc[modelled["year"].isna(), "as_if"].sum() * exposure[totals.index] / exposure.sum()
    return totals - large - undated
