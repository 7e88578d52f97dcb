"""The chips that ledbench knows."""

import re

from protocol.chips.generic_pcc import GenericPcc
from protocol.chips.generic_pwm import GenericPwm
from protocol.chips.r1214z import R1214Z
from protocol.chips.xc9116 import XC9116
from protocol.chips.zled7012 import ZLED7012
from protocol.errors import InputError, quote, unknown

CHIPS = (R1214Z, XC9116, ZLED7012, GenericPwm, GenericPcc)
PARTS = {part: chip for chip in CHIPS for part in chip.variants}


def find_part(text: str) -> str:
    """The variant that a part name or a full order code stands for."""
    code = _code(text)
    for part, chip in PARTS.items():
        if re.fullmatch(f"{_code(part)}({chip.order_code})?", code):
            return part
    if len(variants := [part for part in PARTS if code and part.startswith(code)]) > 1:
        raise InputError(f"{quote(text)} needs its variant: one of {', '.join(variants)}")
    error = unknown("part", text, PARTS)
    stop = "" if str(error).endswith("?") else "."
    raise InputError(
        f"{error}{stop} Any other driver that is dimmed by PWM is a generic-pwm, "
        "and one that counts pulses is a generic-pcc"
    )


def _code(text: str) -> str:
    return re.sub(r"[\s_-]", "", text).upper()
