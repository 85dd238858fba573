"""Step 4: the company, and its appetite for risk."""

import typing
from functools import partial

import streamlit as st

from evt.app import appetite_form, fields
from evt.app.session import block, draft, study_of, widget_key
from evt.app.widgets import language, say
from evt.core.messages import Message
from evt.retention.options import DecisionOptions, Objective, Rule


def show() -> bool:
    company, decision = block("company"), block("decision")
    usual = DecisionOptions()
    fields.in_columns(
        partial(fields.figure, company, "company.capital"),
        partial(fields.figure, company, "company.premium", "field_gross_premium", usual=say("app_from_the_files")),
        partial(fields.rate, company, "company.acquisition_expense", usual=0),
        partial(fields.rate, company, "company.admin_expense", usual=0),
        partial(fields.text, draft(), "title"),
        partial(fields.text, draft(), "currency"),
        partial(fields.figure, company, "company.own_funds"),
        partial(fields.figure, company, "company.liquid_assets"),
    )
    st.subheader(say("app_appetite"), anchor=False)
    appetite_form.show()
    confidences = {level: f"{level:.0%}" for level in (0.75, 0.8, 0.95, 0.99)} | {False: say("app_fit_as_true")}
    others = [name for name in typing.get_args(Objective) if name != "value"]
    objectives = {name: Message(f"objective_{name}", rate=0).label(language()) for name in others}
    bases = {name: say(f"app_basis_{name}") for name in ("continuous", "ultimate")}
    for key in ("confidence", "objective", "ruin_basis"):  # a resolved study spells out the defaults
        if decision.get(key) == getattr(usual, key):
            del decision[key]
    fields.in_columns(
        partial(fields.rate, decision, "decision.ruin_probability", usual=usual.ruin_probability),
        partial(fields.figure, decision, "decision.horizon", usual=usual.horizon),
        partial(fields.choice, decision, "decision.confidence", confidences, usual=f"{usual.confidence:.0%}"),
        partial(fields.rate, decision, "decision.cost_of_capital", usual=usual.cost_of_capital),
        partial(fields.choice, decision, "decision.objective", objectives, usual=say("app_objective_value")),
        partial(fields.choice, decision, "decision.ruin_basis", bases, usual=say("app_basis_year_end")),
        partial(fields.figure, decision, "decision.minimum_result"),
    )
    with st.expander(say("sheet_rules")):
        _rules(usual)
    fields.switch(decision, "decision.sensitivity", usual=True)
    fields.switch(draft(), "annex")
    study_of("company", "decision", "appetite")
    return True


def _rules(usual: DecisionOptions) -> None:
    rules, names = block("decision", "rules"), typing.get_args(Rule)
    st.caption(say("app_rules_help"))

    def limit(name: str) -> None:
        fields.rate(rules, f"decision.rules.{name}", f"rule_{name}", getattr(usual.rules, name))

    fields.in_columns(*(partial(limit, name) for name in names), across=3)
    label, before = say("field_binding"), rules.get("binding", [])
    binding = st.multiselect(label, names, before, lambda name: say(f"rule_{name}"), key=widget_key("binding"))
    fields.put(rules, "binding", binding or None)
