"""The live sheet of the gross-to-net account."""

from evt.core.messages import Message
from evt.report.audit.formulas import ONE, Formula, added
from evt.report.audit.inputs import InputsSheet
from evt.report.audit.prices import PricesSheet
from evt.report.audit.sheet import LiveSheet, Style
from evt.study.findings import Reviewed
from evt.study.results.gross_to_net import gross_to_net, unit_of_item


def gross_to_net_sheet(found: Reviewed, inputs: InputsSheet, prices: PricesSheet) -> LiveSheet | None:
    """In a bad year the gross claims and the recoveries are the model's figures. All else is a formula."""
    table = gross_to_net(found)
    if table.empty:
        return None
    notes = [Message("caption_gross_to_net"), Message("note_gross_to_net"), Message("note_ratios")]
    sheet = LiveSheet(Message("sheet_gross_to_net").text(inputs.language), Message("about_gross_to_net"), notes)
    sheet.put_row(0, [Message(f"col_{name}") for name in (*table, "mean_in_the_run")], "header")
    run = table.set_index("item")
    for row, item in enumerate(run.index, 1):
        sheet.put(row, 0, Message(f"item_{item}"), "text", is_bold=item.endswith("result"))
        sheet.put(
            row, len(table.columns), run.loc[item, "mean"], "percent" if unit_of_item(item) == "percent" else "money"
        )
    for column, name in enumerate(run, 1):
        _account(sheet, column, run[name].to_dict(), found, inputs, prices)
    return sheet


def _account(
    sheet: LiveSheet, column: int, run: dict[str, float], found: Reviewed, inputs: InputsSheet, prices: PricesSheet
) -> None:
    """Fill one column. The first is the mean."""

    def put(item: str, content: Formula | float) -> Formula:
        style: Style = "percent" if unit_of_item(item) == "percent" else "money"
        return sheet.put(list(run).index(item) + 1, column, content, style, is_bold=item.endswith("result"))

    is_mean = column == 1
    premium, expenses = put("premium", added(prices.premiums)), put("expenses", added(prices.expenses))
    claims = put("claims", added(prices.claims) if is_mean else run["claims"])
    gross = put("gross_result", premium - expenses - claims)
    ceded, commission = put("ceded_premium", added(prices.ceded)), put("commission", added(prices.commissions))
    recoveries = put("recoveries", added(prices.recoveries) if is_mean else run["recoveries"])
    result = put("result", gross - ceded + commission + recoveries)
    put("gross_loss_ratio", claims / premium)
    put("gross_combined_ratio", ONE - gross / premium)
    if "combined_ratio" in run:
        put("net_loss_ratio", (claims - recoveries) / (premium - ceded))
        put("combined_ratio", ONE - result / (premium - ceded))
    if "capital" in run:
        left = inputs.cell("", "company.capital", found.account.capital) + result
        capital = put("capital", left if is_mean or not found.account.other_risks else run["capital"])
        if requirement := found.study.company.solvency_requirement:
            put("solvency_ratio", capital / inputs.cell("", "company.solvency_requirement", requirement))
