"""Typed access to one TOML table of a board file. Errors name the key, and unknown keys are errors.

A mistake is recorded and not raised, so that one pass finds all mistakes. A wrong key then reads as
absent, or as its example value if the key is required. The code that made the top-level `Keys` must
refuse the file if `mistakes` is not empty.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from typing import TypeVar

from protocol import units
from protocol.errors import InputError, choose, quote, unknown
from protocol.units import Span, Unit

T = TypeVar("T")

# Wide bounds, which only catch a value in the wrong unit: `inductor = 10` is not 10 H.
_PLAUSIBLE = {
    "V": (0.1, 100),
    "A": (1e-3, 50),
    "Hz": (1e-3, 1e12),
    "ohm": (0.1, 100e6),
    "H": (0.1e-6, 10e-3),
    "F": (1e-12, 10e-3),
    "C": (-100, 250),
    "%": (0, 1),
}

_ACTIVE_LOW_KEY = re.compile(
    r"inver[ts]|negat|polarity|active.?(low|high)|low.?active|pull.?up", re.I
)
"""No key inverts a pin: ledbench always ends with the pins low, and that must mean dark."""

_METER_HEADING = "[channels.NAME.meter]"
_HEADINGS = {"url": "[adapter]", "resource": _METER_HEADING, "shunt": _METER_HEADING}
"""A user who removes the # before one of these keys can easily miss the # before its heading."""

UNREADABLE = "\uffff"
"""Replaces a value that is not valid TOML. That error is already reported, so its key gets no
other.
"""


class Keys:
    def __init__(self, path: str, values: object, parent: "Keys | None" = None) -> None:
        self.path = path
        self.mistakes: dict[str, str] = parent.mistakes if parent else {}
        """The first mistake at each place. All the tables of a file share this dict."""
        self._values: dict[str, object] = {}
        self._known: dict[str, None] = {}
        self._tables: list[Keys] = []
        self.allows_unknown_keys = False
        """Set this when the valid keys are not known."""
        self._is_table = isinstance(values, Mapping)
        if not isinstance(values, Mapping):
            self.note(f"{path}: expected a table, such as [{path}]")
            values = {}
        self.names: list[str] = list(values)
        """The keys, as the user spelled them."""
        for key, value in values.items():
            if key.casefold() in self._values:
                self.refuse(key, "given twice, in different letter case")
            self._values[key.casefold()] = value

    def place(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key

    # ---- values ----

    def get(self, key: str) -> object | None:
        """The value as TOML gave it."""
        self._known[key.casefold()] = None
        if (value := self._values.get(key.casefold())) == UNREADABLE:
            self.mistakes.setdefault(self.place(key), "")
        return value

    def table(self, key: str) -> "Keys":
        keys = Keys(self.place(key), {} if (value := self.get(key)) is None else value, self)
        self._tables.append(keys)
        return keys

    def read(self, key: str, convert: Callable[[object], T]) -> T | None:
        """The converted value. None if the key is absent, or if `convert` raises an InputError."""
        value = self.get(key)
        try:
            return None if value is None else convert(value)
        except InputError as error:
            self.refuse(key, str(error))
            return None

    def text(self, key: str) -> str | None:
        return self.read(key, as_text)

    def choice(self, key: str, choices: Iterable[str]) -> str:
        """One of `choices`; the first is the default."""
        chosen = self.read(key, lambda value: choose(key, as_text(value), choices))
        return chosen or next(iter(choices))

    def flag(self, key: str) -> bool:
        word = self.read(key, lambda value: choose("value", str(value or False), ("true", "false")))
        return word == "true"

    def count(self, key: str, maximum: int, minimum: int = 1) -> int | None:
        return self.read(
            key,
            lambda value: units.parse_whole(
                str(value).strip().removesuffix(".0"), minimum, maximum
            ),
        )

    def quantity(self, key: str, unit: Unit) -> float | None:
        return self.read(key, lambda value: _quantity(value, unit))

    def within(self, key: str, unit: Unit, allowed: Span, example: str = "") -> float | None:
        return self.read(key, lambda value: units.parse_within(str(value), unit, allowed, example))

    def span(self, key: str, unit: Unit) -> Span | None:
        """One value, or the two ends of a range."""
        return self.read(key, lambda value: _span(value, unit))

    def required(self, key: str, unit: Unit, example: str) -> float:
        self.require(key, example)
        return self.quantity(key, unit) or units.parse(example, unit)

    # ---- mistakes ----

    def note(self, mistake: str) -> None:
        """Records a mistake. The text starts with the place, if the mistake has one."""
        self.mistakes.setdefault(mistake.partition(": ")[0], mistake)

    def refuse(self, key: str, cause: str) -> None:
        self.note(f"{self.place(key)}: {cause}")

    def is_wrong(self, key: str) -> bool:
        return self.place(key) in self.mistakes

    def require(self, key: str, example: str = "", advice: str = "") -> None:
        """Records a mistake if the key is absent. Give an example value, or the whole advice."""
        if self.get(key) is not None or not self._is_table:
            return
        if typos := get_close_matches(key, self._unread, n=1, cutoff=0.7):
            self.refuse(typos[0], str(unknown("key", typos[0], [key])))
        else:
            self.refuse(key, "missing; " + (advice or f'add a line like {key} = "{example}"'))

    @property
    def _unread(self) -> list[str]:
        return [name for name in self.names if name.casefold() not in self._known]

    def finish(self) -> None:
        """Reports each key that was never read as unknown, in this table and in its sub-tables."""
        if self.allows_unknown_keys:
            return
        for keys in self._tables:
            keys.finish()
        for name in self._unread:
            cause = str(unknown("key", name, self._known))
            if _ACTIVE_LOW_KEY.search(name):
                cause = "ledbench drives only active-high inputs; fit an inverter"
            elif heading := _HEADINGS.get(name.casefold()):
                cause = f"it belongs under the line {heading}, with no # before that line"
            self.refuse(name, cause)


def as_text(value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"expected text in quotes, not {quote(str(value))}")
    return value


def _span(value: object, unit: Unit) -> Span:
    ends = value if isinstance(value, list) else [value, value]
    if len(ends) != 2:
        raise InputError(f"a range has two values, minimum and maximum, not {len(ends)}")
    span = Span(*(_quantity(end, unit) for end in ends))
    if span.minimum > span.maximum:
        raise InputError("a range has its minimum first; swap the two")
    return span


def _quantity(value: object, unit: Unit) -> float:
    return units.parse_within(str(value), unit, Span(*_PLAUSIBLE[unit.symbol]), unit.example)
