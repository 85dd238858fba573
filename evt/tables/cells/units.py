"""Thousands and millions, as headers, titles and footnotes state them."""

import re

from evt.tables.cells.numbers import CODES
from evt.tables.files.sheet import words

_CODE = "(?:" + "|".join(CODES).lower() + "|dh)"
_MONEY = rf"(?:{_CODE}|euros?|pesos|dollars|dolares|reais|francs|kroner|r|us|m n|de|of|d|\w+ de)"
_UNITS = [
    (1e9, r"mil(?:es de)? millones|mil milhoes|milhares de milhoes|milliard\w*|bilh(?:ao|oes)|mrd|bn|billions?"),
    (1e7, r"crores?"),
    (1e6, rf"(?:1 ?)?000 ?000s?|milli?on\w*|milhao|milhoes|mio|mln|mill|mi|mm|mdp|mdd|m|m{_CODE}|{_CODE}m"),
    (1e5, r"lakhs?|lacs"),
    (
        1e3,
        rf"thousands?|miles|millares|milhar(?:es)?|milliers?|tsd|tausend\w*|mil|x? ?1? ?000s?|k|[kt]{_CODE}|{_CODE}k",
    ),
]
_UNIT = "(?:" + "|".join(pattern for _, pattern in _UNITS) + r"|mn)\b"
_IN = rf"(?:in|en|em) (?:{_MONEY} )?{_UNIT}(?: {_MONEY}| mexicanos| colombianos| chilenos)*"
_FIGURES = (
    "amounts?|figures|values|cifras|importes|montos|valores|angaben|betrage|werte|montants|chiffres|"
    r"units?|unidad\w*|einheit|unite"
)
_PLURAL = "thousands|miles|milhares|milliers|millions|millones|milhoes"
# A line states the unit of the table if it is about the figures, ends by naming the unit, or has "in thousands of".
_STATEMENT = re.compile(
    rf"^(?:\w+ ){{0,2}}(?:{_FIGURES}) (?:[a-z]+ ){{0,3}}{_UNIT}|\b{_IN}$|^(?:{_MONEY} )?{_UNIT}(?: {_MONEY})*$"
    rf"|\b(?:in|en|em|{_FIGURES}) (?:miles de millones|{_PLURAL}) (?:de|of|d) {_MONEY}\b"
)


def _plain(text: str) -> str:
    return words(re.sub(r"(?i)\bm\. ?n\.?", "", re.sub(r"\bT(?=€)", "k ", text)))


def unit_of(text: str) -> float | None:
    """The multiple that a header states: 1 for none, None where it can be read two ways."""
    plain = _plain(text)
    # M$ is thousands in Chile and millions elsewhere; "mil" is thousands in Spanish, millions in English; MN is pesos.
    english = re.search(r"\b(amounts?|loss|incurred|paid|insured|premium|reserve|in)\b", plain)
    if re.search(r"(?<![A-Za-z])M\$", text) or (english and re.search(r"\bmil\b", plain)):
        return None
    if english and re.search(r"\bmn\b", plain):
        return 1e6
    return next((unit for unit, pattern in _UNITS if re.search(rf"\b(?:{pattern})\b", plain)), 1.0)


def unit_statement(text: str) -> str | None:
    """The part of a title or note that gives the unit of the figures. "Claims above 2 million" gives none."""
    for part in (*re.findall(r"\(([^()]*)\)(?![\s:]*\d)", text), *re.split(r"[;,–|]| - ", text)):
        found = _STATEMENT.search(_plain(part))
        if found and (part != text or len(found[0]) > 1):  # a lone letter is no statement
            return part.strip() if "$" in part else found[0]
    return None
