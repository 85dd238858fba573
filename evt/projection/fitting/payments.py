"""The payment patterns of a line: as the study states them, or as its valuations show them."""

import numpy as np

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.experience.claims import Claims
from evt.experience.payments import Pattern, estimate_patterns
from evt.projection.options import ModelOptions
from evt.reinsurance.payments import UNTIMED, Payments


def payments_of(claims: Claims | None, options: ModelOptions, is_needed: bool, remarks: RemarkLog) -> Payments:
    """Where the study says nothing, the valuations are read only if a pattern `is_needed`."""
    if isinstance(options.payments, list):
        return Payments.of(options.payments)
    found = estimate_patterns(claims) if claims and (options.payments or is_needed) else None
    if found is None:
        if options.payments:
            raise InputError(Message("payments_not_in_listing"))
        return UNTIMED
    if found.others:
        sizes = {"edge": found.large_above, "shares": _in_words(found.first), "others": _in_words(found.others)}
        remarks.assume("payments_by_size", term=found.first.mean_term, other_term=found.others.mean_term, **sizes)
    else:
        remarks.assume("payments_read", shares=_in_words(found.first), term=found.first.mean_term)
    tail = {"years": found.first.years_seen, "tail": found.first.tail, "rate": found.first.tail_rate}
    if found.first.tail:
        remarks.warn("payments_tail", **tail)
    else:
        remarks.assume("payments_no_tail", **tail)
    patterns = [each.shares.tolist() for each in (found.first, found.others) if each]
    return Payments.of(*patterns, large_above=found.large_above)


def _in_words(pattern: Pattern) -> list[str]:
    return [f"{share:.0%}" for share in np.round(pattern.shares, 2)]


def attritional_payments(payments: Payments, options: ModelOptions) -> Payments:
    """As stated, or else as the smaller of the listed claims are paid."""
    if options.attritional_payments:
        return Payments.of(options.attritional_payments)
    return Payments(payments.patterns[-1:])
