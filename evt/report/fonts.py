"""The fonts for a user's text. Those that come with evt cover Latin, Greek and Cyrillic; the machine's do the rest."""

import re
from contextlib import suppress
from functools import cache
from importlib import util
from pathlib import Path

# Beyond Cyrillic, but for the blocks of accented letters, punctuation, currency signs, arrows and marks that evt uses.
_OTHER_SCRIPTS = re.compile("[^\u0000-\u052f\u1e00-\u22ff\u25a0-\u25ff\u2717]")


def other_scripts(text: str) -> frozenset[str]:
    """The characters of this text that the bundled fonts may lack."""
    return frozenset(_OTHER_SCRIPTS.findall(text))


def bundled() -> str:
    """Find the folder of matplotlib's fonts, which the figures use, without the second that its import takes."""
    spec = util.find_spec("matplotlib")
    if spec and spec.origin and (fonts := Path(spec.origin).with_name("mpl-data") / "fonts" / "ttf").is_dir():
        return str(fonts)
    import matplotlib  # some distributions move its data

    return str(Path(matplotlib.get_data_path()) / "fonts" / "ttf")


@cache
def covering(characters: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """Font files of this machine that have these characters, and the characters that none of them has."""
    if not characters:
        return (), characters
    from matplotlib import font_manager, ft2font

    machine = sorted(font_manager.findSystemFonts(), key=lambda file: ("Regular" not in file, file))
    files = []
    for file in (str(Path(bundled()) / "DejaVuSans.ttf"), *machine):
        with suppress(OSError, RuntimeError):  # a font file that cannot be read
            font = ft2font.FT2Font(file)
            if has := {each for each in characters if font.scalable and font.get_char_index(ord(each))}:
                files.append(file)
                characters -= has
        if not characters:
            break
    return tuple(files), characters
