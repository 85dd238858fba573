"""The company, and its appetite for risk."""

import typing
from functools import partial

from evt.app import fields, typed
from evt.app.keys import Key
from evt.app.page import Page
from evt.core.messages import Message
from evt.retention.appetite import ON_ONE_LOSS, AppetiteOptions
from evt.retention.options import Company, DecisionOptions, Objective, Rule

_OTHER_RISKS = ("reserves", "investments")


def show(page: Page) -> None:
    company = page.keys / "company"
    page.later(partial(page.draft.study, "company", "decision", "appetite"))
    with page.box(company), page.row():
        fields.entry(page, company / "capital")
        fields.entry(page, company / "premium", usual=Message("app_from_the_files"))
        for name in ("acquisition_expense", "admin_expense", "discount_rate"):
            fields.rate(page, company / name, usual=0)
        for name in ("own_funds", "liquid_assets"):
            fields.entry(page, company / name)
        for name in ("title", "currency"):
            fields.entry(page, page.keys / name, typed.TEXT)
    page.heading("app_appetite")
    _appetite(page, page.keys / "appetite", company)
    page.heading("app_safety_test")
    _decision(page, page.keys / "decision")


def _appetite(page: Page, appetite: Key, company: Key) -> None:
    with page.row():
        for name in ON_ONE_LOSS:
            with page.row("stack"):
                is_off = (appetite / name).get() is False
                fields.rate(page, appetite / name, usual=None if is_off else getattr(AppetiteOptions(), name))
                fields.switch(page, appetite / name, "field_no_limit", on=False)
    limits = appetite / "bad_years"
    for limit in limits.entries():
        with page.box(limit):
            with page.row():
                fields.entry(page, limit / "years", label="field_bad_year_years")
                for name in ("loss", "combined_ratio", "solvency_ratio"):
                    fields.rate(page, limit / name, f"field_bad_year_{name}")
            fields.button(page, limit, "app_remove_bad_year", partial(page.remove, limit), style="quiet")
    fields.button(page, limits, "app_add_bad_year", partial(limits.append, {"years": 10, "loss": 0.1}))
    is_used = any((company / name).get() for name in ("solvency_requirement", "other_risks"))
    with page.folded(page.say("field_other_risks"), is_used), page.row():
        fields.entry(page, company / "solvency_requirement")
        for risk in dict.fromkeys([*_OTHER_RISKS, *(company / "other_risks").get({})]):
            fields.entry(page, company / "other_risks" / risk, words=None if risk in _OTHER_RISKS else risk)
        fields.entry(page, company / "other_risks_correlation", usual=Company().other_risks_correlation)


def _decision(page: Page, decision: Key) -> None:
    usual = DecisionOptions()
    confidences = {level: f"{level:.0%}" for level in (0.75, 0.8, 0.9, 0.95, 0.99)}
    objectives = {name: page.say(f"objective_{name}", rate=0) for name in typing.get_args(Objective)}
    objectives["value"] = page.say("app_objective_value")
    bases = {name: page.say(f"app_basis_{name}") for name in ("year_end", "continuous", "ultimate")}
    choices: dict[str, dict[typing.Any, str]] = {
        "confidence": confidences | {False: page.say("app_fit_as_true")},
        "objective": objectives,
        "ruin_basis": bases,
    }
    with page.row("fields wide"):
        fields.rate(page, decision / "ruin_probability", usual=usual.ruin_probability)
        fields.entry(page, decision / "horizon", usual=usual.horizon)
        fields.rate(page, decision / "cost_of_capital", usual=usual.cost_of_capital)
        for name, options in choices.items():
            key = decision / name
            now = key.get(getattr(usual, name))
            entries = options if now in options else options | {now: str(now)}
            fields.pick(page, key, list(entries.items()), now, key.set, None)
        fields.entry(page, decision / "minimum_result")
    with page.folded(page.say("sheet_rules")):
        page.caption("app_rules_help")
        rules = typing.get_args(Rule)
        with page.row("fields wide"):
            for name in rules:
                fields.rate(page, decision / "rules" / name, f"rule_{name}", getattr(usual.rules, name))
            fields.ticks(page, decision / "rules" / "binding", {name: page.say(f"rule_{name}") for name in rules})
    fields.usually_on(page, decision / "sensitivity")
    fields.switch(page, page.keys / "annex")
