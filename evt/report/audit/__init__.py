"""The sheets of results.xlsx whose formulas lead from the inputs and the claims to the gross-to-net account."""

from evt.report.audit.burning_cost import line_sheets
from evt.report.audit.gross_to_net import gross_to_net_sheet
from evt.report.audit.inputs import InputsSheet
from evt.report.audit.prices import PricesSheet
from evt.report.audit.sheet import LiveSheet
from evt.report.audit.tail import tail_sheet
from evt.study.findings import Reviewed
from evt.study.stages.layers import covers_by_section


def audit_sheets(found: Reviewed) -> list[LiveSheet]:
    """The inputs, the two sheets of the whole study, and then those of each line."""
    inputs, of_lines = InputsSheet(found), []
    prices = PricesSheet(found, inputs)
    for number, section in enumerate(covers_by_section(found, found.decision.featured or found.decision.gross), 1):
        tab = f"{number} " if len(found.lines) > 1 else ""
        past = line_sheets(section, inputs, tab)
        prices.add(section, past)
        if past:
            of_lines += [*past.sheets, *filter(None, [tail_sheet(section, past, inputs, tab)])]
    account = gross_to_net_sheet(found, inputs, prices)
    return [inputs.finished(), *filter(None, [account]), prices.sheet, *of_lines]
