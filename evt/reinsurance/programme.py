"""Treaties in order: what each sees of a claim and of the premium, and what they leave between them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from evt.core.arrays import FloatArray
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.reinsurance.counting import left_by
from evt.reinsurance.losses import Claims
from evt.reinsurance.payments import Payments
from evt.reinsurance.treaties import PerRiskXL, Programme, QuotaShare
from evt.reinsurance.treaties.base import BaseTreaty
from evt.reinsurance.treaties.non_proportional import amount_or_unlimited


@dataclass(frozen=True)
class Terms:
    """Treaties as the key of a cache of what they recover. Their quoted premiums are left out."""

    programme: Programme = field(compare=False)
    text: str

    @classmethod
    def of(cls, programme: Programme) -> "Terms":
        unquoted = tuple(map(_without_premium, programme))
        return cls(unquoted, key_of(unquoted))


def _without_premium(treaty: BaseTreaty) -> BaseTreaty:
    quoted = [name for name in ("premium", "quotes") if vars(treaty).get(name) is not None]
    return treaty.model_copy(update=dict.fromkeys(quoted)) if quoted else treaty


def key_of(programme: Programme) -> str:
    """The same for programmes with the same terms and prices."""
    return repr([(treaty.type, vars(treaty)) for treaty in programme])


def stages(programme: Programme) -> list[Programme]:
    """The treaties in turn; consecutive layers of one type form a tower, which sees one loss."""
    found: list[Programme] = []
    for treaty in programme:
        if treaty.stacks and found and found[-1][0].type == treaty.type:
            found[-1] = (*found[-1], treaty)
        else:
            found.append((treaty,))
    return found


def indexed(programme: Programme, payments: Payments) -> Programme:
    """The treaties with their amounts as they end up under their index clauses."""
    return tuple(treaty.indexed(payments) for treaty in programme)


def walk(programme: Programme, claims: Claims) -> Iterator[tuple[Programme, Claims]]:
    """Each stage with the claims that reach it, ignoring aggregate deductibles and limits."""
    for stage in stages(programme):
        yield stage, claims
        claims = left_by(stage, claims)


def retained(programme: Programme, claims: Claims) -> Claims:
    """The net claims after the treaties that act on single claims, ignoring aggregate deductibles and limits."""
    for stage in stages(programme):
        claims = left_by(stage, claims)
    return claims


def overlapping(programme: Programme) -> bool:
    """Whether a tower would recover some part of a loss more than once."""
    for tower in stages(programme):
        for start in (layer.level * (1 + 1e-9) for layer in tower):
            covering = (other for other in tower if other.level <= start < other.level + other.width)
            if sum(other.share_placed for other in covering) > 1 + 1e-9:
                return True
    return False


def retention_of(programme: Programme, largest_risk: float = math.nan, kept: float = math.inf) -> float:
    """The most that is kept on one risk by design, if `kept` was before; infinite where nothing limits it.

    A quota share with a limit takes least of the `largest_risk`, a sum insured.
    """
    for treaty in programme:
        applied = treaty.on_risk(largest_risk)
        kept = applied.retention_after(kept)
        if applied.proportional and largest_risk > 0:
            largest_risk = applied.retention_after(largest_risk)
    return float(f"{kept:.12g}")


def share_and_cap(programme: Programme) -> tuple[float, float] | None:
    """(s, c) if every net claim is min(s x claim, c), as after plain quota shares and unlimited XLs; else None."""
    share = 1.0
    for treaty in programme:
        if isinstance(treaty, QuotaShare) and not treaty.needs_sums_insured and treaty.loss_limit is None:
            share *= 1 - treaty.level
        elif not (isinstance(treaty, PerRiskXL) and math.isinf(treaty.width) and treaty.placed == 1):
            return None
    return share, retention_of(programme)


def proportional_shares(programme: Programme, risks: Claims, premiums: FloatArray) -> list[float]:
    """The part that each treaty takes of the premium that reaches it, which follows each risk's own premium."""
    shares = []
    for treaty in programme:
        ceded = treaty.premium_share(risks)
        if ceded is not None and premiums.sum() > 0:
            shares.append(float(premiums @ ceded / premiums.sum()))
            premiums, risks = premiums * (1 - ceded), treaty.leaves((treaty,), risks)
        else:
            shares.append(0.0)
    return shares


def facultative_share(programme: Programme, risks: Claims, premiums: FloatArray) -> float:
    """The share of the gross premium that goes facultatively; NaN for a programme with no such cover."""
    parts, left = [], 1.0
    for position, ceded in enumerate(proportional_shares(programme, risks, premiums)):
        if (obligatory := programme[position].without_facultative()) is not None:
            by_treaty = proportional_shares((*programme[:position], obligatory), risks, premiums)[-1]
            parts.append(left * (ceded - by_treaty))
        left *= 1 - ceded
    return sum(parts) if parts else math.nan


def in_money(programme: Programme, premium: float, risks: Claims, premiums: FloatArray) -> Programme:
    """The programme with each ratio applied to the premium that the proportional treaties before it leave.

    A proportional treaty's ratios are of its own premium, which is a share of what all covers before it leave.
    """
    if not any(treaty.needs_premium for treaty in programme):
        return programme
    if math.isnan(premium):
        raise InputError(Message("ratio_needs_premium"))
    treaties, left = [], premium
    for treaty, ceded in zip(programme, proportional_shares(programme, risks, premiums), strict=True):
        if treaty.proportional and treaty.needs_premium and math.isnan(left):
            raise InputError(Message("corridor_needs_prices"))
        treaties.append(treaty.in_money(max(left, 0.0) * ceded if treaty.proportional else premium))
        paid = treaties[-1].stated_premium(max(left, 0.0) * ceded)
        premium = premium * (1 - ceded)
        left = math.nan if paid is None else left - paid
    return tuple(treaties)


def describe(programme: Programme, language: str, whole_towers: bool = False) -> str:
    """For example "Surplus, line 50M, 10 lines; per-risk XL 40M xs 10M, 2 reinstatements at 100%"."""
    phrases = []
    for stage in stages(programme):
        if whole_towers and len(stage) > 1:
            low, top = min(layer.level for layer in stage), max(layer.level + layer.width for layer in stage)
            width = amount_or_unlimited(top - low)
            phrases.append(Message("terms_tower", name=stage[0].name, width=width, priority=low, count=len(stage)))
        else:
            phrases += [Message("joined", parts=treaty.wording()) for treaty in stage]
    text = "; ".join(phrase.text(language) for phrase in phrases)
    return text[:1].upper() + text[1:] or Message("no_reinsurance").text(language)
