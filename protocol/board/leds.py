"""The LEDs of one channel."""

from dataclasses import dataclass

from protocol.accuracy import Basis
from protocol.board.keys import Keys
from protocol.design.rules import Limit, Review, Severity
from protocol.units import AMPERE, VOLT, Span

_MOST_IN_SERIES = 32


@dataclass(frozen=True)
class Leds:
    series: int | None
    parallel: int
    vf: Span | None
    rating: float | None

    @classmethod
    def read(cls, table: Keys, most_strings: int) -> "Leds":
        return cls(
            table.count("series", _MOST_IN_SERIES),
            table.count("parallel", most_strings) or 1,
            table.span("vf", VOLT),
            table.quantity("rating", AMPERE),
        )

    def string_v(self, vf: float | None) -> float | None:
        return None if self.series is None or vf is None else self.series * vf

    @property
    def typical_string_v(self) -> float | None:
        return self.string_v(self.vf.typical if self.vf else None)

    def review(self, review: Review, share_at_zero_v: float) -> None:
        """Holds their rating against the most current that a good board may give them."""
        most_a = review.full_scale_max_a or review.full_scale_a
        sure_a = review.full_scale_a if review.basis is Basis.ASSUMED else most_a
        at_most = Limit(AMPERE, least=most_a, name="assumed tolerance's")
        at_zero_a = share_at_zero_v * review.full_scale_a
        if at_zero_a > most_a:
            at_most = Limit(AMPERE, least=at_zero_a, name="0 V dimming input's")
        review.check(
            "led-rating",
            "leds.rating",
            self.rating,
            Limit(AMPERE, least=sure_a, name="normal-running", severity=Severity.ERROR),
            at_most,
            remedy=f"Fit LEDs whose rating is {at_most.window}",
        )
