"""The LEDs of one channel."""

from dataclasses import dataclass

from protocol.accuracy import Basis
from protocol.board.keys import Keys
from protocol.design.rules import Limit, Review, Severity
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

    def review(self, review: Review, share_at_zero_v: float) -> None:
        """Checks the LEDs' rating against the maximum current that a good board may give them."""
        max_a = review.full_scale_max_a or review.full_scale_a
        sure_a = review.full_scale_a if review.basis is Basis.ASSUMED else max_a
        worst_case = Limit(AMPERE, minimum=max_a, name="assumed tolerance's")
        at_zero_a = share_at_zero_v * review.full_scale_a
        if at_zero_a > max_a:
            worst_case = Limit(AMPERE, minimum=at_zero_a, name="0 V dimming input's")
        review.check(
            "led-rating",
            "leds.rating",
            self.rating,
            Limit(AMPERE, minimum=sure_a, name="normal-running", severity=Severity.ERROR),
            worst_case,
            remedy=f"Fit LEDs whose rating is {worst_case.window}",
        )
