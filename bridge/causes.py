"""The causes of faults that can be injected into a simulated channel."""

import re
from dataclasses import dataclass, replace

from protocol.errors import InputError, at, choose, quote
from protocol.units import CELSIUS, VOLT, Span, parse_within, show

CAUSES = {
    "open-led": "every LED string open, as if unplugged",
    "open-string": "one string open",
    "short-led": "one more LED shorted",
    "vin": "the supply voltage",
    "temperature": "the temperature of the die",
}
MEASURES = {"vin": (VOLT, Span(0, 100)), "temperature": (CELSIUS, Span(-100, 400))}
"""The causes that take a value, with its unit and range."""


@dataclass(frozen=True)
class Cause:
    name: str
    value: float | None = None

    def __str__(self) -> str:
        if self.value is None:
            return self.name
        return f"{self.name}={show(self.value, MEASURES[self.name][0], 9).replace(' ', '')}"


def parse_cause(text: str) -> Cause:
    word, *value = re.split(r"\s*=\s*|\s+", text.strip(), maxsplit=1)
    name = choose("cause", word, CAUSES)
    if name not in MEASURES:
        if value:
            raise InputError(f"{name} takes no value, but has {quote(value[0])} after it")
        return Cause(name)
    unit, allowed = MEASURES[name]
    with at(name):
        if not value:
            raise InputError(f"needs a value, as in {name}={unit.example}")
        return Cause(name, parse_within(value[0], unit, allowed))


@dataclass(frozen=True)
class Conditions:
    """All that has been injected into one channel."""

    all_open: bool = False
    one_open: bool = False
    shorted: int = 0
    vin: float | None = None
    temperature: float | None = None

    def plus(self, cause: Cause) -> "Conditions":
        match cause.name:
            case "open-led":
                return replace(self, all_open=True)
            case "open-string":
                return replace(self, one_open=True)
            case "short-led":
                return replace(self, shorted=self.shorted + 1)
            case "vin":
                return replace(self, vin=cause.value)
            case _:
                return replace(self, temperature=cause.value)
