"""The XC9116's circuits that dim by lifting FB: "Using DC Voltage" in its datasheet.

A voltage V on R2 leaves a current of (VREF - R1 / R2 (V - VREF)) / RLED.
"""

import math
from dataclasses import dataclass, replace

from protocol.board.toml_keys import Keys
from protocol.design.rules import Limit, Review
from protocol.units import FARAD, OHM, PERCENT

FB_V = 0.2

# Assumed, where the datasheet is silent
MAX_CLIPPED = 0.01
"""If clipped ripple adds more than this share of full scale, the current counts as not known."""
_R1_OVER_R_LED = 100
_SLOWEST_FILTER_S = 1
_AT_ZERO_VOLTS = Limit(PERCENT, maximum=1.25, name="assumed")


@dataclass(frozen=True)
class Feedback:
    r1: float
    gain: float
    """R1 / R2."""
    logic_v: float
    c1: float = 0
    filter_ohm: float = 0
    """The resistance that C1 sees: R2 in parallel with R3."""

    @classmethod
    def read(cls, keys: Keys, logic_v: float, is_filtered: bool) -> "Feedback":
        r1, r2 = keys.required("r1", OHM, "10k"), keys.required("r2", OHM, "100k")
        if not is_filtered:
            return cls(r1, r1 / r2, logic_v)
        r3, c1 = keys.required("r3", OHM, "10k"), keys.required("c1", FARAD, "0.1 uF")
        # For direct current, R3 is in series with R2.
        feedback = cls(r1, r1 / (r2 + r3), logic_v, c1, r2 * r3 / (r2 + r3))
        if feedback.filter_s > _SLOWEST_FILTER_S:
            keys.refuse("c1", "the filter takes over a second to settle")
        return feedback

    @property
    def filter_s(self) -> float:
        return self.c1 * self.filter_ohm

    def volts(self, share: float) -> float:
        return FB_V + (1 - share) * FB_V / self.gain

    def share(self, volts: float) -> float:
        """Below zero for a voltage that is more than enough to darken the LEDs."""
        return 1 - self.gain * (volts - FB_V) / FB_V

    def clipped(self, duty: float, frequency: float) -> float:
        """The share that ripple adds to the formula's result, since LED current cannot be negative.

        The filter's output rises towards the logic level and decays towards zero. The result is the
        area of its peaks above the voltage at which the LEDs are already dark.
        """
        if not 0 < duty < 1:
            return 0
        period = 1 / (frequency * self.filter_s)  # in time constants, as are the other times
        logic_v, dark_v = self.logic_v, self.volts(0)
        top_v = logic_v * math.expm1(-duty * period) / math.expm1(-period)
        if top_v <= dark_v:
            return 0
        bottom_v = top_v * math.exp((duty - 1) * period)
        start_v = max(bottom_v, dark_v)
        climbing = duty * period - math.log((logic_v - bottom_v) / (logic_v - start_v))
        decaying = math.log(top_v / start_v)
        return self.gain / FB_V * ((logic_v - dark_v) * climbing - dark_v * decaying) / period

    def review(self, review: Review, r_led: float, frequency: float | None) -> None:
        minimum = Limit(OHM, minimum=_R1_OVER_R_LED * r_led, name="dimming formula's")
        remedy = f"Change r1 to {minimum.window}, and scale r2 with it"
        review.check("feedback", "r1", self.r1, minimum, remedy=remedy)
        what = "With 0 V applied, a current"
        review.check("feedback", what, self.share(0), _AT_ZERO_VOLTS, remedy="Fit a larger r2")
        if frequency:
            review.check(
                "ripple",
                "At the dimmest setting, a current from ripple alone",
                self._clipped_at_dimmest(frequency),
                Limit(PERCENT, maximum=MAX_CLIPPED, name="assumed"),
                remedy=self._ripple_remedy(frequency),
            )

    def _clipped_at_dimmest(self, frequency: float) -> float:
        return self.clipped(self.volts(0) / self.logic_v, frequency)

    def _ripple_remedy(self, frequency: float) -> str:
        larger = self
        while (larger := replace(larger, c1=2 * larger.c1)).filter_s <= _SLOWEST_FILTER_S:
            if larger._clipped_at_dimmest(frequency) <= MAX_CLIPPED:
                return f"Change c1 to {Limit(FARAD, minimum=larger.c1).window}"
        return "Fit a larger r2"
