"""Sliders that move the answer by hand, with the outcome beside the recommendation."""

import streamlit as st

from evt.app import charts, fields, widgets
from evt.app.session import widget_key
from evt.app.widgets import language, plain, say
from evt.core import amounts
from evt.core.errors import InputError
from evt.core.execution import using
from evt.core.messages import Message
from evt.reinsurance.programme import describe, stages
from evt.reinsurance.treaties import BaseTreaty, Programme
from evt.report import summary
from evt.study import what_if
from evt.study.findings import Reviewed
from evt.study.results.record import candidate_record
from evt.study.results.tables import candidate_table


@st.fragment
def show(found: Reviewed) -> None:
    st.subheader(say("app_what_if_title"), anchor=False)
    levers, outcome = st.columns([2, 3], gap="large")
    place, row = f"what_if {id(found)}", None
    with levers:
        programmes = [_moved(own, name, f"{place} {name}") for name, own in what_if.starting_point(found).items()]
        capital = found.account.capital
        capital = _slider(say("field_capital"), what_if.amounts_around(capital), capital, False, f"{place} capital")
    with outcome:
        try:
            with using(None):
                tried = what_if.what_if(found, programmes, capital)
        except InputError as error:
            st.error(plain(error.message))
        else:
            terms = tried.choice.words(language())
            st.text(terms)
            first, featured = next(iter(summary.compared(found.decision).items()))
            widgets.grid(summary.side_by_side(found, {"app_what_if": tried, first: featured}))
            if tried.feasible:
                st.success(say("app_what_if_safe"))
            else:
                st.error(say("app_what_if_unsafe"))
            if tried is not found.decision.featured:
                row = candidate_record(tried) | {"terms": terms}
    st.caption(say("app_frontier_help"))
    charts.frontier(candidate_table(found.decision, language()), row)


def _moved(programme: Programme, line: str, place: str) -> Programme:
    moved: list[BaseTreaty] = []
    for number, stage in enumerate(stages(programme)):
        first = min(stage, key=lambda treaty: treaty.level)
        label = Message("app_term_of", term=first.term_name, treaty=first.name).label(language())
        label = f"{plain(line)}: {label}" if line else label
        level = _slider(label, what_if.levels_of(stage), first.level, first.term_is_share, f"{place} {number}")
        for layer, treaty in enumerate(what_if.retained_at(stage, level)):
            moved.append(_priced(treaty, f"{place} {number} {layer} {level}"))
    return tuple(moved)


def _priced(treaty: BaseTreaty, place: str) -> BaseTreaty:
    label = say("app_commission_of" if treaty.proportional else "app_price_of", terms=describe((treaty,), language()))
    text = st.text_input(label, placeholder=say("app_as_priced"), key=widget_key(f"{place} price"))
    price = fields.typed(text, treaty.proportional, False)
    return what_if.priced_at(treaty, price) if isinstance(price, float) else treaty


def _slider(label: str, values: list[float], start: float, is_share: bool, key: str) -> float:
    if len(values) < 2:
        return start
    show = amounts.percent if is_share else amounts.term
    labels = {show(value, language()): value for value in (*values, start)}
    return labels[st.select_slider(label, list(labels), show(start, language()), key=widget_key(key))]
