"""The pages of the report that are for the board: the paper in front, and the form to sign at the end."""

from evt.core.messages import Message
from evt.report import summary
from evt.report.appetite_summary import under_the_limits
from evt.report.board import board_paper
from evt.report.brief import Brief, shortened
from evt.report.document import Document
from evt.report.formats import text_columns
from evt.study.findings import Reviewed

_WORDS_ON_PAGE_ONE = 350
_TITLES = ("title_why", "title_appetite", "title_options")
_TEXT_COLUMNS = {"title_by_line": 2}
_SUBTOTALS = ("item_gross_result", "item_result")


def paper(page: Document, found: Reviewed) -> None:
    board = board_paper(found)
    first = _page_one(page, board.brief, found)
    if found.decision.featured:
        page.add("break")
    if first.slip != board.brief.slip and not found.decision.recommended:  # a recommendation's covers follow anyway
        page.titled_grid("title_covers", board.brief.slip, left=text_columns(board.brief.slip))
    for caution in board.brief.cautions[len(first.cautions) :]:
        page.add("caution", caution)
    if page.has_figure("towers"):
        page.add("topic", Message("title_towers" if found.decision.current else "title_tower"))
        page.figure("towers", numbered=False)
    page.bullets("title_today", board.today, "small")
    subtotals = {page.text(Message(code)) for code in _SUBTOTALS}
    for title, (grid, caption) in board.tables.items():
        strong = [number for number, row in enumerate(grid) if row[0] in subtotals]
        page.titled_grid(title, grid, *caption, left=_TEXT_COLUMNS.get(title, 1), strong_rows=strong)
    if first.appetite != board.brief.appetite:
        page.titled_grid("title_appetite", board.brief.appetite)
    if first.options != board.brief.options:
        page.titled_grid("title_options", board.brief.options)
    for title, said in board.topics.items():
        page.bullets(title, said, "small")


def _page_one(page: Document, whole: Brief, found: Reviewed) -> Brief:
    """Add as much of the brief as fits beside the words of the title, the headings and the footer, and return it."""
    note = Message("note_economic_profit", rate=found.study.decision.cost_of_capital)
    capital = page.text(*under_the_limits(found))
    around = page.text(page.blocks[0]["above"], page.title, page.footer, "1", *map(Message, _TITLES), note, capital)
    bullets = len(whole.why) + len(whole.next_choice)  # a reader of the PDF's text takes each for a word
    first = shortened(whole, found, _WORDS_ON_PAGE_ONE - len(around.split()) - bullets)
    slip = page.layout(first.slip, left=text_columns(first.slip)) if first.slip else None
    page.add("answer", first.headline, slip=slip, cost=page.text(*first.cost))
    for caution in first.cautions:
        page.add("caution", caution)
    page.bullets("title_why" if found.decision.featured else "", [*first.why, *first.next_choice], "small")
    if first.appetite:
        page.titled_grid("title_appetite", first.appetite, capital, strong_column=len(first.appetite[0]) - 2)
    if first.options:
        names = [row[0] for row in first.options]
        answer = page.text(Message("option_recommended" if found.decision.recommended else "option_nearest"))
        page.titled_grid("title_options", first.options, note, strong_rows=[names.index(answer)])
    page.figure("options", numbered=False)
    return first


def opinion(page: Document, found: Reviewed) -> None:
    """Add a page to be completed by hand, since evt gives no opinion and passes no resolution."""
    page.add("new_page")
    page.section("section_opinion")
    chosen = found.decision.recommended
    proposed = Message("opinion_proposed", terms=summary.terms_of(chosen, found)) if chosen else summary.headline(found)
    page.paragraph(proposed)
    signed_with = {"actuary": ("name", "credential", "date"), "board": ("meeting", "minute", "name")}
    remarks = page.text(Message("opinion_remarks"))
    for part, names in signed_with.items():
        options = [page.text(Message(f"opinion_{part}_{number}")) for number in (1, 2, 3)]
        fields = [page.text(Message(f"opinion_{name}")) for name in (*names, "signature")]
        page.add("form", Message(f"opinion_{part}"), options=options, remarks=remarks, fields=fields)
