"""One currency for a whole table."""

import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.tables.cells.numbers import currency_code, distinct_currencies
from evt.tables.columns.vocabulary import MONEY_ROLES
from evt.tables.options import TableOptions
from evt.tables.rows.exclusions import in_use


def convert_currencies(frame: pd.DataFrame, options: TableOptions, section: str, file: str, remarks: RemarkLog) -> None:
    """Bring every amount to one currency at the study's rates, and refuse a mixture without them."""
    stated = frame["currency"].fillna("").map(currency_code) if "currency" in frame else pd.Series("", frame.index)
    shown = {role: frame.pop(f"{role}_currency").fillna("") for role in MONEY_ROLES if f"{role}_currency" in frame}
    rates = {currency_code(code): rate for code, rate in options.rates.items()}
    if not shown and "currency" not in frame:
        return
    used = in_use(frame)
    # A header that names its currency holds an amount already converted; the column of currencies is the original's.
    codes = {
        role: shown[role].where(~shown[role].isin(["", "$"]) | (stated == ""), stated) if role in shown else stated
        for role in MONEY_ROLES
        if role in frame
    }
    in_columns = [set(column[used & frame[role].notna()].unique()) - {""} for role, column in codes.items()]
    found = distinct_currencies(set().union(*in_columns))
    # Within one column, "US$" is written to tell it from "$".
    if "$" not in found and any("$" in each and len(each) > 1 for each in in_columns):
        found.append("$")
    for role, column in codes.items():
        unsigned = (column == "") & used & (frame[role].abs() > 0)
        if len(found) == 1 and unsigned.any() and (signed := (column != "") & used).any() and "" not in rates:
            said = {"file": file, "code": found[0], "count": int(signed.sum()), "others": int(unsigned.sum())}
            remarks.warn("currency_of_some" if found[0] in rates else "currency_on_some", section=section, **said)
    if len(found) < 2 and not rates.keys() & found:
        return
    if missing := [code for code in found if code not in rates]:
        pairs = [f"{code} = {rates.get(code, '...')}" if code.isalnum() else f'"{code}" = ...' for code in found]
        example = ", ".join(pairs)
        raise InputError(
            Message("mixed_currencies", file=file, found=found, missing=missing, section=section, example=example)
        )
    for role, column in codes.items():
        rate = column.map(rates).astype(float)
        fallback = next(iter(codes.values())).map(rates).astype(float)
        if len(found) == 1:  # a rate converts the rows that show its currency, and the others are in the study's
            is_marked = pd.DataFrame(codes).ne("").any(axis=1)
            fallback = is_marked.map({True: rates[found[0]], False: rates.get("", 1.0)})
        unknown = rate.fillna(fallback).isna() & frame[role].notna() & used
        if unknown.any():
            raise InputError(Message("no_currency", file=file, row=int(frame.loc[unknown, "row"].iloc[0])))
        frame[role] *= rate.fillna(fallback).fillna(1.0)
    remarks.note("currencies_converted", rates=[f"{code} = {rates[code]:g}" for code in found])
