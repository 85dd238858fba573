"""The terms of one treaty. Its class says which fields it has."""

import copy
from collections.abc import Callable
from functools import partial

import streamlit as st

from evt.app import fields
from evt.app.session import Block, redraw, widget_key
from evt.app.widgets import language, say
from evt.core.messages import Message, catalogue
from evt.reinsurance.treaties import KINDS

_MAIN = ("limit", "top", "lines", "premium", "commission", "minimum_risks")
_FURTHER = (
    "limit_ratio", "loss_limit", "placed", "aggregate_deductible", "aggregate_limit", "event_limit", "rate",
    "minimum_premium", "loading", "sd_loading", "minimum_rate_on_line",
)  # fmt: skip
_CLAUSES = {
    "swing": ("load", "minimum", "maximum"),
    "profit_commission": ("share", "allowance"),
    "loss_corridor": ("low", "high", "share"),
}
_IN_PERCENT = {
    "ceded", "priority_ratio", "limit_ratio", "commission", "placed", "rate", "loading", "sd_loading",
    "minimum_rate_on_line", "load", "share", "allowance", "low", "high",
}  # fmt: skip


def new_treaty(kind: str = "per_risk_xl") -> Block:
    return {"type": kind, KINDS[kind].retention_term: "search"}


def show(treaty: Block, place: str, remove: Callable[[], object]) -> None:
    kind, terms = treaty["type"], KINDS[treaty["type"]].model_fields
    left, middle, right = st.columns([2, 4, 2], vertical_alignment="bottom")
    names = {each: Message(f"treaty_{each}").label(language()) for each in KINDS if f"treaty_{each}" in catalogue()}
    kinds = list(names)
    picked = left.selectbox(say("field_type"), kinds, kinds.index(kind), names.__getitem__, widget_key(f"{place}.type"))
    if picked != kind:
        _change_kind(treaty, picked)
        redraw()
    with right:
        fields.button("app_remove_treaty", f"{place}.remove", remove)
    with middle:
        _searched(treaty, place, "priority_ratio" if "priority_ratio" in treaty else KINDS[kind].retention_term)
    main = [partial(_term, treaty, place, key) for key in _MAIN if key in terms]
    if "reinstatements" in terms:
        main.append(partial(_reinstatements, treaty, place))
    if "facultative" in terms:
        main.append(partial(fields.switch, treaty, f"{place}.facultative"))
    fields.in_columns(*main, across=5)
    if "quotes" in terms:
        _quotes(treaty, place)
    with st.expander(say("app_clauses")):
        fields.in_columns(*(partial(_term, treaty, place, key) for key in _FURTHER if key in terms))
        for clause in (each for each in _CLAUSES if each in terms):
            own = treaty.setdefault(clause, {})
            fields.in_columns(*(partial(_clause_term, own, place, clause, key) for key in _CLAUSES[clause]))
    if treaty.get("table_of_lines") or isinstance(treaty.get("commission"), list):
        st.caption(say("app_terms_kept"))


def _change_kind(treaty: Block, kind: str) -> None:
    """Change a treaty's type, restoring any terms it had under that type. The two kinds of XL share theirs."""
    # The treaty is kept with its earlier terms, so that its id is never another's.
    _, earlier = st.session_state.setdefault("earlier_terms", {}).setdefault(id(treaty), (treaty, {}))
    before = earlier[treaty["type"]] = dict(treaty)
    terms = KINDS[kind].model_fields
    alike = "reinstatements" in terms and "reinstatements" in KINDS[before["type"]].model_fields
    shared = {key: copy.deepcopy(value) for key, value in before.items() if alike and key in terms and key != "type"}
    treaty.clear()
    treaty |= earlier.get(kind) or new_treaty(kind) | shared


def _searched(treaty: Block, place: str, term: str) -> None:
    """Draw the term that sets the retention, which is one figure, several, or left to the search."""
    search, value = st.columns(2, vertical_alignment="bottom")
    with search:
        searched = _search_box(treaty, term, say("field_search"), f"{place}.search")
    if not searched:
        with value:
            fields.figure(treaty, f"{place}.{term}", percent=term in _IN_PERCENT, several=True)


def _search_box(treaty: Block, term: str, label: str, name: str) -> bool:
    """Draw the checkbox that leaves a term to the search, and return whether it is ticked."""
    was = treaty.get(term) == "search"
    if (now := st.checkbox(label, was, key=widget_key(name))) != was:
        fields.put(treaty, term, "search" if now else None)
    return now


def _clause_term(terms: Block, place: str, clause: str, key: str) -> None:
    fields.figure(terms, f"{place}.{clause}.{key}", f"field_{clause}_{key}", percent=key in _IN_PERCENT)


def _term(treaty: Block, place: str, key: str) -> None:
    if key == "commission" and isinstance(treaty.get(key), list):
        return
    if key == "top" and treaty["type"] != "stop_loss":
        field = st.container()
        if not _search_box(treaty, key, say("field_search_top"), f"{place}.search_top"):
            with field:
                fields.figure(treaty, f"{place}.{key}")
        return
    label = "field_quota_limit" if key == "limit" and KINDS[treaty["type"]].proportional else None
    fields.figure(treaty, f"{place}.{key}", label, percent=key in _IN_PERCENT, several=key == "lines")


def _reinstatements(treaty: Block, place: str) -> None:
    rates = treaty.get("reinstatements")
    own = {
        "count": None if rates is None else len(rates),
        "rates": rates[0] if rates and len(set(rates)) == 1 else rates or None,
    }
    place, counts = f"{place}.reinstatements", {count: str(count) for count in range(11)}
    fields.choice(own, f"{place}.count", counts, "field_reinstatements", say("app_unlimited_free"))
    if count := own.get("count"):
        fields.figure(own, f"{place}.rates", "field_reinstatement_rates", percent=True, several=True, usual=1.0)
    given = own.get("rates")
    given = given if isinstance(given, list) else [1.0 if given is None else given]
    fields.put(treaty, "reinstatements", None if count is None else [*given, *given[-1:] * count][:count])


def _quotes(treaty: Block, place: str) -> None:
    """Draw a row of fields for each quote. An unfinished row stays in the draft, and holds up the run."""
    quotes = [list(each) for each in treaty.get("quotes", [])]
    for number, quote in enumerate(quotes):
        own = {key: value for key, value in zip(("level", "price"), quote, strict=True) if value != ""}
        row = f"{place}.quotes[{number}]"
        level, price, button, _ = st.columns([2, 2, 2, 4], vertical_alignment="bottom")
        with level:
            fields.figure(own, f"{row}.level", "field_quote_level", percent="priority_ratio" in treaty)
        with price:
            fields.figure(own, f"{row}.price", "field_quote_price")
        quote[:] = own.get("level", ""), own.get("price", "")
        with button:
            others = quotes[:number] + quotes[number + 1 :]
            fields.button("app_remove", f"{row}.remove", partial(fields.put, treaty, "quotes", others or None))
    fields.put(treaty, "quotes", quotes or None)
    fields.button("app_add_quote", f"{place}.quotes.add", lambda: fields.put(treaty, "quotes", [*quotes, ["", ""]]))
