"""The rows of a catastrophe table that count, as checked numbers."""

import re

import numpy as np
import pandas as pd

from evt.core.arrays import BoolArray, FloatArray
from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.tables.catastrophes.columns import Layout
from evt.tables.cells.numbers import mark_shown, read_numbers
from evt.tables.columns.layout import Column, Table
from evt.tables.files.sheet import labels, text_of, words
from evt.tables.grain import Groups, numbered, rows_of_a_total, shown
from evt.tables.options import CatastropheOptions
from evt.tables.rows.exclusions import exclude, in_use, is_summary_label
from evt.tables.rows.values import Reader

_MEAN_SAMPLE, _ANALYTICAL, _SAMPLED = -1, 1, 2
_GROSS = ("gr", "gross", "gross loss", "bruta", "bruto")
_STOCHASTIC = "STC"
_ALL_PARTS = re.compile(r"(grand |gran )?total(es)?( .*)?|all( .*)?|tod[oa]s( .*)?|combined|portfolio|cartera")
_MANY_REPEATS, _MOST_VERSIONS = 0.2, 1000  # a share of the rows, and the values of a column
_CHECKED_LAST = 5  # rows, where a total would stand


def read_rows(
    table: Table, layout: Layout, options: CatastropheOptions, section: str, remarks: RemarkLog
) -> tuple[pd.DataFrame, dict[str, int]]:
    """The rows in use, with `row`, `loss` and the layout's other roles; and a count of the other rows by reason."""
    roles = layout.roles
    figures = [roles[role] for role in ("rate", "return_period", "weight", "loss", "exposure") if role in roles]
    marks = {mark_shown(column.cells) for column in (*figures, *layout.deviations)} - {None}
    if options.decimal is None and len(marks) == 1:
        options = options.model_copy(update={"decimal": marks.pop()})
    own = RemarkLog()
    reader = Reader(table, {"amount": roles["loss"]}, options, section, own)
    frame = reader.read()[["row", "reason", "amount", "outside"]].rename(columns={"amount": "loss"})

    def plain(column: Column) -> FloatArray:
        """A column of numbers that are not money. A per cent sign, in the header or in a cell, divides by 100."""
        cells, in_percent = column.cells, np.full(len(column.cells), "%" in column.name)
        if any(isinstance(cell, str) and "%" in cell for cell in column.sample):
            in_percent |= [isinstance(cell, str) and "%" in cell for cell in cells]
            cells = np.array([cell.replace("%", "") if isinstance(cell, str) else cell for cell in cells], object)
        values = read_numbers(cells, options.decimal, None, reader.where(column), section).values
        if in_percent.any():
            remarks.note("cat_percentages", where=reader.where(column))
        return np.asarray(values / np.where(in_percent, 100, 1))

    def money(column: Column) -> FloatArray:
        """A column of amounts, with 0 for a blank. If its header states no unit, it takes that of the loss."""
        values = np.where(column.cells == "", 0.0, reader.numbers("amount", column))
        return values * (reader.unit(roles["loss"]) if reader.unit(column) == 1 else 1.0)

    for role in ("rate", "return_period", "weight", "year", "sample", "sample_type", "realization", "variation"):
        if role in roles:
            frame[role] = plain(roles[role])
    for role in ("event", "summary", "perspective", "catalogue"):
        if role in roles:
            frame[role] = pd.Series(labels(roles[role].cells), dtype=object)
    deviations = {column: money(column) for column in layout.deviations}
    frame["sd"] = sum(deviations.values(), np.zeros(len(frame)))
    if "variation" in frame:
        frame["sd"] = frame["loss"] * frame["variation"]
    if "event" in frame and any(isinstance(cell, str) and "." in cell for cell in roles["event"].sample):
        frame["event"] = frame["event"].str.replace(r"^(\d+)\.0+$", r"\1", regex=True)
    frame["exposure"] = money(roles["exposure"]) if "exposure" in roles else 0.0
    remarks.notes += [note for note in own.notes if note.code not in ("table_read", "year_from_sheet")]
    remarks.warn_of(own.warnings)

    _exclude_totals(frame, table, next(roles[role] for role in ("rate", "return_period", "year") if role in roles))
    exclude(frame, frame.pop("outside"), "where")
    _choose_perspective(frame, table, layout, section, remarks)
    _choose_version(frame, table, options, section, remarks)
    used = in_use(frame)
    if not used.any():
        raise InputError(Message("no_cat_rows", place=table.sheet.place, section=section))
    numeric = ("loss", "rate", "weight", "year", "exposure", "variation")
    checked = {roles[role]: frame[role].to_numpy() for role in numeric if role in roles}
    if "return_period" in roles:
        _refuse(used & ~(frame["return_period"] > 0), "cat_bad_cell", table, roles["return_period"])
    for column, values in (checked | ({} if "year" in roles else deviations)).items():  # simulated years use none
        _refuse(used & ~(values >= 0), "cat_bad_cell", table, column)
    if "year" in roles:
        _refuse(used & (frame["year"] % 1 != 0), "cat_bad_year", table, roles["year"])
    over = (frame["exposure"] > 0) & (frame["loss"] > frame["exposure"] * (1 + 1e-6))
    _refuse(used & over, "cat_above_exposure", table, roles["loss"])
    if "summary" in frame and "event" in frame:
        events = numbered(*(frame.loc[used, key] for key in ("event", "year", "sample") if key in frame))
        is_total = rows_of_a_total(numbered(frame.loc[used, "summary"]), events, frame.loc[used, "loss"].to_numpy())
        exclude(frame, frame.index.isin(frame.index[used][is_total]), "total")
        used = in_use(frame)
    _ask_about_versions(frame[used], table, layout, section)
    left_out = frame.loc[~used, "reason"].value_counts().to_dict()
    return frame[used].drop(columns="reason").reset_index(drop=True), left_out


