"""The options to click through, and sliders that move one by hand, with the outcome beside the recommendation."""

import hashlib
import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from evt.app import charts, fields, typed
from evt.app.keys import Key
from evt.app.memory import remembered
from evt.app.page import Node, Page
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.settings import validated
from evt.reinsurance.programme import describe, stages
from evt.reinsurance.treaties import BaseTreaty, Programme
from evt.report import appetite_summary, price_summary, summary
from evt.report.figures.programme import towers_of
from evt.retention.candidates import Candidate
from evt.retention.options import Company
from evt.study import what_if
from evt.study.findings import Reviewed
from evt.study.results.result import Result
from evt.study.settings.schema import as_written

Changed = TypeVar("Changed")


def show(page: Page, found: Reviewed, run: str) -> None:
    """What is tried is kept under the name of the `run`."""
    state = page.view / "what_if" / run
    page.heading("app_what_if_title")
    position = (state / "option").get()
    start = what_if.first_tried(found) if position is None else found.options[position].candidate
    with page.row("buttons"):
        for number, option in enumerate(found.options):
            choose = partial(state.parent.set, {run: {"option": number}})
            name, is_pressed = appetite_summary.option_name(option, found), option.candidate is start
            fields.button(page, state / number, "app_what_if", choose, words=name, is_pressed=is_pressed)
    with page.row("what-if"):
        with page.row("stack") as levers:
            programmes = _programmes(page, state, what_if.programmes_of(found, start))
            if len(programmes) > 1:
                page.add("heading", text=page.say("app_whole_company"), is_minor=True)
            capital = found.account.capital
            node = fields.slider(page, state / "capital", typed.AMOUNT, what_if.amounts_around(capital), capital)
            capital = _tried(page, node, state / "capital", _capital, capital)
            if not levers.has_faults and any(programmes.values()):
                fields.button(page, state, "app_keep", partial(_keep, page, found, programmes))
        if levers.has_faults:
            return
        key = run, list(programmes.values()), capital
        tried = partial(remembered, "tried", key, lambda: what_if.what_if(found, list(programmes.values()), capital))
        page.later(lambda: _outcome(page, found, tried()))
    page.later(lambda: _figures(page, found, tried, key))


def _capital(amount: float) -> float:
    return validated(Company, {"capital": amount}).capital or amount


def _tried(page: Page, field: Node, key: Key, change: Callable[[float], Changed], unchanged: Changed) -> Changed:
    """What the field's figure makes of something. A fault is shown beside the field."""
    try:
        return change(key.get()) if isinstance(key.get(), float) else unchanged
    except InputError as error:
        page.blame(field, error.message)
        return unchanged


def _programmes(page: Page, state: Key, start: dict[str, Programme]) -> dict[str, Programme]:
    moved: dict[str, Programme] = {}
    of_lines: list[float] = []
    for line, programme in sorted(start.items(), key=lambda each: not each[0]):
        shares = [] if line else list(of_lines)  # the moves of the proportional treaties that come before
        treaties: list[BaseTreaty] = []
        if len(start) > 1 and programme:
            page.add("heading", text=line or page.say("app_over_all_lines"), is_minor=True)
        for number, stage in enumerate(stages(programme)):
            first = min(stage, key=lambda treaty: treaty.level)
            code = "app_share_of" if first.term_is_share else "app_term_of"
            label = page.say(code, term=first.term_name, treaty=first.name)
            key, form = state / f"level {list(start).index(line)} {number}", _form(first.term_is_share)
            stops = what_if.levels_of(stage)
            if math.isfinite(first.level):
                field = fields.slider(page, key, form, stops, first.level, words=label)
                stage = _tried(page, field, key, partial(what_if.retained_at, stage), stage)
            for treaty in map(what_if.on_another_share, stage) if shares else stage:
                treaties.append(_priced(page, state, treaty, (line, shares)))
            if first.proportional and stage[0].level != first.level:
                shares = [*shares, stage[0].level]
        moved[line], of_lines = tuple(treaties), of_lines + shares
    return {line: moved[line] for line in start}


def _form(is_share: bool) -> typed.One:
    return typed.PERCENT if is_share else typed.AMOUNT


def _priced(page: Page, state: Key, treaty: BaseTreaty, before: object) -> BaseTreaty:
    """A typed price stays for as long as the treaty's own terms do, and what comes `before` it."""
    key = state / hashlib.sha256(repr((describe((treaty,), "en"), before)).encode()).hexdigest()[:12]
    code, terms = "app_commission_of" if treaty.proportional else "app_price_of", describe((treaty,), page.language)
    words = page.say(code, terms=terms)
    field = fields.entry(page, key, _form(treaty.proportional), usual=Message("app_as_priced"), words=words)
    return _tried(page, field, key, partial(what_if.priced_at, treaty), treaty)


def _outcome(page: Page, found: Reviewed, tried: Candidate) -> None:
    verdict = "safe" if tried.feasible else "outside" if tried.meets_ruin_target else "unsafe"
    page.notice("safe" if tried.feasible else "unsafe", Message(f"app_what_if_{verdict}"))
    page.points(None, [appetite_summary.missed_by(check, "app_what_if_breaks") for check in tried.other_fails])
    first, featured = next(iter(summary.compared(found.decision).items()))
    page.grid(summary.side_by_side(found, {"app_what_if": tried, first: featured}))
    page.grid(price_summary.slip_grid(found, False, tried))


def _figures(page: Page, found: Reviewed, tried: Callable[[], Candidate], key: object) -> None:
    try:
        own = tried()
    except InputError:  # it is shown in place of the outcome
        return
    first, featured = next(iter(summary.compared(found.decision).items()))
    is_other = own is not featured
    sides: dict[str, Candidate | None] = {"app_what_if": own, first: featured}
    with page.row("pictures"):
        if is_other:
            charts.show(page, "app_plot_towers", key, lambda: (towers_of(Result(found), sides), []))
        charts.show(page, "app_frontier_help", key, lambda: charts.frontier(page, found, own if is_other else None))


def _keep(page: Page, found: Reviewed, programmes: dict[str, Programme]) -> Message:
    """Add the treaties to the study. A section that had no programmes also gets those that evt searched for it."""
    took_defaults = False
    owners = {line.get()["name"]: line for line in (page.keys / "lines").entries()}
    searched = {line.name: plan.programmes for line, plan in zip(found.lines, found.plans, strict=True)}
    for name, treaties in (each for each in programmes.items() if each[1]):
        if found.account.is_one_line:
            owner = next(iter(owners.values())) if found.study.sums_lines else page.keys
            defaults = found.plans[0].programmes
        else:
            owner, defaults = owners.get(name, page.keys / "account"), searched.get(name, [])
        key = owner / "programmes"
        if not key.get():
            took_defaults = took_defaults or bool(defaults)
            key.set([{"name": each.name, "treaties": as_written(each.treaties)} for each in defaults])
        names = (page.say("app_what_if_name", number=number) for number in range(1, len(key.get()) + 2))
        free = next(name for name in names if name not in [each.get("name") for each in key.get()])
        key.append({"name": free, "treaties": as_written(treaties)})
    return Message("app_kept_with_defaults" if took_defaults else "app_kept")
