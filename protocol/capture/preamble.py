"""Reads units, and finds an instrument's settings in free text, whatever the punctuation.

The CSV, VCD and sigrok readers all use this module.
"""

import re

_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "\u03bc": 1e-6, "m": 1e-3}
_PREFIXES |= {"\ufffd": 1e-6}  # a µ from a legacy code page
_PREFIXES |= {"femto": 1e-15, "pico": 1e-12, "nano": 1e-9, "micro": 1e-6, "milli": 1e-3}
_PREFIXES |= {"": 1, "k": 1e3}
_PREFIX = "|".join(_PREFIXES)
_SECONDS = re.compile(rf"({_PREFIX})(?:s|secs?|seconds?)")
_VOLTS = re.compile(rf"({_PREFIX})(?:v|volts?|voltage)(?: ?[ad]c)?")

_VALUE = (
    r"\s*(?:[(\[](?P<unit>[^)\]\n]{1,9})[)\]])?"  # Sample Rate (MHz)
    r"[ \t:=,;\"(]{0,40}(?:(?:CH\d|Analog) ?: ?)?"
    r"(?P<number>[+-]?\d{1,15}(?:[.,]\d{1,20})?(?:e[+-]?\d{1,3})?) ?(?P<suffix>[^\s\d,;\")]*)"
)
_RATE = r"sampl(?:e|ing)[ _]?(?:rate|frequency)|Acquisition with \S+ channels at"
_INTERVAL = (
    r"(?:sampl(?:e|ing)|time)[ _]?(?:interval|period|step)|[xt]?[ _]?inc(?:rement)?|delta.?t"
)
_START = r"t0|start|x[ _]?origin"
_LENGTH = r"record length|#samples"


def seconds_in(unit: str) -> float | None:
    return _PREFIXES[match[1]] if (match := _SECONDS.fullmatch(unit.lower())) else None


def volts_in(unit: str) -> float | None:
    return _PREFIXES[match[1]] if (match := _VOLTS.fullmatch(unit.lower())) else None


def sample_period(text: str) -> float | None:
    period = _seconds(_INTERVAL, text)
    if not period and (found := _find(_RATE, text)) and found[0]:
        rate, unit = found
        period = 1 / rate / {"k": 1e3, "m": 1e6, "g": 1e9}.get(unit[:1].lower(), 1)
    return period if period and 1e-15 <= period <= 1e3 else None


def start_time(text: str) -> float:
    return _seconds(_START, text) or 0


def record_length(text: str) -> float:
    return found[0] if (found := _find(_LENGTH, text)) else 0


def _seconds(key: str, text: str) -> float | None:
    if (found := _find(key, text)) and (scale := seconds_in(found[1] or "s")):
        return found[0] * scale
    return None


def _find(key: str, text: str) -> tuple[float, str] | None:
    """The number and the unit that follow a key."""
    if match := re.search(rf"(?<![a-z])(?:{key}){_VALUE}", text, re.IGNORECASE | re.ASCII):
        return float(match["number"].replace(",", ".")), match["suffix"] or match["unit"] or ""
    return None
