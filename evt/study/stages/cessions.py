"""The actual claims put through each programme, year by year."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evt.core.arrays import FloatArray
from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.experience.claims import Claims as PastClaims
from evt.experience.payments import own_payments
from evt.projection.fitting.payments import payments_of
from evt.projection.past_years import listed_years
from evt.reinsurance.cession import cede
from evt.reinsurance.losses import Claims, Years
from evt.reinsurance.payments import UNTIMED, Payments
from evt.reinsurance.pricing import Price
from evt.reinsurance.programme import in_money, indexed, overlapping, proportional_shares, walk
from evt.retention.axes import Option, combinations, count_options
from evt.retention.quotes import priced_by, quoted_layers
from evt.study.settings.schema import Study
from evt.study.stages.inputs import Inputs, premium_of
from evt.study.stages.planning import engine_of, named_programmes
from evt.study.stages.projection import evidence_of, project_year
from evt.study.stages.tail import tail_if_needed

_MOST_CEDED = 200
_SLIDING = ("swing_premium", "sliding_commission", "profit_commission")
_COLUMNS = ["type", "recoveries", "reinstatement_premium", "premium", *_SLIDING, "parts"]
_UNKNOWN = Price(math.nan, flat_commission=math.nan)


@dataclass(frozen=True, eq=False)
class CededListing:
    """`treaties` has a row a treaty with its totals; `by_year` and `by_claim` have a column a treaty, from
    gross to net. After that, `by_year` has each premium or commission that follows the year's recoveries.
    """

    option: Option
    treaties: pd.DataFrame
    by_year: pd.DataFrame
    by_claim: pd.DataFrame


def cede_programmes(study: Study, inputs: Inputs, remarks: RemarkLog) -> list[CededListing]:
    """Put the listing through every candidate of the study's programmes, except programmes with a searched term."""
    listing, programmes = inputs.listing, named_programmes(study.programmes, study.language)
    searched = [each for each in programmes if any(treaty.is_searched for treaty in each.treaties)]
    fixed = [each for each in programmes if each not in searched]
    if not fixed:
        raise InputError(Message("nothing_to_cede"))
    if searched:
        remarks.warn("searches_not_ceded", names=[programme.name for programme in searched])
    if listing.history.development or listing.history.complete_above:
        remarks.warn("ceded_as_recorded")
    count_options(fixed, 0, False)
    options = [option for programme in fixed for option in combinations(programme)]
    if len(options) > _MOST_CEDED:
        raise InputError(Message("search_too_large", count=len(options), most=_MOST_CEDED))
    premium = premium_of(study, inputs, remarks) or math.nan
    prices = _modelled_prices(study, inputs, options, remarks)
    has_clause = any(treaty.is_indexed for each in options for treaty in each.programme)
    tabled, payments = bool(inputs.perils), payments_of(listing, study.model, True, remarks) if has_clause else UNTIMED
    if has_clause:
        remarks.assume("paid_as_pattern" if listing._valuations is None else "paid_as_listed")
    return [
        cede_listing(listing, payments, each, premium, prices.get(row), remarks, tabled)
        for row, each in enumerate(options)
    ]


def _modelled_prices(study: Study, inputs: Inputs, options: list[Option], remarks: RemarkLog) -> dict[int, list[Price]]:
    """The modelled prices of the options that need a price which the study does not give, by their position."""
    unpriced = [row for row, each in enumerate(options) if any(t.needs_modelled_price for t in each.programme)]
    prices: dict[int, list[Price]] = {}
    if not unpriced:
        return prices
    try:
        tail = tail_if_needed(inputs.claims, study.model, RemarkLog())
        projection = project_year(evidence_of(study, inputs, tail, RemarkLog()), study, RemarkLog())
        model, engine = projection.fit.model, replace(engine_of(study, projection.evidence.premium), choice="auto")
        if study.market.from_quotes:
            engine = priced_by(quoted_layers(options, model, engine), engine)
        for position, priced, _ in engine.price(model, [options[row].programme for row in unpriced]):
            prices[unpriced[position]] = [cover.price for cover in priced.covers]
            remarks.assume_all([message for cover in priced.covers for message in cover.price.assumptions])
    except InputError as error:
        remarks.warn("no_modelled_prices", cause=error.message)
    return prices


