"""The terms of one treaty. Its class says which fields it has."""

import copy
from functools import partial
from typing import Any

from evt.app import fields, typed
from evt.app.keys import Key
from evt.app.page import Page
from evt.core.messages import Message, catalogue
from evt.reinsurance.treaties import KINDS

_MAIN = ("limit", "top", "lines", "premium", "commission", "minimum_risks")
_FURTHER = (
    "limit_ratio", "loss_limit", "placed", "aggregate_deductible", "aggregate_limit", "event_limit", "rate",
    "minimum_premium", "loading", "sd_loading", "minimum_rate_on_line",
)  # fmt: skip
_CLAUSES = {
    "index_clause": ("inflation", "margin"),
    "swing": ("load", "minimum", "maximum"),
    "profit_commission": ("share", "allowance"),
    "loss_corridor": ("low", "high", "share"),
}
_IN_PERCENT = {
    "ceded", "priority_ratio", "limit_ratio", "commission", "placed", "rate", "loading", "sd_loading",
    "minimum_rate_on_line", "load", "share", "allowance", "low", "high", "inflation", "margin",
}  # fmt: skip
_MOST_REINSTATEMENTS = 10


def new_treaty(kind: str = "per_risk_xl") -> dict[str, Any]:
    return {"type": kind, KINDS[kind].retention_term: "search"}


def next_layer(treaties: list[dict[str, Any]], kind: str) -> dict[str, Any]:
    """A new treaty of this kind. After a layer with a top, it is the layer above."""
    last = treaties[-1] if treaties else {}
    priority, limit = last.get("priority"), last.get("limit")
    top = priority + limit if isinstance(priority, float) and isinstance(limit, float) else last.get("top")
    return {"type": last["type"], "priority": top} if isinstance(top, float) else new_treaty(kind)


def show(page: Page, treaty: Key) -> None:
    kind = (treaty / "type").get()
    terms = KINDS[kind].model_fields
    kinds = [(each, page.say(f"treaty_{each}")) for each in KINDS if f"treaty_{each}" in catalogue()]
    with page.row():
        fields.pick(page, treaty / "type", kinds, kind, partial(_change_kind, page, treaty), None)
        term = "priority_ratio" if (treaty / "priority_ratio").get() else KINDS[kind].retention_term
        _searched(page, treaty / term, "field_search", typed.Several(_unit(term)))
        for name in (each for each in _MAIN if each in terms):
            _term(page, treaty, name)
        if "reinstatements" in terms:
            _reinstatements(page, treaty / "reinstatements")
        if "facultative" in terms:
            fields.switch(page, treaty / "facultative")
    further = [*_FURTHER, *_CLAUSES, "quotes", "table_of_lines", "expenses"]
    with page.folded(page.say("app_clauses"), any(name in further for name in treaty.get())):
        _further_terms(page, treaty)
    fields.button(page, treaty, "app_remove_treaty", partial(page.remove, treaty), ask="app_remove_sure", style="quiet")


def _unit(term: str) -> typed.Cell:
    return "percent" if term in _IN_PERCENT else "amount"


def _further_terms(page: Page, treaty: Key) -> None:
    terms = KINDS[(treaty / "type").get()].model_fields
    with page.row():
        if "priority_ratio" in terms and not (treaty / "priority_ratio").get():
            fields.rate(page, treaty / "priority_ratio")
        for name in (each for each in _FURTHER if each in terms):
            _term(page, treaty, name)
        ways = {way: page.say(f"app_expenses_{way}") for way in ("included", "excluded")}
        fields.choice(page, treaty / "expenses", ways, "field_treaty_expenses", "app_expenses_pro_rata")
        if "quotes" in terms:
            level: typed.Cell = "percent" if (treaty / "priority_ratio").get() else "amount"
            fields.entry(page, treaty / "quotes", typed.Pairs(level, "amount"))
        if "table_of_lines" in terms:
            fields.entry(page, treaty / "table_of_lines", typed.Pairs("text", "amount"))
    for clause in (each for each in _CLAUSES if each in terms):
        with page.row():
            for name in _CLAUSES[clause]:
                fields.entry(page, treaty / clause / name, typed.One(_unit(name)), f"field_{clause}_{name}")
            if clause == "index_clause":
                kinds = {kind: page.say(f"app_clause_{kind}") for kind in ("franchise", "severe")}
                fields.choice(page, treaty / clause / "type", kinds, "field_index_clause_type", "app_clause_full")


def _change_kind(page: Page, treaty: Key, kind: str) -> None:
    """Change a treaty's type, restoring any terms it had under that type. The two kinds of XL share theirs."""
    before, earlier, terms = treaty.get(), page.view / "earlier" / treaty.name, KINDS[kind].model_fields
    (earlier / before["type"]).set(copy.deepcopy(before))
    alike = "reinstatements" in terms and "reinstatements" in KINDS[before["type"]].model_fields
    shared = {name: value for name, value in before.items() if alike and name in terms and name != "type"}
    treaty.set((earlier / kind).get() or new_treaty(kind) | shared)


def _searched(page: Page, key: Key, label: str, form: typed.Form) -> None:
    """A term that is typed, or left to the search."""
    with page.row("stack"):
        fields.entry(page, key, form, usual=Message("app_searched") if key.get() == "search" else None)
        fields.switch(page, key, label, on="search")


def _term(page: Page, treaty: Key, name: str) -> None:
    key, kind = treaty / name, KINDS[(treaty / "type").get()]
    if name == "commission":
        with page.row("stack"):
            is_scale = isinstance(key.get(), list) or "\n" in (key / "typed").get("")
            if is_scale:
                put = partial(_keep_a_scale, key)
                fields.entry(page, key, typed.Pairs("percent", "percent"), "field_sliding_scale", put=put)
            else:
                fields.rate(page, key)
            fields.switch(page, key, "field_slides", on=[], is_on=is_scale)
    elif name == "top" and "reinstatements" in kind.model_fields:
        _searched(page, key, "field_search_top", typed.AMOUNT)
    else:
        label = "field_quota_limit" if name == "limit" and kind.proportional else None
        fields.entry(page, key, typed.Several("amount") if name == "lines" else typed.One(_unit(name)), label)


def _keep_a_scale(key: Key, value: Any) -> None:
    """An unfinished scale must still be known for one, and a flat commission never ends a line."""
    key.set({"typed": value["typed"].rstrip("\n") + "\n"} if isinstance(value, dict) else value or [])


def _reinstatements(page: Page, key: Key) -> None:
    """Their number, and a field for the rate of each."""
    rates = key.get()

    def set_count(count: int | None) -> None:
        key.set(None if count is None else [*(rates or []), *[1.0] * count][:count])

    counts = [(count, str(count)) for count in range(max(_MOST_REINSTATEMENTS, len(rates or [])) + 1)]
    now = None if rates is None else len(rates)
    fields.pick(page, key, [(None, page.say("app_unlimited_free")), *counts], now, set_count, None)
    for number, each in enumerate(key.entries(), 1):
        words = page.say("app_reinstatement_rate", number=number)
        fields.entry(page, each, typed.PERCENT, words=words, put=partial(fields.keep_place, each))
