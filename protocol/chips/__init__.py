"""The chips that ledbench knows."""

import re

from protocol.chips.r1214z import R1214Z
from protocol.chips.xc9116 import XC9116
from protocol.chips.zled7012 import ZLED7012
from protocol.errors import InputError, quote, unknown

CHIPS = (R1214Z, XC9116, ZLED7012)
PARTS = {part: chip for chip in CHIPS for part in chip.variants}


def find_part(text: str) -> str:
    """The variant that a part name or a full order code stands for."""
    code = re.sub(r"[\s_-]", "", text).upper()
    for part, chip in PARTS.items():
        if re.fullmatch(f"{part}({chip.order_code})?", code):
            return part
    if len(variants := [part for part in PARTS if code and part.startswith(code)]) > 1:
        raise InputError(f"{quote(text)} needs its variant: one of {', '.join(variants)}")
    raise unknown("part", text, PARTS)
