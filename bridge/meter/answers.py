"""What a line from a meter means: a prompt, an error, a function or a reading."""

import re

from bridge.faults import MeterError
from protocol.board.meter_keys import MeterSpec
from protocol.errors import quote

_OVERLOAD = 1e6
"""SCPI says 9.9E37 for an overload and 9.91E37 for no number. Some meters say 1E9."""
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?"
_VALUE = re.compile(rf"(?P<number>{_NUMBER})\s*(?P<unit>[A-Z][A-Z #]*)?", re.I)
_READING = re.compile(rf"{_NUMBER}\s*([VA] ?([AD]C)?|OHMS?|HZ)?", re.I)
"""Stricter than `_VALUE`, which also fits a model's name, such as `2831E Multimeter`."""
_NOT_MEASURED = re.compile(rf"{_NUMBER}\s*(SECS?|RDNG#?|(INT|EXT)CHAN|LIMITS)", re.I)
"""The fields that a Keithley can send beside its reading."""
_PROMPTS = re.compile(r"(?:\s*(?:[A-Z][\w.:-]*>|[\w=]*>|[$#](?= |$)|OK$))*", re.I)
_PADDING = re.compile("[\0\x11\x13]")
"""NUL, and the XON and XOFF of a serial port's flow control."""
_BAD_PROMPTS = ("?>", "!>")
"""Fluke's prompts after a command that was not understood, or could not be carried out."""
_CODED = re.compile(r'(?P<code>[+-]?\d+)(\s*[,:]\s*"?\s*[A-Z"].*|\s+".*)?', re.I)
_NO_ERROR = re.compile(r'"?no errors?\W*', re.I)
_ERROR_WORD = re.compile(r"\b(err|error|unknown|undefined|invalid)\b", re.I)
_ERROR_START = re.compile(r"\W*err(or)?\b", re.I)
_FUNCTION = re.compile(
    r"(?P<name>VOLT|CURR|F?RES|FREQ|PER|CONT|DIOD|CAP|TEMP)[A-Z]*([: ](?P<kind>AC|DC))?", re.I
)


def without_prompts(line: str) -> list[str]:
    """The parts of a line that say something. A prompt may have no line ending of its own."""
    text = _PROMPTS.sub("", _PADDING.sub("", line), count=1).strip(" \t")
    if text.startswith(_BAD_PROMPTS):
        return [text[:2], *without_prompts(text[2:])]
    return [text] if text else []


def number(answer: str) -> float | None:
    return float(answer) if re.fullmatch(_NUMBER, answer, re.I) else None


def error_code(answer: str) -> int | None:
    """The code in an answer to `SYST:ERR?`, where 0 is no error. None for any other text."""
    if _NO_ERROR.fullmatch(answer):
        return 0
    return int(match["code"]) if (match := _CODED.fullmatch(answer)) else None


def is_complaint(line: str) -> bool:
    """Whether the line is an error that a meter sends at once, without `SYST:ERR?`."""
    if (code := error_code(line)) is not None:
        return code != 0
    return line in _BAD_PROMPTS or bool(_ERROR_WORD.search(line))


def may_be_identity(line: str) -> bool:
    """False for what an earlier query may have left: a reading, or an error."""
    is_reading = all(_READING.fullmatch(each.strip()) for each in _measured_fields(line))
    is_error = error_code(line) is not None or line in _BAD_PROMPTS or _ERROR_START.match(line)
    return any(map(str.isalpha, line)) and not is_reading and not is_error


def function(answer: str) -> str | None:
    """An answer to `FUNC?` in its short form, such as `VOLT:DC`. None for any other text."""
    match = _FUNCTION.fullmatch(answer.strip("\"'"))
    return match and f"{match['name']}:{match['kind'] or 'DC'}".upper()


def parse_reading(answer: str, meter: MeterSpec) -> float:
    """The value in the meter's own unit, V or A."""

    def refuse(reason: str) -> MeterError:
        return MeterError(f"answers {quote(meter.query)} with {quote(answer)}, which {reason}")

    fields = _measured_fields(answer)
    values = [match for each in fields if (match := _VALUE.fullmatch(each.strip()))]
    if not values or len(values) < len(fields):
        raise refuse("is not a reading; check `query`")
    if len(values) > 1:
        raise refuse("has several numbers; give a `setup` or a `query` that leaves one")
    unit = "V" if meter.shunt_ohm else "A"
    if (values[0]["unit"] or unit).upper().replace(" ", "") not in (unit, f"{unit}DC"):
        raise refuse(f"is not in {unit} DC; check `setup` and `shunt`")
    if abs(value := float(values[0]["number"])) >= _OVERLOAD:
        raise refuse("means that it is over its range; choose a larger range in `setup`")
    return value


def _measured_fields(line: str) -> list[str]:
    return [each for each in line.split(",") if not _NOT_MEASURED.fullmatch(each.strip())]
