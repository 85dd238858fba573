"""The forms, through the server's own addresses and without a browser."""

import html
import io
import json
import re
import stat
import time

import pytest

import evt
from evt.app.jobs import Job
from evt.app.server import STEPS, app
from evt.app.store import Draft, home
from evt.app.wording import said
from evt.core.amounts import money
from evt.core.messages import Message
from tests.app.browser import STUDY_KEY
from tests.support import ROOT, listing


class Client:
    def __init__(self, start="new", files=None, **headers):
        self.client, self.address = app.test_client(), "/"
        self.headers = {"X-Evt": "1", **headers}
        self.address = self.send("", start, files=files)["go"]

    def send(self, step, name, value="", files=None):
        sent = [(io.BytesIO(content), file) for file, content in (files or {}).items()]
        data = {"name": name, "value": value, "files": sent}
        return self.client.post(self.address + step, data=data, headers=self.headers).json

    def set(self, step, changes):
        for name, value in changes.items():
            assert self.send(step, name, value) == {}, name

    def html(self, step):
        reply = self.client.get(self.address + step, headers=self.headers)
        assert reply.status_code == 200
        return reply.text

    def text(self, step):
        return " ".join(
            html.unescape(re.sub(r"<(svg|select).*?</\1>|<[^>]*>", " ", self.html(step), flags=re.S)).split()
        )

    def fault(self, step, name):
        """What is said beside this field, or at the top of this box."""
        found = re.search(rf'id="{re.escape(name)}">.*?<div class="faults">(.*?)</div>', self.html(step), re.S)
        return html.unescape(re.sub("<[^>]*>", "", found[1])).strip()

    @property
    def draft(self):
        return Draft.named(self.address.split("/")[2])


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("EVT_HOME", str(tmp_path / "home"))


def with_listing(table=None):
    user = Client()
    table = listing() if table is None else table
    user.send("data", "claims.file", files={"claims.csv": table.to_csv(index=False).encode()})
    return user


@pytest.mark.parametrize("language", ["en", "es"])
@pytest.mark.parametrize("example", ["study.toml", "account/study.toml"])
def test_every_step_shows_no_key_and_changes_no_setting(example, language):
    study = evt.load_study(ROOT / "data" / example)
    user = Client("open", {path.name: path.read_bytes() for path in study.files()})
    user.set("data", {"language": language})
    before = user.draft.study().stated()
    for step in (*STEPS, "next_year?line=2", "tail?line=2", "treaties?line=2"):
        assert not STUDY_KEY.search(user.text(step)) and 'role="alert">' not in user.html(step), step
    assert user.draft.study().stated() == before


def test_a_spanish_browser_and_a_spanish_study_open_in_spanish():
    assert "Revise los datos" in Client(**{"Accept-Language": "es-MX,es;q=0.9,en;q=0.5"}).text("data")
    assert 'lang="es"' in Client("open", {"study.toml": b'language = "es"'}).html("data")


@pytest.mark.parametrize(
    ("step", "name", "text", "expected"),
    [
        ("company", "company.admin_expense", "150", "100%"),
        ("company", "company.capital", "-5m", "at least 0"),
        ("company", "company.capital", "300.000", "two ways"),
        ("company", "company.capital", "lots", "an amount"),
        ("company", "appetite.one_risk", "500", "at most 100%"),
        ("next_year", "claims.inflation", "300", "less than 100%"),
        ("next_year", "model.payments", "20; 30", "not to 50%"),
        ("next_year", "claims.index", "2020; 1; 2", "two cells"),
        ("next_year", "claims.valued_at", "01/12/2025", "a date"),
    ],
)
def test_a_fault_is_told_beside_its_field_in_its_own_terms(step, name, text, expected):
    (user := with_listing()).set(step, {name: text})
    assert expected in user.fault(step, name) and "fraction" not in user.text(step)
    assert html.escape(text) in user.html(step).replace("-5 000 000", "-5m")
    assert "A field needs mending first" in user.text("answer")


def test_several_faults_are_told_at_once():
    (user := Client()).set("company", {"company.capital": "-1", "decision.ruin_probability": "200"})
    assert user.fault("company", "company.capital") and user.fault("company", "decision.ruin_probability")


def test_a_remedy_that_names_a_setting_becomes_a_link_to_its_field():
    told = said(Message("no_years"), "en")
    assert not STUDY_KEY.search(told.text) and "data#claims.years" in dict(told.links).values()


