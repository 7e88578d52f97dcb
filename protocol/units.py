"""Quantities as engineers type them, and as ledbench shows them. Values are in SI units.

General-purpose parsers read `30k1` as 30 and `3,6 V` as 36 V. This one reads both as meant, and
refuses whatever could mean two things.
"""

import math
import re
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from protocol.errors import InputError, quote


@dataclass(frozen=True, eq=False)
class Unit:
    name: str
    symbol: str
    example: str
    suffixes: dict[str, Decimal]
    """Every spelling that may follow the digits, case-folded, with its multiplier."""


class Span(NamedTuple):
    """A range. A single value is a range whose ends are the same."""

    minimum: float
    maximum: float

    @property
    def typical(self) -> float:
        return (self.minimum + self.maximum) / 2


def _spellings(symbols: str, prefixes: str, bare: bool = True) -> dict[str, Decimal]:
    """`m` is milli, and `M` is mega. No unit has use for both, so letter case never matters."""
    exponents = {"p": -12, "n": -9, "u": -6, "\u03bc": -6, "m": -3, "": 0, "k": 3, "M": 6}
    return {
        prefix.casefold() + symbol: Decimal(10) ** exponents[prefix]
        for prefix in ["", *prefixes.replace("u", "u\u03bc")]
        for symbol in [*symbols.split(), *[""] * bare]
    }


VOLT = Unit("voltage", "V", "3.6 V", _spellings("v volt volts", "m"))
AMPERE = Unit("current", "A", "12 mA", _spellings("a", "um", bare=False))
HERTZ = Unit("frequency", "Hz", "20 kHz", _spellings("hz", "kM"))
OHM = Unit("resistance", "ohm", "30.1k", _spellings("r ohm ohms ω", "kM"))
HENRY = Unit("inductance", "H", "10 uH", _spellings("h", "num"))
FARAD = Unit("capacitance", "F", "2.2 uF", _spellings("f", "pnum"))
CELSIUS = Unit("temperature", "C", "25 C", _spellings("c °c ºc degc ℃", ""))
WATT = Unit("power", "W", "1 W", _spellings("w", "m"))
PERCENT = Unit("percentage", "%", "40%", {"%": Decimal("0.01")})
SECOND = Unit(
    "time",
    "s",
    "500ms, 5s, 10min or 2h",
    _spellings("s sec", "um", bare=False) | {"min": Decimal(60), "h": Decimal(3600)},
)
PULSE_TIME = Unit("time", "s", "0.5 us", _spellings("s sec", "num", bare=False))

_LONGEST = 40
_PLAIN = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d{1,2})?)\s*(\D*)", re.ASCII)
_LETTER_FOR_POINT = re.compile(r"(\d*)([rvkmnpu\u03bc])(\d+)\s*(\D*)", re.ASCII)  # 30k1, 4R7, 3V6
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_PREFIXES = {-12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}


def parse(text: str, unit: Unit) -> float:
    split = _split(text)
    if split is None:
        raise InputError(f"cannot read {quote(text)} as {unit.name}; write it like {unit.example}")
    digits, suffix = split
    if _THOUSANDS.fullmatch(digits):
        raise InputError(
            f"the comma in {quote(text)} is ambiguous; "
            f"write {digits.replace(',', '')} or {digits.replace(',', '.')}"
        )
    if unit is OHM and suffix.startswith("m") and "M" not in text:
        raise InputError(f"the m in {quote(text)} is ambiguous; write M for mega, or plain ohms")
    if suffix not in unit.suffixes:
        cause = f"is not in a unit of {unit.name}" if suffix else "needs a unit"
        raise InputError(f"{quote(text)} {cause}; write it like {unit.example}")
    return float(Decimal(digits.replace(",", ".")) * unit.suffixes[suffix])


def parse_within(text: str, unit: Unit, allowed: Span, example: str = "") -> float:
    if not allowed.minimum <= (value := parse(text, unit)) <= allowed.maximum:
        raise InputError(
            f"{show(value, unit)} is outside the range of "
            f"{show(allowed.minimum, unit)} to {show(allowed.maximum, unit)}"
            + (f"; write it like {example}" if example else "")
        )
    return value


def parse_whole(text: str, minimum: int, maximum: int) -> int:
    if re.fullmatch("[0-9]{1,10}", text.strip()) and minimum <= int(text) <= maximum:
        return int(text)
    raise InputError(f"expected a whole number from {minimum} to {maximum}, not {quote(text)}")


def unit_of(text: str, *units: Unit) -> Unit | None:
    """The first of `units` that the text is written in."""
    split = _split(text)
    return next((unit for unit in units if split and split[1] in unit.suffixes), None)


def _split(text: str) -> tuple[str, str] | None:
    """The digits and the suffix."""
    text = " ".join(text.casefold().replace("−", "-").split())
    if len(text) > _LONGEST:
        return None
    if match := _PLAIN.fullmatch(text):
        return match[1], match[2].replace(" ", "")
    if (match := _LETTER_FOR_POINT.fullmatch(text)) and (match[1] or match[2] == "r"):
        whole, letter, fraction, symbol = match.groups()
        return f"{whole}.{fraction}", letter + symbol
    return None


def show(value: float, unit: Unit, digits: int = 3, zeros: bool = False) -> str:
    """A value to `digits` significant figures. `zeros` keeps trailing ones, for read-outs."""
    value, prefix = float(f"{value:.{digits}g}"), ""
    if unit is PERCENT:
        value *= 100
    elif value and unit is not CELSIUS:
        exponent = 3 * math.floor(math.log10(abs(value)) / 3 + 1e-12)
        exponent = min(max(exponent, -12), 0 if unit.symbol == "s" else 9)
        value, prefix = value / 10**exponent, _PREFIXES[exponent]
    number = f"{value:#.{digits}g}".rstrip(".") if zeros else f"{value:.12g}"
    return f"{number} {prefix}{unit.symbol}"


@lru_cache(maxsize=256)  # each design check shows the same limits, at each corner
def show_limit(
    value: float, unit: Unit, side: Literal["minimum", "maximum"], digits: int = 3
) -> str:
    """Shows one end of a range, rounded inwards, so that the text is itself a valid value."""
    inward = Context(digits, ROUND_CEILING if side == "minimum" else ROUND_FLOOR)
    return show(float(inward.create_decimal(f"{value:.12g}")), unit, digits)


def rounded(value: float | None) -> float | None:
    """Rounds to seven significant figures: enough for any value here, and no binary noise."""
    return None if value is None else float(f"{value:.7g}")
