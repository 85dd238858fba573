"""The actual claims put through each programme, year by year."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evt.arrays import FloatArray
from evt.errors import InputError
from evt.messages import Message, Remarks
from evt.projection.experience import listed_years
from evt.reinsurance.cession import Recovery, cede, walk
from evt.reinsurance.losses import Claims, Years
from evt.reinsurance.premiums import in_money, proportional_shares
from evt.reinsurance.pricing import stated_premium
from evt.reinsurance.treaties import CatXL, NonProportional, Programme, Proportional, Surplus, overlapping
from evt.retention.search import Option
from evt.study.inputs import Inputs


@dataclass(frozen=True, eq=False)
class Ceded:
    """`treaties` has a row a treaty with its totals; `by_year` and `by_claim` have a column a treaty, from
    gross to net.
    """

    option: Option
    treaties: pd.DataFrame
    by_year: pd.DataFrame
    by_claim: pd.DataFrame


def cede_listing(inputs: Inputs, option: Option, premium: float, prices: list[float] | None, remarks: Remarks) -> Ceded:
    """Amounts are as read. `prices` are the modelled premiums, for reinstatements whose treaty states none."""
    assert inputs.claims is not None
    years, table, names = listed_years(inputs.claims, as_if=False)
    _check(option, table, inputs, names, remarks)
    risks, premiums = _premium_base(inputs, years)
    programme = in_money(option.programme, premium, risks, premiums)
    if overlapping(programme):
        raise InputError(Message("layers_overlap", programme=option.name))
    cession = cede(programme, years, by_claim=True)

    shown = [
        name
        for name in ("claim", "date", "year", "policy", "class", "event", "sum_insured")
        if name in table and table[name].notna().any()
    ]
    by_claim = table[["sheet", "row", *shown]].assign(gross=years.claims.loss)
    by_year, rows, left = pd.DataFrame({"year": names, "gross": years.gross}), [], premium
    shares = proportional_shares(programme, risks, premiums)
    seen = [claims for stage, claims, _ in walk(programme, years.claims) for _ in stage]
    for position, (treaty, recovery) in enumerate(zip(programme, cession.recoveries, strict=True)):
        column = f"{position + 1}. {treaty.type}"
        by_year[column], amounts = recovery.yearly, _by_claim(recovery, len(table))
        parts = _parts(treaty, seen[position], amounts) if isinstance(treaty, Surplus) else {"": amounts}
        by_claim = by_claim.assign(**{f"{column} {part}".strip(): values for part, values in parts.items()})
        price = stated_premium(treaty) if isinstance(treaty, NonProportional) else left * shares[position]
        price = (prices[position] if prices else math.nan) if price is None else price
        left -= np.nan_to_num(price)
        times = 0.0 if recovery.reinstated is None else float(recovery.reinstated.sum())
        totals = {part: float(values.sum()) for part, values in parts.items() if part}
        rows.append((treaty.type, float(recovery.yearly.sum()), price * times if times else 0.0, price, totals))
    treaties = pd.DataFrame(rows, columns=["type", "recoveries", "reinstatement_premium", "premium", "parts"])
    if treaties[["reinstatement_premium", "premium"]].isna().any(axis=None):
        remarks.warn("premium_unknown")
    return Ceded(
        option,
        treaties,
        by_year.assign(net=cession.yearly_net),
        by_claim.assign(net=cession.net).reset_index(drop=True),
    )


def _check(option: Option, table: pd.DataFrame, inputs: Inputs, names: list[int | None], remarks: Remarks) -> None:
    for treaty in option.programme:
        if isinstance(treaty, Proportional) and treaty.needs_sums_insured:
            unknown = int(table["sum_insured"].isna().sum())
            if unknown == len(table):
                raise InputError(
                    Message("treaty_needs_sums_insured", programme=option.name, treaty=Message(f"treaty_{treaty.type}"))
                )
            if unknown:
                remarks.warn("ceded_without_sum_insured", count=unknown)
        if isinstance(treaty, CatXL) and "event" not in table:
            raise InputError(Message("cat_needs_events", programme=option.name))
        if not treaty.claim_by_claim and None in names and inputs.claims and inputs.claims.years != 1:
            remarks.warn("undated_as_one_year")


def _premium_base(inputs: Inputs, years: Years) -> tuple[Claims, FloatArray]:
    """The risks and their shares of the premium: by the policies' premiums, or else by the losses."""
    if inputs.policies is None:
        return years.claims, years.claims.loss
    latest = inputs.policies.latest
    insured = latest["sum_insured"].to_numpy(float)
    risks = Claims(insured, insured, pd.Categorical(latest["class"]) if "class" in latest else None)
    if inputs.policies.premium:
        return risks, latest["premium"].fillna(0).to_numpy(float)
    return years.claims, years.claims.loss


def _by_claim(recovery: Recovery, size: int) -> FloatArray:
    amounts = np.zeros(size)
    amounts[recovery.rows] = recovery.amounts
    return amounts


def _parts(treaty: Surplus, claims: Claims, amounts: FloatArray) -> dict[str, FloatArray]:
    """Each surplus and the facultative cover apart, where there is more than one."""
    edges = np.cumsum([1, *np.atleast_1d(treaty.lines), *[math.inf] * treaty.facultative])
    edges = edges[: np.searchsorted(edges, math.inf) + 1]
    shares = np.array([treaty.band(claims.sum_insured, claims.classes, *ends) for ends in itertools.pairwise(edges)])
    names = [str(number) if number <= np.size(treaty.lines) else "facultative" for number in range(1, len(edges))]
    return (
        dict(zip(names, amounts * shares / shares.sum(axis=0).clip(1e-300), strict=True))
        if len(names) > 1
        else {"": amounts}
    )


def needs_prices(programme: Programme) -> bool:
    return any(
        getattr(t, "reinstatements", None) and isinstance(t, NonProportional) and stated_premium(t) is None
        for t in programme
    )