def test_the_forms_hold_a_renewal():
    user, first = with_listing(), "programmes[1].treaties[1]"
    user.set("next_year", {"claims.index": "Year\tCPI\n2018\t100\n2019\t103,5", "model.payments": "60; 40"})
    user.set("company", {"company.discount_rate": "2,5", "appetite.one_event:field_no_limit": "on"})
    user.set("treaties", {"programmes!app_add_programme": "", f"{first}.type": '"surplus"'})
    user.set("treaties", {f"{first}.line:field_search": "", f"{first}.table_of_lines": "Shops; 2m\nMills; 1m"})
    user.set("treaties", {f"{first}.commission:field_slides": "on", f"{first}.commission": "50; 35\n70; 20"})
    second = "programmes[1].treaties[2]"
    user.set(
        "treaties", {"programmes[1].treaties!app_add_treaty": "", f"{second}.priority": "1m", f"{second}.top": "5m"}
    )
    user.set("treaties", {f"{second}.reinstatements": "2", f"{second}.reinstatements[1]": "0"})
    user.set("treaties", {f"{second}.index_clause.inflation": "4", f"{second}.expenses": '"included"'})
    stated = user.draft.study().stated()
    assert stated["claims"]["index"] == {2018: 100, 2019: 103.5} and stated["model"] == {"payments": [0.6, 0.4]}
    assert (stated["company"], stated["appetite"]) == ({"discount_rate": 0.025}, {"one_event": False})
    assert stated["programmes"][0]["treaties"] == [
        {"type": "surplus", "table_of_lines": {"Shops": 2e6, "Mills": 1e6}, "commission": [(0.5, 0.35), (0.7, 0.2)]},
        {"type": "per_risk_xl", "priority": 1e6, "top": 5e6, "reinstatements": [0, 1], "expenses": "included"}
        | {"index_clause": {"inflation": 0.04}},
    ]


def test_rates_run_together_and_layers_that_overlap_are_named_before_any_run():
    user, layer = Client("sample"), "programmes[2].treaties[3]"
    user.set("treaties", {f"{layer}.priority": "20m"})
    assert "overlap" in user.fault("treaties", "programmes[2]")
    user.set("treaties", {f"{layer}.reinstatements[1]": "0,100"})
    assert "one rate" in user.fault("treaties", f"{layer}.reinstatements[1]")


def test_a_treaty_keeps_its_terms_when_its_kind_is_changed_and_changed_back():
    user = Client("sample")

    def as_kind(kind):
        user.set("treaties", {"programmes[1].treaties[2].type": json.dumps(kind)})
        return user.draft.values["programmes"][0]["treaties"][1]

    terms = {"priority": 10e6, "limit": 40e6, "reinstatements": [0, 0, 1], "premium": 10.5e6}
    assert as_kind("cat_xl") == {"type": "cat_xl", **terms}
    assert as_kind("quota_share") == {"type": "quota_share", "ceded": "search"}
    assert as_kind("per_risk_xl") == {"type": "per_risk_xl", **terms}


def test_lines_come_from_a_column_and_take_pasted_quotes():
    user = with_listing(listing().assign(Ramo=["Fire", "Motor"] * 150))
    user.set("lines", {"view.split": '"Ramo"'})
    assert user.text("lines").count("150 claims") == 2
    pasted = "Quoted by\tPriority\tLimit\tPremium\nA\t20,000\t30,000\t9,500\nA\t50k\t1m\t6k\nB\t25k\t1m\t14k\n"
    user.set("treaties?line=2", {"view.pasted": pasted, "view.pasted!app_add_pasted": ""})
    fire, motor = user.draft.study().lines
    assert fire.programmes is None and [each["name"] for each in motor.programmes] == ["A", "B"]
    assert motor.programmes[0]["treaties"][0] == {"type": "per_risk_xl", "priority": 2e4, "limit": 3e4, "premium": 9500}


def test_a_tab_that_has_not_seen_a_removal_changes_no_other_entry():
    user, address = Client("sample"), "programmes[2].treaties[2].premium"
    user.set("treaties", {"programmes[1]!app_remove_programme": ""})
    before = user.draft.values
    stale = {"name": address, "value": "1m", "outline": "0"}
    assert "another tab" in user.client.post(f"{user.address}treaties", data=stale, headers=user.headers).json["fault"]
    assert user.draft.values == before


def test_a_pasted_cell_that_cannot_be_read_is_named_by_its_heading():
    (user := Client()).set("treaties", {"view.pasted": "Reinsurer\tDeductible\tLimit\tPremium\nA\t1m\tabc\t9k"})
    fault = user.send("treaties", "view.pasted!app_add_pasted")["fault"]
    assert "row 2" in fault and "Limit" in fault and "treaties[" not in fault


def test_an_answer_that_the_reader_has_tried_is_one_click():
    user = with_listing(listing().assign(claim=[f"C{number // 3}" for number in range(300)]))
    (answer,) = re.findall(r'name="claims!answer" value="([^"]*)"[^>]*>If they are movements', user.html("data"))
    user.set("data", {"claims!answer": html.unescape(answer)})
    assert "100 claims" in user.text("data")


def test_how_a_file_was_read_does_not_apply_to_the_next():
    user = with_listing()
    user.set("data", {"claims.unit": "1000.0", "claims.decimal": '"."', "claims.where": '"date"'})
    user.set("next_year", {"claims.inflation": "3"})
    user.set("tail", {"model.threshold": "9k"})
    user.send("data", "claims.file", files={"new.csv": listing(seed=1).to_csv(index=False).encode()})
    values = user.draft.values
    assert set(values["claims"]) == {"file", "inflation"} and "model" not in values


def test_only_this_computers_own_pages_are_served_and_only_its_user_can_read_the_work():
    client = app.test_client()
    assert client.get("/", headers={"Host": "rebound.example"}).status_code == 400
    assert client.post("/", data={"name": "new"}).status_code == 403
    assert stat.S_IMODE(home().stat().st_mode) == 0o700


