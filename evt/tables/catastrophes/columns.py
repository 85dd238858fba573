"""The columns of a catastrophe table, by the headers that the models give them."""

import re
from dataclasses import dataclass

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.tables.columns.layout import Column, Table
from evt.tables.columns.matching import column_named
from evt.tables.files.sheet import words
from evt.tables.options import CatastropheColumns

_SD = "sd|std|(std|st|s)dev|standarddev(iation)?|deviation|desv(iacion)?(est(andar)?|tipica)?|sigma"
# For each role its headers without spaces, the likeliest first.
_HEADERS = {
    "event": ("event(id|no|num|number|key)?|(id|no|num|numero)?(de|del)?evento(id)?", "id"),
    "rate": ("(annual|event|occurrence|annualevent)?(rate|freq|frequency)|lambda|(tasa|frecuencia)(anual)?",),
    "return_period": ("(return|retorno)(period|years)?|rp|(periodo|tiempo)(de)?retorno|recurrence(interval)?",),
    "loss": (
        "perspvalue|meanloss|gross(mean)?loss|perdidabruta",
        "loss(es|amount)?|(expected|event|insured|average)loss|mean|atevent|impact|perdidas?(media|esperada|promedio)?|media",
    ),
    "sd_independent": (f"({_SD})i|(?=.*({_SD})).*indep.*",),
    "sd_correlated": (f"({_SD})c|(?=.*({_SD})).*corr.*",),
    "sd": (f"(total|loss)?({_SD})(loss|total|delaperdida)?",),
    "variation": (r"cv|cov|coef\w*(of|de)variat?\w*|coefvar",),
    "exposure": (
        "expvalue|maxloss|maximumloss|perdidamaxima",
        "exp|exposure(value)?|exposedvalue|exposicion|valorexpuesto",
    ),
    "year": (
        "period(id|no)?|periodo|yearid|sim(ulat(ed|ion))?(year|id|no)?|trial(id)?|anosimulado",
        "year|yr|ano|anio",
    ),
    "weight": ("(period|year)?weight|peso",),
    "summary": ("summaryid", "lob|line(ofbusiness)?|ramo|region|zone|zona|state|county|country|pais"),
    "sample": ("sampleid|sidx",),
    "sample_type": ("sampletype",),
    "realization": ("rlz(id)?|reali[sz]ation(id)?",),
    "perspective": ("perspcode|perspective(code)?|perspectiva",),
    "catalogue": ("catalog(ue)?type(code)?",),
}
_UNIT = re.compile(r"\s*[(\[].*[)\]]|%")


@dataclass(frozen=True)
class Layout:
    """The columns of a catastrophe table. An event loss table has a rate among its `roles`, a year loss table a year.

    The `deviations` columns add up to the standard deviation of an event's loss.
    """

    roles: dict[str, Column]
    deviations: list[Column]


def layout_of(table: Table, given: CatastropheColumns, section: str) -> Layout:
    stated = given.model_dump(exclude_none=True)
    named = {role: name for role, name in stated.items() if role != "sd" and name}
    roles = {role: column_named(table, name, f"{section}.columns.{role}") for role, name in named.items()}
    for role in _HEADERS:
        free = [column for column in table.columns if column not in roles.values()]
        if role not in stated and (column := _headed(table, free, role, section)):
            roles[role] = column
    for column in table.columns if "sample_type" not in roles else ():
        if _bare(column) == "type" and column.is_numeric and set(column.numbers) <= {1, 2}:  # as Oasis numbers them
            roles["sample_type"] = column
    if "return_period" in roles and ({"rate", "year"} & set(roles)) and "return_period" not in named:
        del roles["return_period"]
    elif "return_period" in roles:
        roles = {role: column for role, column in roles.items() if role not in ("rate", "year")}
    parts = [roles.pop(role) for role in ("sd_independent", "sd_correlated") if role in roles]
    whole = [roles.pop("sd")] if "sd" in roles else []
    if given.sd is not None:
        names = [given.sd] if isinstance(given.sd, str) else given.sd
        parts, whole = [], [column_named(table, name, f"{section}.columns.sd") for name in names if name]
    if "rate" in roles and "year" in roles:
        simulated = re.fullmatch(_HEADERS["year"][0], _bare(roles["year"])) or "weight" in roles
        del roles["rate" if "year" in named or (simulated and "rate" not in named) else "year"]
    if "loss" not in roles or not {"rate", "return_period", "year"} & set(roles):
        headers = [column.label for column in table.columns][:20]
        raise InputError(Message("not_catastrophe_table", place=table.sheet.place, headers=headers, section=section))
    if parts or whole or given.sd is not None:
        roles.pop("variation", None)
    return Layout(roles, parts or whole)


def is_model_output(table: Table) -> bool:
    """Whether the headers are those that only a catastrophe model gives: numbered events with samples or weights."""
    found = {role for role, (first, *_) in _HEADERS.items() for c in table.columns if re.fullmatch(first, _bare(c))}
    of_a_model = {"weight", "summary", "sample", "sample_type", "realization", "perspective", "year"} & found
    return "event" in found and (len(of_a_model) >= 2 or bool({"realization", "sample", "perspective"} & found))


def _bare(column: Column) -> str:
    return words(_UNIT.sub("", column.own_name)).replace(" ", "")


def _headed(table: Table, columns: list[Column], role: str, section: str) -> Column | None:
    for pattern in _HEADERS[role]:
        found = [column for column in columns if re.fullmatch(pattern, _bare(column))]
        if len(found) > 1 and role in CatastropheColumns.model_fields:
            place, shown = table.sheet.place, [column.shown for column in found]
            raise InputError(Message("which_cat_column", place=place, columns=shown, key=role, section=section))
        if found:
            return found[0]
    return None
