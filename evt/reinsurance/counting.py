"""How a treaty counts a claim: with or without its expenses, and at the prices of the treaty's start if it is indexed.

A treaty's own code sees only claims as counted, to which its terms apply as written. What it pays of one is then
multiplied by a factor, which puts back the inflation and adds any expenses that are shared pro rata.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evt.core.arrays import FloatArray, IntArray
from evt.reinsurance.losses import MOST_EXPENSES, Claims, Recovery, Subject, ratio
from evt.reinsurance.treaties import BaseTreaty, Programme

Factor = FloatArray | float


def counts_whole(treaty: BaseTreaty, claims: Claims) -> bool:
    """Whether its terms apply to the cost of these claims as it stands."""
    return not treaty.is_indexed and (claims.expense_share is None or treaty.expenses == "included")


def counted(treaty: BaseTreaty, claims: Claims) -> tuple[Claims, Factor]:
    """The claims as the treaty counts them, and the factor on what it pays of each."""
    if counts_whole(treaty, claims):
        return claims, 1.0
    index = treaty.index_factors(claims.payments)
    loss = claims.loss if treaty.expenses == "included" else claims.indemnity
    factor = index
    if treaty.expenses == "pro_rata" and claims.expense_share is not None:
        factor = index / (1 - claims.expense_share)
    return replace(claims, loss=loss / index, expense_share=None), factor


def asked(treaty: BaseTreaty, claims: Claims) -> FloatArray:
    """What it takes of each claim, before yearly terms and partial placement."""
    as_counted, factor = counted(treaty, claims)
    return treaty.demand(as_counted) * factor


def left_by(stage: Programme, claims: Claims) -> Claims:
    """The net claims after one treaty or one tower, ignoring aggregate terms."""
    if stage[0].acts_on != "claim" or all(counts_whole(treaty, claims) for treaty in stage):
        return stage[0].leaves(stage, claims)
    paid = [(slice(None), treaty.share_placed * asked(treaty, claims)) for treaty in stage]
    return less(stage[0].risks_left(claims), stage, paid)


def less(claims: Claims, stage: Programme, paid: Sequence[tuple[IntArray | slice, FloatArray]]) -> Claims:
    """The claims less what each treaty of the stage has `paid`, given as its rows and the amounts on them."""
    loss = claims.loss.copy()
    for rows, amounts in paid:
        loss[rows] = np.maximum(loss[rows] - amounts, 0.0)
    if claims.expense_share is None or all(treaty.expenses != "excluded" for treaty in stage):
        return replace(claims, loss=loss)
    with_expenses = loss.copy()  # the part of each claim whose expenses stay with the insurer
    for treaty, (rows, amounts) in zip(stage, paid, strict=True):
        if treaty.expenses == "excluded":
            with_expenses[rows] += amounts
    share = np.minimum(claims.expense_share * ratio(with_expenses, loss), MOST_EXPENSES)
    return replace(claims, loss=loss, expense_share=share)


def recovery_of(treaty: BaseTreaty, subject: Subject, by_claim: bool) -> Recovery:
    """What the treaty pays each year on the `subject` losses; with `by_claim`, also what it pays on each claim."""
    if counts_whole(treaty, subject.claims):
        return treaty.recover(subject, by_claim)
    as_counted, factor = _counted_subject(treaty, subject)
    own = treaty.recover(as_counted, by_claim or isinstance(factor, np.ndarray))
    if not isinstance(factor, np.ndarray):
        amounts = None if own.amounts is None else factor * own.amounts
        return replace(own, yearly=factor * own.yearly, amounts=amounts, counted=own.yearly)
    assert own.rows is not None and own.amounts is not None
    if subject.bundles:
        factor = _with_bundles(factor, treaty, subject)
    amounts = own.amounts * factor[own.rows]
    return replace(own, yearly=subject.years.totals(amounts, own.rows), amounts=amounts, counted=own.yearly)


def _counted_subject(treaty: BaseTreaty, subject: Subject) -> tuple[Subject, Factor]:
    """Gross claims are counted once for all the treaties that count them alike."""
    cache = subject.years.as_counted if subject.claims is subject.years.claims else {}
    key = treaty.expenses, repr(treaty.clause)
    if key not in cache:
        claims, factor = counted(treaty, subject.claims)
        bundles = tuple(replace(each, small=counted(treaty, each.small)[0]) for each in subject.bundles)
        for whole, own in zip(subject.bundles, bundles, strict=True):
            claims.loss[whole.rows] = subject.claims.loss[whole.rows] * whole.share_of_cost(own.small.loss)
        years = subject.years.with_claims(claims, bundles)
        cache[key] = Subject(years, claims, bundles, years.gross), factor
    return cache[key]


def _with_bundles(factor: FloatArray, treaty: BaseTreaty, subject: Subject) -> FloatArray:
    """A bundle's factor is the mean of its small claims', each weighted by what the treaty takes of it."""
    factor = factor.copy()
    for bundles in subject.bundles:
        small, own = counted(treaty, bundles.small)
        taken = bundles.weights * (treaty.demand(small) if treaty.acts_on == "claim" else small.loss)
        factor[bundles.rows] = (taken * own).sum() / taken.sum() if taken.any() else 1.0
    return factor