def test_a_study_is_listed_copied_and_deleted():
    user = with_listing()
    name, user.address = user.draft.folder.name, "/"
    copy = Draft.named(user.send("", f"next {name}")["go"].split("/")[2])
    assert user.text("").count("claims.csv") == 2
    user.send("", f"delete {name}")
    assert [each.folder for each in Draft.recent()] == [copy.folder] and copy.study().claims.file.exists()


def waited_for(job):
    while job.is_running:
        time.sleep(0.1)
    return job


SMALL = b"""
claims = { file = "claims.csv" }
model = { trend = false, maximum_loss = 1e6, stress = [] }
company = { capital = 9e5, premium = 7.5e5 }
decision = { sensitivity = false, confidence = false }
appetite = { one_risk = 0.05 }
[[programmes]]
treaties = [
  { type = "quota_share", ceded = 0.2, commission = 0.1 },
  { type = "per_risk_xl", priority = 4e4, top = 1e5, premium = 5e4 },
  { type = "per_risk_xl", priority = 1e5, top = 1e6, premium = 2e4 },
]
"""


def test_a_run_can_be_cancelled_and_its_answer_moved_by_hand():
    user = Client("open", {"study.toml": SMALL, "claims.csv": listing().to_csv(index=False).encode()})
    job = Job.of(user.draft, "answer")
    user.set("answer", {"view!app_run": "", "view!app_cancel": ""})
    assert waited_for(job).outcome is None and "Find the retention" in user.text("answer")
    user.set("answer", {"view!app_run": ""})
    state = f"view.what_if.{waited_for(job).outcome.name}"

    def price_field(words):
        return re.search(rf'<label for="([^"]*) control">{words}', user.html("answer"))[1]

    def required_capital(*treaties):
        return money(evt.project(user.draft.study()).evaluate(list(treaties)).iloc[0]["required_capital"])

    upper, commission = price_field("Premium: Per-risk XL 900k"), price_field("Commission")
    user.set("answer", {upper: "-5m", commission: "250"})
    assert "Expected" in user.fault("answer", upper) and "100%" in user.fault("answer", commission)
    user.set("answer", {upper: "30k", commission: "", f"{state}.level 0 1": "50k"})
    user.set("answer", {price_field("Premium: Per-risk XL 50k"): "40k"})
    share = {"type": "quota_share", "ceded": 0.2, "commission": 0.1}
    layers = [
        {"type": "per_risk_xl", "priority": 5e4, "top": 1e5},
        {"type": "per_risk_xl", "priority": 1e5, "top": 1e6},
    ]
    expected = required_capital(
        share, layers[0] | {"premium": 4e4}, layers[1] | {"premium": 3e4}
    )  # the typed premium has stayed
    assert f"Required capital {expected}" in user.text("answer")

    user.set("answer", {"language": "es", f"{state}.level 0 0": "50"})
    assert "Informe al consejo" in user.text("answer") and user.client.get(f"{user.address}papers/report.pdf").data
    assert "told" in user.send("answer", f"{state}!app_keep")
    kept = user.draft.values["programmes"][1]["treaties"]
    assert kept[0]["ceded"] == 0.5 and not any("premium" in each for each in kept)  # those were for another share
    assert "ya no vale" in user.text("answer")

    name, user.address = user.draft.folder.name, "/"
    copy = Draft.named(user.send("", f"next {name}")["go"].split("/")[2])
    assert [len(each["programmes"]) for each in (copy.values, copy.previous)] == [2, 1]  # the second was never run
    assert copy.study_of(copy.previous).claims.file.exists()


def test_an_indexed_layer_under_a_plain_one_is_told_before_the_run():
    user = Client("open", {"study.toml": SMALL, "claims.csv": listing().to_csv(index=False).encode()})
    user.set("treaties", {"programmes[1].treaties[2].index_clause.inflation": "3"})
    assert "same clause" in user.fault("treaties", "programmes[1]")
    user.set("treaties", {"programmes[1].treaties[3].index_clause.inflation": "3"})
    assert not user.fault("treaties", "programmes[1]")
    user.set("treaties", {"programmes[1].treaties[3].priority": "90k"})
    assert "overlap" in user.fault("treaties", "programmes[1]")


def test_pasted_reinstatements_may_have_their_rate_in_the_same_cell():
    pasted = "Reinsurer\tPriority\tLimit\tReinstatements\tPremium\nA\t1m\t2m\t3@100%\t90k"
    (user := Client()).set("treaties", {"view.pasted": pasted, "view.pasted!app_add_pasted": ""})
    assert user.draft.values["programmes"][0]["treaties"][0]["reinstatements"] == [1, 1, 1]


def test_deleting_a_study_leaves_no_copy_of_its_claims(tmp_path, monkeypatch):
    monkeypatch.setenv("EVT_CACHE", str(tmp_path / "cache"))
    user = with_listing()
    assert "300 claims" in user.text("data") and any((tmp_path / "cache" / "reused").iterdir())
    user.draft.delete()
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
