"""Finds fonts for text that matplotlib's own font cannot draw, such as a Chinese name."""

import logging
from contextlib import suppress

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

_OWN_FAMILY = "DejaVu Sans"


def families_for(text: str) -> tuple[list[str], str]:
    """The font families that the text needs, and the characters that no installed font has."""
    families = [_OWN_FAMILY]
    missing = _lacking(FT2Font(font_manager.findfont(_OWN_FAMILY)), text.replace("\n", ""))
    # matplotlib's own list of fonts is a cache, which lacks any that were installed later.
    for path in sorted(font_manager.findSystemFonts(), key=_regular_first) if missing else ():
        with suppress(OSError, RuntimeError, ValueError):  # a broken font, or one of bitmaps
            font = FT2Font(path)
            if len(rest := _lacking(font, missing)) < len(missing):
                font_manager.fontManager.addfont(path)
                # Otherwise matplotlib complains on stderr if the font has no bold face.
                logging.getLogger(font_manager.__name__).setLevel(logging.ERROR)
                families.append(font.family_name)
                missing = rest
        if not missing:
            break
    return families, missing


def _lacking(font: FT2Font, text: str) -> str:
    return "".join(char for char in dict.fromkeys(text) if not font.get_char_index(ord(char)))


def _regular_first(path: str) -> tuple[bool, str]:
    return "regular" not in path.lower(), path
