"""The Inputs sheet: the cells that the formulas use, and then every other setting."""

from typing import Any

from evt.core.messages import Message, catalogue
from evt.report.audit.formulas import Formula
from evt.report.audit.sheet import LiveSheet, Style
from evt.study.findings import Reviewed
from evt.study.results.settings_list import Setting, all_settings


class InputsSheet:
    def __init__(self, found: Reviewed) -> None:
        self.language, self._by_line = found.study.language, found.by_line
        self._settings = {(each.line, each.key): each for each in all_settings(found)}
        self._live: dict[tuple[str, str], Formula] = {}
        tab = Message("sheet_inputs").text(self.language)
        self._sheet = LiveSheet(tab, Message("about_inputs"), [Message("note_inputs"), Message("note_sources")])
        headings = ["col_setting", "col_setting_value", "col_source", "col_meaning", *["col_line"] * found.by_line]
        self._sheet.put_row(0, [Message(code) for code in headings], "header")

    def cell(self, line: str | None, key: str, value: float, style: Style = "money", meaning: str = "") -> Formula:
        """The cell of this setting, which is added when a formula first needs it. One that no study has is derived."""
        name = line or "", key
        if name not in self._live:
            source = self._settings.pop(name).source if name in self._settings else "derived"
            self._live[name] = self._add(Setting(*name, value, source), style, meaning, is_input=True)
        return self._live[name]

    def finished(self) -> LiveSheet:
        for setting in self._settings.values():
            is_large = isinstance(setting.value, float) and abs(setting.value) >= 1e4
            self._add(setting, "money" if is_large else "plain", "", is_input=False)
        return self._sheet

    def _add(self, setting: Setting, style: Style, meaning: str, is_input: bool) -> Formula:
        row, label = len(self._sheet.rows), f"field_{setting.key.rpartition('.')[2]}"
        has_label = label in catalogue() and not setting.key.startswith("appetite.bad_years")  # "years" means more
        words = meaning or (_without_unit(Message(label).text(self.language)) if has_label else None)
        self._sheet.put_row(row, [setting.key, None, Message(f"source_{setting.source}"), words], "text")
        if self._by_line:
            self._sheet.put(row, 4, setting.line, "text")
        return self._sheet.put(row, 1, _as_cell(setting.value), style, is_input=is_input)


def _without_unit(label: str) -> str:
    """The workbench's fields are in per cent, while a cell holds the share itself."""
    return label.partition(", %")[0]


def _as_cell(value: Any) -> Any:
    """A switch or a list is written as a study file has it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple | dict):
        return "[" + ", ".join(f"{each:.15g}" if type(each) is float else str(_as_cell(each)) for each in value) + "]"
    return value
