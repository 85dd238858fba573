"""Spreadsheet formulas that know their own values, so that one expression gives a cell both."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

ROW = "{row}"
"""In the formula of a whole column, this stands for the number of each row."""
_COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(5)


@dataclass(frozen=True, eq=False)
class Formula:
    """`text` is as Excel writes it, without the equals sign. `value` is a number, or an array for a whole column."""

    text: str
    value: Any
    precedence: int = _ATOM

    def _joined(self, sign: str, other: "Term", work: Callable[[Any, Any], Any], precedence: int) -> "Formula":
        right = formula(other)
        left_text = self.text if self.precedence >= precedence else f"({self.text})"
        right_text = right.text if right.precedence > precedence else f"({right.text})"
        with np.errstate(all="ignore"):
            return Formula(left_text + sign + right_text, work(np.asarray(self.value), right.value), precedence)

    def __add__(self, other: "Term") -> "Formula":
        return self._joined("+", other, operator.add, _SUM)

    def __sub__(self, other: "Term") -> "Formula":
        return self._joined("-", other, operator.sub, _SUM)

    def __mul__(self, other: "Term") -> "Formula":
        return self._joined("*", other, operator.mul, _PRODUCT)

    def __truediv__(self, other: "Term") -> "Formula":
        return self._joined("/", other, operator.truediv, _PRODUCT)

    def __pow__(self, other: "Term") -> "Formula":
        return self._joined("^", other, np.float_power, _POWER)

    def at_least(self, other: "Term") -> "Formula":
        return self._joined(">=", other, operator.ge, _COMPARISON)

    def above(self, other: "Term") -> "Formula":
        return self._joined(">", other, operator.gt, _COMPARISON)

    def equals(self, expected: Any) -> bool:
        """Whether its value is this one, but for rounding."""
        size = np.max(np.abs(expected), initial=0.0)
        return bool(math.isfinite(size) and np.allclose(self.value, expected, rtol=1e-6, atol=1e-9 * size))


Term = Formula | float


def formula(term: Term) -> Formula:
    return term if isinstance(term, Formula) else Formula(f"{term:.15g}", term, _ATOM if term >= 0 else _SUM)


ONE = formula(1)


def _call(name: str, value: Any, *terms: Term) -> Formula:
    return Formula(f"{name}({','.join(formula(term).text for term in terms)})", value)


def lesser(*terms: Term) -> Formula:
    return _call("MIN", reduce(np.minimum, (formula(term).value for term in terms)), *terms)


def greater(*terms: Term) -> Formula:
    return _call("MAX", reduce(np.maximum, (formula(term).value for term in terms)), *terms)


def when(condition: Formula, then: Term, otherwise: Term) -> Formula:
    value = np.where(condition.value, formula(then).value, formula(otherwise).value)
    return _call("IF", value, condition, then, otherwise)


def added(terms: list[Formula]) -> Formula:
    return reduce(operator.add, terms) if terms else formula(0)


def total(cells: Formula) -> Formula:
    return _call("SUM", np.sum(cells.value), cells)


def average(cells: Formula) -> Formula:
    return _call("AVERAGE", np.mean(cells.value), cells)


def sum_product(cells: Formula) -> Formula:
    return _call("SUMPRODUCT", np.sum(cells.value), cells)


def sum_if(keys: Formula, key: Formula, amounts: Formula) -> Formula:
    sums = pd.Series(amounts.value, dtype=float).groupby(pd.Series(keys.value, dtype=object), sort=False).sum()
    return _call(
        "SUMIF", sums.reindex(pd.Index(key.value, dtype=object), fill_value=0.0).to_numpy(), keys, key, amounts
    )


def count_if(keys: Formula, key: Formula) -> Formula:
    return _call("COUNTIF", pd.Series(keys.value).value_counts()[key.value].to_numpy(), keys, key)