def cede_listing(
    listing: PastClaims,
    payments: Payments,
    option: Option,
    premium: float,
    prices: list[Price] | None,
    remarks: RemarkLog,
    tabled: bool,
) -> CededListing:
    """Put the claims, as read, through one programme. The modelled `prices` stand in where a treaty states none.

    Where catastrophes are `tabled`, the listing should have none, and a cat XL does without its events.
    """
    years, table, names = listed_years(listing, payments, as_if=False)
    if "event" not in table and not tabled and any(treaty.acts_on == "event" for treaty in option.programme):
        raise InputError(Message("cat_needs_events", programme=option.name))
    _check(option, table, listing, names, remarks)
    risks, premiums = premium_base(listing, years)
    programme = in_money(option.programme, premium, risks, premiums)
    if overlapping(indexed(programme, payments)):
        raise InputError(Message("layers_overlap", programme=option.name))
    if any(treaty.is_indexed for treaty in programme):
        years = _as_paid(years, listing, table)
    cession = cede(programme, years, by_claim=True)

    details = table.filter(["claim", "date", "year", "policy", "class", "event", "sum_insured"])
    shown = [name for name in details if details[name].notna().any()]
    parts_of_cost = ["amount", "expenses"] if "expenses" in table else []
    by_claim = table[["sheet", "row", *shown, *parts_of_cost]].assign(gross=years.claims.loss)
    by_year = pd.DataFrame({"year": names, "gross": years.gross})
    rows, left = [], premium
    shares = proportional_shares(programme, risks, premiums)
    sliding: dict[str, FloatArray] = {}
    seen = [claims for stage, claims in walk(programme, years.claims) for _ in stage]
    for position, (treaty, recovery) in enumerate(zip(programme, cession.recoveries, strict=True)):
        column = f"{position + 1}. {treaty.type}"
        by_year[column] = recovery.yearly
        amounts = np.zeros(len(table))
        amounts[recovery.rows] = recovery.amounts
        parts = treaty.sections(seen[position], amounts)
        by_claim = by_claim.assign(**{f"{column} {part}".strip(): values for part, values in parts.items()})
        price = treaty.stated_price(left * shares[position], prices[position] if prices else _UNKNOWN)
        left -= np.nan_to_num(price.premium)
        times = 0.0 if recovery.reinstated is None else float(recovery.reinstated.sum())
        slid = {name: np.abs(values) for name, values in treaty.sliding(price, recovery.yearly).items()}
        sliding |= {f"{column} {name}": values for name, values in slid.items()}
        totals = {
            "type": treaty.type,
            "recoveries": float(recovery.yearly.sum()),
            "reinstatement_premium": price.premium * times if times else 0.0,
            "premium": float(slid["swing_premium"].mean()) if "swing_premium" in slid else price.premium,
            **{name: float(slid[name].sum()) if name in slid else 0.0 for name in _SLIDING},
            "parts": {part: float(values.sum()) for part, values in parts.items() if part},
        }
        rows.append(totals)
    treaties = pd.DataFrame(rows, columns=_COLUMNS)
    if treaties.isna().any(axis=None):
        remarks.warn("premium_unknown")
    by_year = by_year.assign(net=cession.yearly_net, **sliding)
    return CededListing(option, treaties, by_year, by_claim.assign(net=cession.net).reset_index(drop=True))


def _as_paid(years: Years, listing: PastClaims, table: pd.DataFrame) -> Years:
    """The claims with their own payments, where the listing's valuations show them."""
    own = own_payments(listing, table, years.claims.payments.patterns[0])
    if own is None:
        return years
    return replace(years, claims=replace(years.claims, payments=Payments(own, np.arange(len(own)))))


def _check(
    option: Option, table: pd.DataFrame, listing: PastClaims, names: list[int | None], remarks: RemarkLog
) -> None:
    for treaty in option.programme:
        if treaty.needs_sums_insured:
            unknown = int(table["sum_insured"].isna().sum())
            if unknown == len(table):
                raise InputError(Message("treaty_needs_sums_insured", programme=option.name, treaty=treaty.name))
            if unknown:
                remarks.warn("ceded_without_sum_insured", count=unknown)
        if treaty.most_an_event < math.inf and "event" not in table:
            remarks.warn("event_limit_without_events")
        if not treaty.claim_by_claim and None in names and listing.years != 1:
            remarks.warn("undated_as_one_year")


def premium_base(listing: PastClaims, years: Years) -> tuple[Claims, FloatArray]:
    """The risks and their shares of the premium: by the policies' premiums, or else by the losses."""
    if listing.policies is None or not listing.policies.premium:
        return years.claims, years.claims.loss
    latest = listing.policies.latest
    insured = latest["sum_insured"].to_numpy(float)
    classes = pd.Categorical(latest["class"]) if "class" in latest else None
    risks = Claims(insured, insured, classes, payments=UNTIMED, expense_share=None)
    return risks, latest["premium"].fillna(0).to_numpy(float)
