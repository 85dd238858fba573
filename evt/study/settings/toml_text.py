"""TOML as people write it in Notepad or paste it from Word."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.typed_numbers import SUFFIX, toml_float
from evt.tables.files.formats import read_bytes

CURLY = re.compile("[“”‘’„«»]")
_TEXT = r"""\"\"\".*?\"\"\"|'''.*?'''|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#[^\n]*"""
# A whole value with marks or a suffix that TOML lacks; in a list, where commas part the values, only a suffix.
# There, 1,5m may be one figure or two.
_BARE_FIGURE = re.compile(
    rf"(?P<text>{_TEXT})"
    rf"|(?P<before>=[ \t]*)(?P<value>-?\d(?:[\d.,]|[ ](?=\d))*[ ]?(?:{SUFFIX})?)(?=[ \t\r]*(?:$|#|\}}|,\s*[\w\"]+\s*=))"
    rf"|(?<=[\[,\s])(?P<split>\d+(?:,\d+)+[ ]?(?:{SUFFIX})|\d+(?:,\d+)*,0\d+)(?=\s*[,\]])"
    rf"|(?<=[\[,\s])(?P<item>-?\d+(?:\.\d+)?[ ]?(?:{SUFFIX}))(?=\s*[,\]])",
    re.IGNORECASE | re.MULTILINE | re.DOTALL,
)
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?\s*")
_WINDOWS_PATH = re.compile(r'\bfile\s*=\s*"([^"\n]*(?<!\\)\\(?!\\|u[0-9a-fA-F]{4})[^"\n]*)"')


def parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=toml_float)
    except tomllib.TOMLDecodeError:
        return tomllib.loads(_BARE_FIGURE.sub(_quoted, text), parse_float=toml_float)


def _quoted(found: re.Match[str]) -> str:
    if found["split"]:
        raise InputError(Message("comma_in_list", text=found["split"]))
    figure = found["value"] or found["item"]
    if found["text"] or _PLAIN_NUMBER.fullmatch(figure):
        return found[0]
    return f'{found["before"] or ""}"{figure}"'


def read_toml(path: Path) -> dict[str, Any]:
    content = read_bytes(path)
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    lines = text.splitlines()
    for number, line in enumerate(lines, 1):
        if not line.lstrip().startswith("#") and (found := _WINDOWS_PATH.search(line)):
            raise InputError(Message("toml_backslash", file=path.name, line=number, path=found[1].replace("\\", "/")))
    try:
        return parse(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        at = int(place[1]) if (place := re.search(r"line (\d+)", str(error))) else len(lines)
        if lines and CURLY.search(lines[min(at, len(lines)) - 1].partition("#")[0]):
            raise InputError(Message("toml_curly_quotes", file=path.name, line=at)) from error
        raise InputError(Message("bad_toml", file=path.name, cause=str(error))) from error


def check_name(path: Path) -> None:
    """Refuse a study that was saved as .toml.txt: Notepad adds the .txt, and Windows hides it."""
    added = path if path.name.lower().endswith(".toml.txt") else path.with_name(f"{path.name}.txt")
    if added.name.lower().endswith(".toml.txt") and added.is_file() and (added is path or not path.exists()):
        raise InputError(Message("toml_saved_as_text", file=str(added), name=added.name[:-4]))
