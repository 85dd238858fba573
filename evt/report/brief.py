"""The answer in brief: what to buy, what it costs, why, and the options. It is page one, and the terminal's answer."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from evt.core.messages import Message
from evt.report import appetite_summary, price_summary, summary
from evt.report.cases import believed_cases
from evt.report.formats import NEVER_ZERO, Grid
from evt.report.long_tail_summary import on_the_discount
from evt.retention.candidates import Candidate
from evt.retention.shortfall import Shortfall
from evt.study.findings import Reviewed
from evt.study.stages.advice import safety_test

_NAMED_OPTIONS = ("recommended", "nearest", "current", "no_reinsurance")


@dataclass(frozen=True, eq=False)
class Brief:
    """`slip` has the covers with their premiums, and `cost` what they come to. `cautions` are the gravest warnings."""

    headline: Message
    slip: Grid
    cost: list[Message]
    why: list[Message]
    next_choice: list[Message]
    appetite: Grid
    options: Grid
    cautions: list[Message]

    def words(self, language: str) -> int:
        sentences = [self.headline, *self.cost, *self.why, *self.next_choice, *self.cautions]
        cells = [cell for grid in (self.slip, self.appetite, self.options) for row in grid for cell in row]
        return len(" ".join([*(each.text(language) for each in sentences), *cells]).split())


def brief(found: Reviewed) -> Brief:
    decision = found.decision
    featured = decision.featured
    return Brief(
        headline=summary.headline(found),
        slip=price_summary.slip_grid(found, whole_towers=False),
        cost=[*price_summary.cost(featured), *on_the_discount(found)] if featured else _what_is_missing(found),
        why=_why_none(decision.shortfall, found) if decision.shortfall else _why(found),
        next_choice=_next_choice(found),
        appetite=appetite_summary.limits_grid(found, appetite_summary.limits_of(found)),
        options=appetite_summary.options_grid(found, found.options),
        cautions=[*summary.grave_warnings(found, "serious"), *_unsafe_cases(found)],
    )


def shortened(whole: Brief, found: Reviewed, most_words: int) -> Brief:
    """The fullest version that has at most so many words, or else the shortest. The gravest warning always stays."""
    versions = list(_ever_shorter(whole, found))
    return next((each for each in versions if each.words(found.study.language) <= most_words), versions[-1])


def _ever_shorter(version: Brief, found: Reviewed) -> Iterator[Brief]:
    decision, following = found.decision, appetite_summary.next_choice(found)
    yield version
    yield (version := replace(version, cautions=version.cautions[:1]))
    yield (version := replace(version, slip=price_summary.slip_grid(found, whole_towers=True)))
    if version.appetite:
        limits, decided_by = appetite_summary.limits_of(found), decision.binding and decision.binding.name
        telling = [check for check in limits if check.fails or check.name in (decided_by, "confidence")]
        yield (version := replace(version, appetite=appetite_summary.limits_grid(found, telling[-4:])))
    else:
        yield (version := replace(version, why=_main_reasons(version.why)))
    few = [each for each in found.options if each.label in _NAMED_OPTIONS or each is following]
    yield (version := replace(version, options=appetite_summary.options_grid(found, few)))
    yield (version := replace(version, why=_main_reasons(version.why)))
    if decision.recommended:  # its headline says what is kept, while only the slip names the nearest programme
        yield _without_slip(version, found)
        yield replace(_without_slip(version, found), options=[])
    else:
        yield replace(version, options=[])
        yield replace(version, slip=[], cost=[] if version.slip else version.cost)
        yield replace(version, slip=[], cost=[] if version.slip else version.cost, options=[])


def _without_slip(version: Brief, found: Reviewed) -> Brief:
    cost = [Message("answer_some_estimated") if each.code == "answer_estimated" else each for each in version.cost]
    chosen = found.decision.recommended
    if chosen and any(each.name == chosen.choice.name for each in found.study.programmes):
        cost.insert(0, Message("answer_offer", name=chosen.choice.name))
    return replace(version, slip=[], cost=cost)


def _main_reasons(why: list[Message]) -> list[Message]:
    """The first reason, and the limit that decided or else the objective; where nothing passes, the first two."""
    deciding = [each for each in why if each.code.startswith(("why_highest", "decided_by"))]
    return [why[0], deciding[-1]] if deciding else why[:2]


def _what_is_missing(found: Reviewed) -> list[Message]:
    lines = [each for each in found.remarks.warnings if each.code == "lines_without_premium"]
    missing = [setting for setting in found.decision.missing if not (lines and setting == "company.premium")]
    return [*lines, *(Message(f"missing_{setting.partition('.')[2]}") for setting in missing)]


def _why(found: Reviewed) -> list[Message]:
    """Why to buy anything, and then why this."""
    decision, chosen = found.decision, found.decision.recommended
    if chosen is None:
        mean = found.gross_nominal.priced.net_mean
        return [Message("expected_claims", mean=mean)] if math.isfinite(mean) else []
    best = Message("why_highest", objective=summary.objective(found))
    if not chosen.choice.programme:
        return [Message("why_nothing"), best]
    decided, gross = appetite_summary.limit_decided(found), decision.gross
    bad_year = Message("why_bad_year", net=chosen.result_1_in_200, gross=gross.result_1_in_200)
    return [_why_buy(chosen, gross), bad_year, best, *decided]


def _why_buy(chosen: Candidate, gross: Candidate) -> Message:
    if gross.feasible:
        saved = gross.required_capital - chosen.required_capital
        return Message("why_saves_capital", gross=gross.required_capital, saved=saved)
    if not gross.meets_ruin_target:
        check = next(each for each in reversed(gross.checks) if each.fails and each not in gross.other_fails)
        return Message("why_ruin", ruin=check.bound.figure, target=check.bound.limit)
    return appetite_summary.missed_by(gross.worst_fail, "why_limit")


def _why_none(shortfall: Shortfall, found: Reviewed) -> list[Message]:
    nearest, capital, premium = shortfall.nearest, shortfall.extra_capital, shortfall.extra_premium
    said = [appetite_summary.missed_by(check) for check in nearest.other_fails]
    if not nearest.meets_ruin_target:
        test = safety_test(found.study, found.account.has_parameter_risk)
        ruin = max(nearest.ruin_probability_upper, NEVER_ZERO)
        said.insert(0, Message("answer_nearest", capital=found.account.capital, ruin=ruin, test=test))
    if capital > 0:
        code = "answer_extra_either" if premium > 0 else "answer_extra_capital"
        said.insert(1, Message(code, capital=capital, premium=premium))
    elif premium > 0:
        said.insert(1, Message("answer_extra_premium", premium=premium))
    return said


def _next_choice(found: Reviewed) -> list[Message]:
    option, chosen = appetite_summary.next_choice(found), found.decision.recommended
    if option is None or chosen is None:
        return []
    name, other = appetite_summary.option_name(option, found), option.candidate
    if not other.feasible:
        return [Message("next_breaks", name=name, rule=other.worst_fail.wording)]
    if (less := chosen.value - other.value) > 0:
        return [Message("next_gives_less", name=name, less=less)]
    return [Message("next_is", name=name)]


def _unsafe_cases(found: Reviewed) -> list[Message]:
    cases = believed_cases(found)
    failing = sum(case.ruin > found.study.decision.ruin_probability for case in cases)
    return [Message("cases_unsafe", failing=failing, count=len(cases), case=cases[0].label)] if failing else []
