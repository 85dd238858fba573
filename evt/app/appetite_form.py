"""The fields of the board's appetite, and of the company's other risks."""

from functools import partial

import streamlit as st

from evt.app import fields
from evt.app.session import Block, block, redraw, widget_key
from evt.app.widgets import say
from evt.retention.appetite import ON_ONE_LOSS, AppetiteOptions
from evt.retention.options import Company


def show() -> None:
    appetite, company = block("appetite"), block("company")
    fields.in_columns(*(partial(_limit_on_one_loss, appetite, name) for name in ON_ONE_LOSS))
    with st.expander(say("app_bad_years"), expanded=bool(appetite.get("bad_years"))):
        _bad_years(appetite)
        if "scr" in company:
            company["solvency_requirement"] = company.pop("scr")
        others = dict(company.get("other_risks", {}))
        usual = Company().other_risks_correlation
        fields.in_columns(
            partial(fields.figure, company, "company.solvency_requirement"),
            partial(fields.figure, others, "company.other_risks.reserves"),
            partial(fields.figure, others, "company.other_risks.investments"),
            partial(fields.figure, company, "company.other_risks_correlation", usual=usual),
        )
        fields.put(company, "other_risks", others or None)


def _limit_on_one_loss(appetite: Block, name: str) -> None:
    if appetite.get(name) is not False:
        fields.rate(appetite, f"appetite.{name}", usual=getattr(AppetiteOptions(), name))
    was_off = appetite.get(name) is False
    if st.checkbox(say("field_no_limit"), was_off, key=widget_key(f"appetite.{name}.off")) != was_off:
        fields.put(appetite, name, None if was_off else False)
        redraw()


def _bad_years(appetite: Block) -> None:
    limits = appetite.setdefault("bad_years", [])
    for number, limit in enumerate(limits):
        name = f"appetite.bad_years.{number}"
        ratios = ("loss", "combined_ratio", "solvency_ratio")
        fields.in_columns(
            partial(fields.figure, limit, f"{name}.years", "field_bad_year_years"),
            *(partial(fields.rate, limit, f"{name}.{key}", f"field_bad_year_{key}") for key in ratios),
        )
        fields.button("app_remove_bad_year", f"{name}.remove", partial(limits.pop, number))
    fields.button("app_add_bad_year", "appetite.bad_years.add", partial(limits.append, {"years": 10, "loss": 0.1}))
    fields.put(appetite, "bad_years", limits or None)
