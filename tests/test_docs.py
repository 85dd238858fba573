import re

import pytest

from tests.support import ROOT


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_each_link_leads_to_its_file_heading_or_definition(page):
    for text, target, anchor in re.findall(r"\[([^\]]+)\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        content = (page.parent / target if target else page).read_text("utf-8")
        headings = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in re.findall(r"#+ (.*)", content)]
        assert not anchor or anchor in headings, (target, anchor)
        if target.endswith(".py") and text.startswith("`"):
            assert re.search(rf"^(def |class )?{text.strip('`')}\b", content, re.MULTILINE), (target, text)
