"""Messages in the terms of the forms: a setting is called by its field's label, and a remedy is a link to the field."""

import re
from dataclasses import dataclass

from evt.core.messages import Message, catalogue, text_of
from evt.core.messages.plain import Plain

_KEY = re.compile(
    r"\b(?:claims|policies|history|model|company|market|decision|appetite|account|(?:catastrophes|lines|programmes)"
    r"\[\d+\])(?:\.[a-z_]+(?:\[\d+\])?)+|\baccept_slips\b"
)
_STEP_OF = {
    r"programmes|account\.(treaties|programmes)|market": "treaties",
    r"model\.(threshold|maximum_loss)": "tail",
    r"claims\.(period|valued_at|reporting_threshold|inflation|index|exposure|development|keep_thin)": "next_year",
    r"model|catastrophes": "next_year",
    r"claims|policies|history|accept_slips": "data",
    r"account": "lines",
    r"": "company",
}
_OF_A_FILE = ("expect_list", "expect_table", "expect_expected", "expect_boolean", "expect_text")
_OWN_LABELS = {"company.premium": "field_gross_premium", "history.balances": "field_yearly_balances"}


@dataclass(frozen=True)
class Said:
    """A message's text, and the label and address of each field that bears on it."""

    text: str
    links: tuple[tuple[str, str], ...] = ()


def said(message: Message | str, language: str) -> Said:
    """The sentences that only name a setting become links."""
    plain = Plain(_without_keys(message, language)).text(language) if isinstance(message, Message) else message

    def labelled(key: re.Match[str]) -> str:
        code = label_code(key[0])
        return f"“{Message(code).label(language)}”" if code else key[0]

    links = [(place_of(key, language), address_of(key)) for key in keys_named(message)]
    return Said(_KEY.sub(labelled, plain), tuple(links))


def _without_keys(message: Message, language: str) -> Message:
    """A fault of validation, also as the cause within another message, under its field's label."""
    if message.code in ("bad_setting", "about_setting"):
        return Message("app_at", place=place_of(message.values["key"], language), what=beside_a_field(message))
    if isinstance(cause := message.values.get("cause"), Message):
        return Message(message.template_code, **message.values | {"cause": _without_keys(cause, language)})
    return message


def keys_named(message: Message | str) -> list[str]:
    """The settings with a field that a message names."""
    return [key for key in dict.fromkeys(_KEY.findall(text_of(message, "en"))) if label_code(key)]


def label_code(key: str) -> str | None:
    last = re.sub(r"\[\d+\]", "", key).rpartition(".")[2]
    role = "cat_role" if "catastrophes" in key else "role"
    own = next((code for name, code in _OWN_LABELS.items() if key.endswith(name)), None)
    code = own or (f"{role}_{last}" if ".columns." in key else f"field_{last}")
    return code if code in catalogue() else None


def place_of(key: str, language: str) -> str:
    """Such as "Programme 1, treaty 2, Priority"."""
    numbered = [(f"app_place_{name}", number) for name, number in re.findall(r"([a-z_]+)\[(\d+)\]", key)]
    parts = [Message(code, number=number).text(language) for code, number in numbered if code in catalogue()]
    while "." in key and not label_code(key):
        key = key.rpartition(".")[0]
    parts += [Message(code).label(language) for code in [label_code(key)] if code]
    return ", ".join(parts) or Message("app_setting").text(language)


def address_of(key: str) -> str:
    """The step that has this key's field, and the field."""
    line = re.match(r"lines\[(\d+)\]\.?", key)
    own = key[line.end() :] if line else key
    step = next(step for pattern, step in _STEP_OF.items() if re.match(pattern, own))
    if line and step in ("data", "company"):
        return f"lines#{key}"
    return f"{step}{f'?line={line[1]}' if line else ''}#{key}"


def key_of(fault: Message | str) -> str | None:
    """The key that a fault of validation is about."""
    return fault.values["key"] if isinstance(fault, Message) and "key" in fault.values else None


def beside_a_field(fault: Message | str, unit: str = "amount") -> Message | str:
    """A fault of validation without its key, and with its limits in the field's own unit."""
    if not isinstance(fault, Message) or fault.code not in ("bad_setting", "about_setting"):
        return fault
    if fault.code == "about_setting":
        return fault.values["what"]  # type: ignore[no-any-return]
    wanted = fault.values["expected"]
    options = wanted.values["options"] if isinstance(wanted, Message) else wanted
    # A key may take several forms. A form offers the others by other means, so only that of a figure is told.
    figures = [each for each in options if getattr(each, "code", "") not in _OF_A_FILE] or options
    if getattr(figures[0], "code", "") == "expect_given" or fault.values["value"] == "''":
        return Message("form_name_missing" if unit == "text" else "form_figure_missing")
    return expected(_in_form_terms(figures[0], unit == "percent"))


def expected(what: Message | str) -> Message | str:
    is_sentence = getattr(what, "code", "") == "expect_one_reading"
    return what if is_sentence else Message("app_expected", what=what)


def _in_form_terms(what: Message | str, in_percent: bool) -> Message | str:
    if not isinstance(what, Message):
        return what
    values = {name: _labels(value) if isinstance(value, str) else value for name, value in what.values.items()}
    if what.code in ("expect_gt", "expect_ge", "expect_lt", "expect_le") and in_percent:
        values["limit"] = f"{100 * float(what.values['limit']):g}%"
    return Message(f"form_{what.code}" if f"form_{what.code}" in catalogue() else what.code, **values)


def _labels(names: str) -> list[Message] | str:
    """Keys in a fault's own words, as their labels. Those with no field are left out."""
    codes = filter(None, map(label_code, re.findall("[a-z_]+", names)))
    return [Message("app_label", label=Message(code)) for code in codes] or names