def _refuse(bad: BoolArray | pd.Series, code: str, table: Table, column: Column) -> None:
    if len(rows := np.flatnonzero(bad)):
        where = Message("place_column", place=table.sheet.place, column=column.label)
        cell = text_of(column.cells[rows[0]])[:40]
        raise InputError(Message(code, where=where, row=int(table.rows[rows[0]]), cell=cell, count=len(rows)))


def _exclude_totals(frame: pd.DataFrame, table: Table, key: Column) -> None:
    """Exclude a part that totals the others, a labelled total, a last row that sums the rest, and a footnote."""
    if "summary" in frame and len(parts := frame["summary"].unique()) > 1:
        exclude(frame, frame["summary"].isin([part for part in parts if _ALL_PARTS.fullmatch(words(part))]), "total")
    last = np.arange(len(frame)) >= len(frame) - _CHECKED_LAST
    labelled = np.zeros(len(frame), bool)
    labelled[last] = [
        is_summary_label(row[0]) or (key_cell == "" and any(map(is_summary_label, row)))
        for row, key_cell in zip(table.cells[last], key.cells[last], strict=True)
    ]
    unnamed = (frame["event"] == "") & (frame["event"] != "").any() if "event" in frame else key.cells == ""
    adds_up = np.isclose(2 * frame["loss"], frame["loss"].sum(), rtol=1e-4)
    exclude(frame, last & (labelled | (unnamed & adds_up)), "total")
    lone = np.sum([column.cells != "" for column in table.columns], axis=0) == 1
    exclude(
        frame,
        last & lone & frame["loss"].isna() & ~(frame.filter(["rate", "return_period", "year"]).iloc[:, 0] >= 0),
        "label",
    )


def _ask_about_versions(rows: pd.DataFrame, table: Table, layout: Layout, section: str) -> None:
    """Refuse losses that come several times, where a column that is not used tells the copies apart."""
    if "event" not in rows:
        return
    groups = Groups.of(
        numbered(*(rows[key] for key in ("event", "year", "summary", "sample", "realization") if key in rows))
    )
    if groups.repeats < _MANY_REPEATS * len(rows):
        return
    used, positions = (*layout.roles.values(), *layout.deviations), rows.index.to_numpy()
    for column in (each for each in table.columns if each not in used and not each.holds_dates()):
        codes, values = pd.factorize(labels(column.cells[positions]))
        if 1 < len(values) <= _MOST_VERSIONS and numbered(groups.number, codes).max() + 1 == len(rows):
            example = shown(table, rows["row"].iloc[groups.example()], [*used, column])
            said = {
                "column": column.setting(table.columns),
                "values": list(values[:10]),
                "value": values[len(values) // 2],
            }
            raise InputError(Message("cat_versions", place=table.sheet.place, example=example, section=section, **said))


def _choose_perspective(frame: pd.DataFrame, table: Table, layout: Layout, section: str, remarks: RemarkLog) -> None:
    codes = sorted(set(frame.loc[in_use(frame), "perspective"])) if "perspective" in frame else []
    gross, place = [code for code in codes if words(code) in _GROSS], table.sheet.place
    if len(codes) > 1 and len(gross) != 1:
        example = {"section": section, "column": layout.roles["perspective"].name, "code": codes[0]}
        raise InputError(Message("which_perspective", place=place, codes=codes, **example))
    if len(codes) > 1:
        exclude(frame, frame["perspective"] != gross[0], "other_version")
        remarks.note("cat_gross_perspective", place=place, codes=codes, code=gross[0])
    elif codes and not gross:
        remarks.warn("cat_not_gross", place=place, code=codes[0])


def _choose_version(
    frame: pd.DataFrame, table: Table, options: CatastropheOptions, section: str, remarks: RemarkLog
) -> None:
    """Keep the stochastic events, once each: a table may list scenarios, and repeat events by sample or estimate."""
    place = table.sheet.place
    if "catalogue" in frame and len(codes := sorted(set(frame.loc[in_use(frame), "catalogue"]))) > 1:
        if _STOCHASTIC not in codes:
            raise InputError(Message("which_catalogue", place=place, codes=codes, section=section))
        exclude(frame, frame["catalogue"] != _STOCHASTIC, "not_stochastic")
        remarks.note("cat_stochastic", place=place, codes=codes)
    if "sample_type" in frame and frame.loc[in_use(frame), "sample_type"].nunique() > 1:
        spread = frame[in_use(frame)].groupby("sample_type")["sd"].max() > 0
        only_sampled_vary = "rate" in frame and spread.get(_SAMPLED) and not spread.get(_ANALYTICAL)
        kind = _SAMPLED if only_sampled_vary else _ANALYTICAL
        exclude(frame, frame["sample_type"] != kind, "other_version")
        remarks.note(f"cat_sample_type_{kind}", place=place)
    if "sample" in frame:
        samples = frame.loc[in_use(frame), "sample"]
        asked = any(words(name).replace(" ", "") in ("sampleid", "sidx") for name in options.where)
        if (samples == _MEAN_SAMPLE).any() and not (asked and (samples > 0).any()):
            exclude(frame, frame["sample"] != _MEAN_SAMPLE, "other_version")
            if (samples > 0).any():
                remarks.note("cat_mean_sample", place=place, section=section)
        else:
            exclude(frame, ~(frame["sample"] > 0), "other_version")
