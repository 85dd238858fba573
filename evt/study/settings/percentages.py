"""Figures that are valid, but look like a percentage typed whole, or like one split at its comma."""

from collections.abc import Iterator, Mapping
from typing import Any

from evt.core.messages import RemarkLog

# For each key, the figure from which a percentage is the likelier meaning. Shares above 1 are refused elsewhere.
_SUSPECT_FROM = {
    "loading": 5, "sd_loading": 2, "reinstatements": 3, "load": 5, "low": 5, "high": 5, "commission": 5,
    "priority_ratio": 20, "limit_ratio": 20, "loss_ratio": 3, "rate": 1, "minimum_rate_on_line": 1,
    "proportional_margin": 0.5, "cost_of_capital": 1, "allowance": 1, "retention_to_capital": 2,
    "retention_to_premium": 2, "retention_to_liquid_assets": 2, "premium_to_capital": 50,
    "combined_ratio": 3, "solvency_ratio": 5, "margin_factor": 10, "frequency_factor": 10, "catastrophe_factor": 10,
    "discount_rate": 0.3, "inflation": 0.3,
}  # fmt: skip
_NOT_RATES = "claims policies history severity frequency stress ruin where table_of_lines other_risks".split()


def warn_of_percentages(stated: Mapping[str, Any], remarks: RemarkLog) -> None:
    figures = list(_figures(stated, "", ""))
    _warn_of_split_lists(figures, remarks)
    for place, key, value in figures:
        if key in _SUSPECT_FROM and abs(value) >= _SUSPECT_FROM[key]:
            remarks.warn("percent_typed_whole", key=place, value=value, meant=value / 100)


def _warn_of_split_lists(figures: list[tuple[str, str, float]], remarks: RemarkLog) -> None:
    """Warn of a list that looks split at its thousands marks: [1,500, 2,500] is valid TOML for four figures."""
    for place in {place: None for place, key, _ in figures if key in ("priority", "line")}:
        values = [value for own, _, value in figures if own == place]
        if max(values) < 1000 and values not in (sorted(values), sorted(values, reverse=True)):
            remarks.warn("list_split", key=place, count=len(values))


def _figures(value: Any, place: str, key: str) -> Iterator[tuple[str, str, float]]:
    """Each number with its place in the study and its own key."""
    if isinstance(value, Mapping):
        for name, inner in value.items():
            if name not in _NOT_RATES:
                yield from _figures(inner, f"{place}.{name}".lstrip("."), name)
    elif isinstance(value, list | tuple):
        for number, inner in enumerate(value, 1):
            yield from _figures(inner, f"{place}[{number}]" if isinstance(inner, Mapping) else place, key)
    elif isinstance(value, int | float):
        yield place, key, value
