"""From the claims as listed to those that a model is fitted to: at ultimate, and complete above one threshold."""

import datetime

import numpy as np
import pandas as pd

from evt.experience.as_if import History

_YOUNG = 0.1  # a year is young while IBNER and IBNR are more than this share of its large losses
_FEWEST_YEARS = 3


def modelled_table(table: pd.DataFrame, history: History) -> pd.DataFrame:
    """The large losses at ultimate: known claims at their spread IBNER factors, and IBNR claims in rows marked `late`.

    A year's IBNR count is frequency x exposure x the share not yet reported. The frequency is the number of known
    claims over the sum of exposure x the share reported (Cape Cod).
    """
    development = history.development
    above = table["as_if"] >= history.complete_above * (1 - 1e-12)
    if development is None:
        return table[above].reset_index(drop=True)
    row = table["developed"].to_numpy(int)
    dated = row >= 0
    scale = development.spread[row] / development.expected[row].clip(1e-300)
    grown = table.assign(as_if=np.where(dated, table["as_if"] * scale, table["as_if"]), late=False)
    known = _within_cover(grown)[np.where(dated, development.counted[row], above)]

    by_year, parts = history.by_year, [known]
    exposure = history.exposed_by_year
    rate = known["year"].notna().sum() / (exposure * by_year["reported"]).sum()
    # The IBNR counts are rounded as a running total, so that the fractions of several years can add up to a claim.
    counts = np.diff((rate * exposure * (1 - by_year["reported"])).cumsum().round(), prepend=0).astype(int)
    older = grown[dated].set_index("developed")
    for year, count in zip(by_year.index, counts, strict=True):
        templates, amounts = development.late(int(history.ages[year]), int(count))
        listed = np.isin(templates, older.index)
        ibnr = older.loc[templates[listed]].reset_index().assign(as_if=amounts[listed], year=float(year), late=True)
        blank = {"date": pd.NaT, "event": "", "claim": ""}
        parts.append(_within_cover(ibnr.assign(**{name: blank[name] for name in blank if name in ibnr})))
    whole = pd.concat([part for part in parts if len(part)] or [known], ignore_index=True)
    whole["as_if"] = whole["as_if"].clip(lower=history.complete_above)
    return whole.astype({"date": table["date"].dtype})


def _within_cover(table: pd.DataFrame) -> pd.DataFrame:
    """Cap each as-if amount at its sum insured and its limit, but not below the inflated amount already recorded."""
    cover = table["as_if_insured"]
    if "limit" in table:
        cover = np.fmin(cover, table["limit"] * table["factor"])
    return table.assign(as_if=np.fmin(table["as_if"], np.maximum(cover, table["amount"] * table["factor"])))


def expenses_of(table: pd.DataFrame, losses: pd.Series) -> pd.Series:
    """Each claim's expenses, if its loss were this much. They grow with it, by inflation and development alike."""
    return losses * table["expenses"] / table["amount"] if "expenses" in table else losses * 0.0


def _yearly_sums(claims: pd.DataFrame, amounts: pd.Series, years: pd.Index) -> pd.Series:
    return amounts.groupby(claims["year"]).sum().reindex(years, fill_value=0.0)


def yearly_steps(table: pd.DataFrame, modelled: pd.DataFrame, history: History) -> pd.DataFrame:
    """The steps from each year's recorded total to its as-if total, `adjusted`. `growth` is IBNER; `late` is IBNR."""
    by_year = history.by_year
    is_ibnr = modelled["late"] if "late" in modelled else pd.Series(False, modelled.index)
    recorded = _yearly_sums(table, table["amount"], by_year.index)
    grown = _yearly_sums(table, table["as_if"], by_year.index)
    known = _yearly_sums(modelled, modelled["as_if"] * ~is_ibnr, by_year.index)
    ibnr = _yearly_sums(modelled, modelled["as_if"] * is_ibnr, by_year.index)
    steps = pd.DataFrame(
        {
            "recorded": recorded,
            "growth": grown / by_year["factor"] - recorded,
            "inflation": grown - grown / by_year["factor"],
            "below_threshold": known - grown,
            "late": ibnr,
            "exposure_change": (known + ibnr) * (1 / history.exposed_by_year - 1),
        }
    )
    steps = steps.where(steps.abs() > 1e-9 * float(recorded.max()), 0.0)
    return steps.assign(adjusted=steps.sum(axis=1))


def attritional_losses(table: pd.DataFrame, modelled: pd.DataFrame, history: History) -> pd.Series:
    """Each year's attritional losses, those below the reporting threshold, at next year's prices and its own exposure.
    They are the history table's total less the developed large losses and their expenses. Empty without such totals.
    """
    yearly, by_year = history.yearly, history.by_year
    if yearly is None or by_year.empty:
        return pd.Series(dtype=float)
    whole = by_year["fraction"] > 0.99  # the total of a part year may be that of the part, or a forecast
    if history.valued_at:
        whole &= by_year.index < (history.valued_at + datetime.timedelta(days=31)).year
    totals = (yearly.known("incurred") * by_year["factor"][whole]).dropna()
    large = _yearly_sums(modelled, modelled["as_if"], totals.index)
    if not yearly.ultimate:
        # Incurred totals lack the IBNER and IBNR of the large losses. Young years also lack some attritional claims.
        steps = yearly_steps(table, modelled, history).loc[totals.index]
        to_come = steps["growth"] * by_year["factor"][totals.index] + steps["late"]
        young = (to_come > _YOUNG * large)[::-1].cummin()[::-1] | (totals.index == by_year.index[-1])
        kept = totals.index[~young | (np.arange(len(totals)) < max(len(totals) / 2, _FEWEST_YEARS))]
        totals, large = totals[kept], (large - to_come)[kept]
    if yearly.small_only:  # then only the listed claims that the as-if threshold leaves out are added
        below = table[table["as_if"] < history.complete_above * (1 - 1e-12)]
        return totals + _yearly_sums(below, below["as_if"], totals.index)
    exposure = history.exposed_by_year
    undated = modelled.loc[modelled["year"].isna(), "as_if"].sum() * exposure[totals.index] / exposure.sum()
    rest = totals - large - undated
    # Totals that leave no room for the listed claims' expenses cannot have included them.
    expenses = _yearly_sums(modelled, expenses_of(modelled, modelled["as_if"]), totals.index)
    return rest - expenses if rest.sum() > expenses.sum() / 2 else rest
