"""The programme in force, those on offer, and the prices of covers that have none."""

from functools import partial

from evt.app import fields, quotes, treaty_form, typed
from evt.app.keys import Key
from evt.app.page import Node, Page
from evt.core.errors import InputError
from evt.core.settings import validated
from evt.reinsurance.market import MarketOptions
from evt.retention.options import ProgrammeOptions
from evt.study.settings.offers import fault_of_programme, fault_of_treaty

_PRICES = ("loading", "sd_loading", "minimum_rate_on_line", "proportional_margin", "reinsurers_pay")


def show(page: Page) -> None:
    page.line_tabs("app_over_all_lines")
    is_account = page.line is None and bool((page.keys / "lines").get())
    page.caption("app_account_help" if is_account else "app_programme_help")
    page.later(partial(_check, page))
    if is_account and (treaties := page.keys / "account" / "treaties").get() is not None:
        with page.box(treaties) as box:
            _treaties(page, treaties, box, "cat_xl")
    if is_account and (page.keys / "account" / "model").get() != "pooled":
        _programmes(page, page.keys / "account" / "programmes", "cat_xl")
        if (page.keys / "programmes").get():
            page.heading("app_inherited_programmes")
            _programmes(page, page.keys / "programmes")
    else:
        _programmes(page, page.owner / "programmes")
    quotes.show(page)
    with page.folded(page.say("app_market")), page.row():
        for name in _PRICES:
            usual = (page.keys / "market" / name).get(getattr(MarketOptions(), name))
            fields.rate(page, page.owner / "market" / name, usual=usual)
        fields.switch(page, page.owner / "market" / "unlimited_cover")


def _check(page: Page) -> None:
    try:
        page.draft.study("programmes", "market", "lines", "account")
    except InputError as error:
        if getattr(error.message, "code", "") != "terms_contradict" or not page.root.has_faults:
            raise


def _programmes(page: Page, programmes: Key, kind: str = "per_risk_xl") -> None:
    for programme in programmes.entries():
        with page.box(programme) as box:
            with page.row():
                fields.entry(page, programme / "name", typed.TEXT, "field_programme")
                fields.switch(page, programme / "current")
                fields.usually_on(page, programme / "recommend")
            _treaties(page, programme / "treaties", box, kind)
            remove = partial(page.remove, programme)
            fields.button(page, programme, "app_remove_programme", remove, ask="app_remove_sure", style="quiet")
    new = {"treaties": [treaty_form.new_treaty(kind)]}
    fields.button(page, programmes, "app_add_programme", partial(programmes.append, new))


def _treaties(page: Page, treaties: Key, around: Node, kind: str) -> None:
    boxes = []
    for treaty in treaties.entries():
        with page.box(treaty) as box:
            treaty_form.show(page, treaty)
        boxes.append(box)
    new = treaty_form.next_layer(treaties.get([]), kind)
    fields.button(page, treaties, "app_add_treaty", partial(treaties.append, new))
    try:
        valid = validated(ProgrammeOptions, {"treaties": treaties.get([])}).treaties
    except InputError:  # the study's own validation places these
        return
    for box, fault in (*zip(boxes, map(fault_of_treaty, valid), strict=True), (around, fault_of_programme(valid))):
        if fault:
            page.blame(box, fault)
