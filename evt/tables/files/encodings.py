"""Bytes to text, in any common encoding, or in two where files were pasted together."""

import codecs
import re

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PAGES = ("cp1252", "mac_roman", "cp850", "iso8859-15")
_LIKELY = set("áéíóúñüöäßçãõâêôàèÁÉÍÓÚÑÜÖÄ€£º°\u00a0")
_NOT_UTF_8 = re.compile("[\udc80-\udcff]+")
# UTF-8 that was opened as Windows text and saved again: "Daños" as "DaÃ±os".
_TWICE_ENCODED = re.compile("[ÃÂ][\u00a0-\u00bf\u2018\u201c\u2030\u0161\u0153\u2013\u201e\u0178]|â‚¬")


def decode(content: bytes, encoding: str | None) -> str:
    encoding = encoding or _wide_encoding(content)
    if encoding:
        return content.decode(encoding)
    try:
        text = content.decode("utf-8")
    except UnicodeDecodeError:
        text = _line_by_line(content)
    if "Ã" in text or "Â" in text or "â‚¬" in text:
        text = _TWICE_ENCODED.sub(lambda found: found[0].encode("cp1252").decode("utf-8"), text)
    return text.replace("\ufeff", "")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:4096]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    return None


def _line_by_line(content: bytes) -> str:
    """Lines that are not UTF-8 take the code page that shows the most ordinary letters."""
    lines = content.splitlines(keepends=True)
    texts = [line.decode("utf-8", "surrogateescape") for line in lines]
    legacy = [number for number, text in enumerate(texts) if _NOT_UTF_8.search(text)]
    high = bytes(byte for number in legacy[:2000] for byte in lines[number] if byte > 127)
    page = max(_PAGES, key=lambda page: sum(c in _LIKELY for c in high.decode(page, "replace")))
    for number in legacy:
        undefined = page == "cp1252" and re.search(b"[\x81\x8d\x8f\x90\x9d]", lines[number])
        texts[number] = lines[number].decode("latin-1" if undefined else page)
    return "".join(texts)
