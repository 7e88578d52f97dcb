"""Typed access to one table of a board file. Errors name the key, and no key goes unread."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches

from protocol import units
from protocol.errors import InputError, at, choose, quote, unknown
from protocol.units import Unit

# Wide bounds, which only catch a value in the wrong unit: `inductor = 10` is not 10 H.
_PLAUSIBLE = {
    "V": (0.1, 100),
    "A": (1e-3, 50),
    "Hz": (1e-3, 1e12),
    "ohm": (0.1, 100e6),
    "H": (0.1e-6, 10e-3),
    "F": (1e-12, 10e-3),
    "C": (-100, 250),
}


class Table:
    def __init__(self, path: str, values: object) -> None:
        if not isinstance(values, Mapping):
            raise InputError(f"{path}: expected a table, such as [{path}]")
        self.path = path
        self.names: list[str] = list(values)
        """The keys, as the user spelled them."""
        self._values: dict[str, object] = {}
        self._known: dict[str, None] = {}
        for key, value in values.items():
            if key.casefold() in self._values:
                raise InputError(f"{self.place(key)}: given twice, in different letter case")
            self._values[key.casefold()] = value

    def place(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key

    def table(self, key: str) -> "Table":
        return Table(self.place(key), {} if (value := self._get(key)) is None else value)

    def text(self, key: str) -> str | None:
        value = self._get(key)
        if value is None or isinstance(value, str):
            return value
        raise InputError(f"{self.place(key)}: expected text in quotes, not {quote(str(value))}")

    def choice(self, key: str, choices: Iterable[str]) -> str:
        """One of `choices`; the first is the default."""
        text = self.text(key)
        with at(self.place(key)):
            return next(iter(choices)) if text is None else choose(key, text, choices)

    def count(self, key: str, most: int) -> int | None:
        value = self._get(key)
        if value is None:
            return None
        for count in range(1, most + 1):
            if str(value).strip() in (f"{count}", f"{count}.0"):
                return count
        raise InputError(
            f"{self.place(key)}: expected a whole number from 1 to {most}, not {quote(str(value))}"
        )

    def quantity(self, key: str, unit: Unit) -> float | None:
        value = self._get(key)
        if value is None:
            return None
        with at(self.place(key)):
            quantity = units.parse(str(value), unit)
            least, most = _PLAUSIBLE[unit.symbol]
            if not least <= quantity <= most:
                raise InputError(
                    f"{units.show(quantity, unit)} is not a plausible {unit.name}; "
                    f"write it like {unit.example}"
                )
        return quantity

    def required(self, key: str, unit: Unit) -> float:
        value = self.quantity(key, unit)
        if value is None:
            raise self.missing(key, unit.example)
        return value

    def missing(self, key: str, example: str) -> InputError:
        unread = [name for name in self.names if name.casefold() not in self._known]
        if typos := get_close_matches(key, unread, n=1, cutoff=0.7):
            return InputError(f"{self.place(typos[0])}: {unknown('key', typos[0], [key])}")
        return InputError(f'{self.place(key)}: missing; add a line like {key} = "{example}"')

    def finish(self) -> None:
        """Refuses any key that nothing asked for."""
        for name in self.names:
            if name.casefold() not in self._known:
                raise InputError(f"{self.place(name)}: {unknown('key', name, self._known)}")

    def _get(self, key: str) -> object | None:
        self._known[key.casefold()] = None
        return self._values.get(key.casefold())
