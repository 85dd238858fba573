"""Splits years of claims between the insurer and the treaties of a programme."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from evt.core.arrays import FloatArray
from evt.reinsurance.counting import counts_whole, left_by, less, recovery_of
from evt.reinsurance.losses import Recovery, Subject, Years
from evt.reinsurance.programme import stages
from evt.reinsurance.treaties import Programme


@dataclass(frozen=True, eq=False)
class Cession:
    recoveries: list[Recovery]
    yearly_net: FloatArray
    net: FloatArray | None

    def by_year(self) -> "Cession":
        """Without each treaty's recoveries claim by claim, which take much memory."""
        return replace(self, recoveries=[replace(each, rows=None, amounts=None) for each in self.recoveries])


def cede(programme: Programme, years: Years, by_claim: bool = False) -> Cession:
    """Apply the treaties in order. All terms must be in money. Without `by_claim`, only yearly sums come back."""
    subject = Subject(years, years.claims, years.bundles, years.gross)
    recoveries: list[Recovery] = []
    for stage in stages(programme):
        later = programme[len(recoveries) + len(stage) :]
        split = by_claim or any(each.acts_on != "year" or not counts_whole(each, years.claims) for each in later)
        paid = [recovery_of(treaty, subject, split) for treaty in stage]
        recoveries += paid
        left = subject.total - reduce(np.add, (each.yearly for each in paid))
        subject = Subject(years, subject.claims, subject.bundles, np.maximum(left, 0.0, out=left))
        if split:
            subject = _after(stage, paid, subject, any(treaty.needs_sums_insured for treaty in later))
    return Cession(recoveries, subject.total, subject.claims.loss if by_claim else None)


def _after(stage: Programme, paid: list[Recovery], subject: Subject, with_sums_insured: bool) -> Subject:
    claims = stage[0].risks_left(subject.claims) if with_sums_insured else subject.claims
    on_claims = [(each.rows, each.amounts) for each in paid if each.rows is not None and each.amounts is not None]
    bundles = tuple(replace(each, small=left_by(stage, each.small)) for each in subject.bundles)
    return replace(subject, claims=less(claims, stage, on_claims), bundles=bundles)
