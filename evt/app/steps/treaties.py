"""Step 5: the programme in force, those on offer, and the prices of covers that have none."""

from functools import partial

import streamlit as st

from evt.app import fields, treaty_form
from evt.app.session import Block, block, draft, study_of
from evt.app.widgets import say
from evt.reinsurance.market import MarketOptions


def show() -> bool:
    programmes = draft().setdefault("programmes", [])
    st.caption(say("app_programme_help"))
    if draft().get("lines"):
        st.info(say("app_lines_kept", count=len(draft()["lines"])))
        if treaties := block("account").get("treaties"):
            st.subheader(say("app_over_all_lines"), anchor=False)
            _treaties(treaties, "account")
    for number, programme in enumerate(programmes, 1):
        with st.container(border=True):
            _programme(programme, f"programmes[{number}]", partial(programmes.pop, number - 1))
    new = {"treaties": [treaty_form.new_treaty()]}
    fields.button("app_add_programme", "programmes.add", lambda: programmes.append(new))
    market, usual = block("market"), MarketOptions()
    with st.expander(say("app_market")):
        keys = ("loading", "sd_loading", "minimum_rate_on_line", "proportional_margin")
        fields.in_columns(*(partial(fields.rate, market, f"market.{key}", usual=getattr(usual, key)) for key in keys))
    study_of("programmes", "market")
    return True


def _treaties(treaties: list[Block], place: str) -> None:
    for number, treaty in enumerate(treaties, 1):
        with st.container(border=True):
            treaty_form.show(treaty, f"{place}.treaties[{number}]", partial(treaties.pop, number - 1))


def _programme(programme: Block, place: str, remove: partial[Block]) -> None:
    name, current, recommend, button = st.columns([3, 2, 2, 2], vertical_alignment="bottom")
    with name:
        fields.text(programme, f"{place}.name", "field_programme")
    with current:
        fields.switch(programme, f"{place}.current")
    with recommend:
        fields.switch(programme, f"{place}.recommend", usual=True)
    with button:
        fields.button("app_remove_programme", f"{place}.remove", remove)
    treaties = programme.setdefault("treaties", [])
    _treaties(treaties, place)
    fields.button("app_add_treaty", f"{place}.add", lambda: treaties.append(treaty_form.new_treaty()))
