import ast
import math
import re
import string
import tomllib

import pytest

from evt.core.amounts import money, percent, round_amounts
from evt.core.messages import SEVERITIES, Message, catalogue
from tests.support import ROOT


def fields(template):
    return {(name, spec) for _, name, spec, _ in string.Formatter().parse(template) if name}


def test_every_message_has_both_languages_with_the_same_values():
    for code, texts in catalogue().items():
        assert set(texts) - {"severity"} == {"en", "es"} and all(texts.values()), code
        assert Message(code).severity in SEVERITIES, code
        assert fields(texts["en"]) == fields(texts["es"]), code
        assert texts["en"] != texts["es"] or len(re.sub(r"\{.*?\}", "", texts["en"])) < 20, code


def test_no_code_is_worded_twice():
    files = (ROOT / "evt" / "core" / "messages").glob("*.toml")
    assert sum(len(tomllib.loads(file.read_text("utf-8"))) for file in files) == len(catalogue())


def test_every_code_in_the_source_is_in_the_catalogue_and_gets_its_values():
    speaking = r"Message|.*remarks\.(note|assume|warn)|(canvas\.)?say|page.section"
    calls = [
        node
        for file in (ROOT / "evt").rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant)
        and re.fullmatch(speaking, ast.unparse(node.func))
        and not (ast.unparse(node.func) == "say" and file.name == "written_studies.py")
    ]  # fmt: skip
    assert len(calls) > 250
    for call in calls:
        code, given = call.args[0].value, {keyword.arg for keyword in call.keywords}
        assert code in catalogue(), code
        assert None in given or {name for name, _ in fields(catalogue()[code]["en"])} <= given, code


@pytest.mark.parametrize(
    ("value", "english", "spanish"),
    [(12.5e6, "12.5M", "12.5M"), (5.2e9, "5,200M", "5\u00a0200M"), (250e3, "250k", "250\u00a0mil"),
     (999_999, "1M", "1M"), (-1234.5, "-1,234", "-1\u00a0234"), (0.04567, "0.0457", "0.0457"), (math.nan, "–", "–")],
)  # fmt: skip
def test_money_is_shown_as_people_write_it(value, english, spanish):
    assert (money(value), money(value, "es")) == (english, spanish)


def test_rounding_never_makes_a_chance_look_impossible_or_certain():
    assert [percent(p) for p in (1e-9, 0.005, 0.9996, 0.9999999)] == ["<0.001%", "0.5%", "99.96%", ">99.99%"]


def test_round_amounts_include_both_ends():
    assert round_amounts(0.5, 20, (1, 2, 5)) == [0.5, 1, 2, 5, 10, 20]
