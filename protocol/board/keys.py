"""Typed access to one TOML table of a board file. Errors name the key, and unknown keys are errors.

A mistake is recorded and not raised, so that one pass finds all mistakes. A wrong key then reads as
absent, or as its example value if the key is required. The code that made the top-level `Keys` must
refuse the file if `mistakes` is not empty.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches

from protocol import units
from protocol.errors import InputError, at, choose, quote, unknown
from protocol.units import Span, Unit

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
"""No key turns a pin over: every way out drives the pins low, and that must mean dark."""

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
        self._allows_unknown_keys = False
        self.is_table = isinstance(values, Mapping)
        if not isinstance(values, Mapping):
            self.note(InputError(f"{path}: expected a table, such as [{path}]"))
            values = {}
        self.names: list[str] = list(values)
        """The keys, as the user spelled them."""
        for key, value in values.items():
            if key.casefold() in self._values:
                self.note(InputError(f"{self.place(key)}: given twice, in different letter case"))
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

    def text(self, key: str) -> str | None:
        with self.checking(key):
            value = self.get(key)
            if value is None or isinstance(value, str):
                return value
            raise InputError(f"expected text in quotes, not {quote(str(value))}")
        return None

    def choice(self, key: str, choices: Iterable[str]) -> str:
        """One of `choices`; the first is the default."""
        if (text := self.text(key)) is not None:
            with self.checking(key):
                return choose(key, text, choices)
        return next(iter(choices))

    def flag(self, key: str) -> bool:
        with self.checking(key):
            value = self.get(key) or False
            return choose("value", str(value), ("true", "false")) == "true"
        return False

    def count(self, key: str, maximum: int, minimum: int = 1) -> int | None:
        if (value := self.get(key)) is None:
            return None
        with self.checking(key):
            for count in range(minimum, maximum + 1):
                if str(value).strip() in (f"{count}", f"{count}.0"):
                    return count
            raise InputError(
                f"expected a whole number from {minimum} to {maximum}, not {quote(str(value))}"
            )
        return None

    def quantity(self, key: str, unit: Unit) -> float | None:
        if (value := self.get(key)) is not None:
            with self.checking(key):
                return _quantity(value, unit)
        return None

    def span(self, key: str, unit: Unit) -> Span | None:
        """One value, or the two ends of a range."""
        if (value := self.get(key)) is None:
            return None
        with self.checking(key):
            ends = value if isinstance(value, list) else [value, value]
            if len(ends) != 2:
                raise InputError(f"a range has two values, minimum and maximum, not {len(ends)}")
            span = Span(*(_quantity(end, unit) for end in ends))
            if span.minimum > span.maximum:
                raise InputError("a range has its minimum first; swap the two")
            return span
        return None

    def required(self, key: str, unit: Unit, example: str) -> float:
        if (value := self.quantity(key, unit)) is None:
            self.note(self.missing(key, example))
        return value or units.parse(example, unit)

    # ---- mistakes ----

    def note(self, error: InputError) -> None:
        self.mistakes.setdefault(str(error).partition(": ")[0], str(error))

    @contextmanager
    def checking(self, key: str) -> Iterator[None]:
        """Notes an InputError from the block as a mistake in `key`, and carries on after it."""
        try:
            with at(self.place(key)):
                yield
        except InputError as error:
            self.note(error)

    def is_wrong(self, key: str) -> bool:
        return self.place(key) in self.mistakes

    def missing(self, key: str, example: str, advice: str = "") -> InputError:
        unread = [name for name in self.names if name.casefold() not in self._known]
        if typos := get_close_matches(key, unread, n=1, cutoff=0.7):
            return InputError(f"{self.place(typos[0])}: {unknown('key', typos[0], [key])}")
        advice = advice or f'add a line like {key} = "{example}"'
        return InputError(f"{self.place(key)}: missing; {advice}")

    def allow_unknown_keys(self) -> None:
        """Turns off the check for unknown keys, because the key that selects the valid ones is
        wrong.
        """
        self._allows_unknown_keys = True

    def finish(self) -> None:
        """Reports each key that was never read as unknown, in this table and in its sub-tables."""
        if self._allows_unknown_keys:
            return
        for keys in self._tables:
            keys.finish()
        for name in self.names:
            if name.casefold() not in self._known:
                cause = str(unknown("key", name, self._known))
                if _ACTIVE_LOW_KEY.search(name):
                    cause = "ledbench drives only active-high inputs; fit an inverter"
                elif heading := _HEADINGS.get(name.casefold()):
                    cause = f"it belongs under the line {heading}, with no # before that line"
                self.note(InputError(f"{self.place(name)}: {cause}"))


def _quantity(value: object, unit: Unit) -> float:
    quantity = units.parse(str(value), unit)
    minimum, maximum = _PLAUSIBLE[unit.symbol]
    if not minimum <= quantity <= maximum:
        raise InputError(
            f"{units.show(quantity, unit)} is not a plausible {unit.name}; "
            f"write it like {unit.example}"
        )
    return quantity
