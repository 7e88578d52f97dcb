"""The LEDs of one channel."""

from dataclasses import dataclass

from protocol.board.toml_keys import Keys
from protocol.units import AMPERE, VOLT, Span

_MAX_IN_SERIES = 32


@dataclass(frozen=True)
class Leds:
    series: int | None
    parallel: int
    vf: Span | None
    rating: float | None

    @classmethod
    def read(cls, keys: Keys, max_strings: int) -> "Leds":
        return cls(
            keys.count("series", _MAX_IN_SERIES),
            keys.count("parallel", max_strings) or 1,
            keys.span("vf", VOLT),
            keys.quantity("rating", AMPERE),
        )

    def string_v(self, vf: float | None) -> float | None:
        return None if self.series is None or vf is None else self.series * vf

    @property
    def typical_string_v(self) -> float | None:
        return self.string_v(self.vf.typical if self.vf else None)
