"""The arithmetic of a step-up converter, and the rules that both boost chips share.

The formulas are from the R1214Z's "Selection of Inductor" and its Equation 4. The factor of 1.25
there is an efficiency of 80 %, which makes them serve for the XC9116 too.
"""

from dataclasses import dataclass

from protocol.rules import Limit, Review
from protocol.table import Table
from protocol.units import AMPERE, HENRY, PERCENT, VOLT


@dataclass(frozen=True)
class Boost:
    """An operating point."""

    vin: float
    vout: float
    efficiency: float
    switching_hz: float
    diode_v: float

    @property
    def duty(self) -> float:
        return max(0, 1 - self.efficiency * self.vin / (self.vout + self.diode_v))

    def peak_a(self, load_a: float, inductor_h: float) -> float:
        return load_a * self._current_gain + self._half_ripple_a(inductor_h)

    def most_load_a(self, limit_a: float, inductor_h: float) -> float:
        """The load at which the peak current reaches `limit_a`."""
        ripple_a = self._half_ripple_a(inductor_h)
        if limit_a >= 2 * ripple_a:
            return (limit_a - ripple_a) / self._current_gain
        return limit_a**2 / (4 * ripple_a) / self._current_gain  # the inductor empties each cycle

    def is_discontinuous(self, load_a: float, inductor_h: float) -> bool:
        return load_a * self._current_gain < self._half_ripple_a(inductor_h)

    def loss_w(self, load_a: float) -> float:
        return self.vout * load_a * (1 / self.efficiency - 1)

    @property
    def _current_gain(self) -> float:
        return self.vout / (self.vin * self.efficiency)

    def _half_ripple_a(self, inductor_h: float) -> float:
        step_up_v = max(0, self.vout - self.vin)
        return 0.5 * self.vin * step_up_v / (inductor_h * self.vout * self.switching_hz)


@dataclass(frozen=True)
class PowerStage:
    """The parts around the Lx pin."""

    inductor: float | None
    inductor_rating: float | None
    diode_rating: float | None
    c_out_rating: float | None

    @classmethod
    def read(cls, table: Table) -> "PowerStage":
        return cls(
            table.quantity("inductor", HENRY),
            table.quantity("inductor_rating", AMPERE),
            table.quantity("diode_rating", VOLT),
            table.quantity("c_out_rating", VOLT),
        )

    def review(
        self,
        review: Review,
        boost: Boost | None,
        load_a: float,
        *,
        inductors: Limit,
        least_limit_a: float,
        least_max_duty: float,
        highest_v: float | None,
    ) -> None:
        """`highest_v` is where the output stops when the LEDs are open."""
        if boost and self.inductor:
            review.peak_inductor_a = boost.peak_a(load_a, self.inductor)
        review.check(
            "step-up",
            "Output voltage",
            boost.vout if boost else None,
            Limit(VOLT, least=boost.vin if boost else None, name="supply's"),
            remedy="A boost cannot step down, and the LEDs may glow while off: add LEDs in series",
            needs="vin, leds",
        )
        review.check(
            "current-limit",
            "Peak inductor current",
            review.peak_inductor_a,
            Limit(AMPERE, most=least_limit_a, name="Lx current limit's worst-case"),
            remedy="Lower the LED current, raise the supply or use a larger inductor",
            needs="vin, leds, inductor",
        )
        review.check(
            "max-duty",
            "Switching duty",
            boost.duty if boost else None,
            Limit(PERCENT, most=least_max_duty, name="worst-case"),
            remedy="Raise the supply or use fewer LEDs in series",
            needs="vin, leds",
        )
        review.check("inductor", "inductor", self.inductor, inductors, remedy="Fit one in range")
        for key, rated, stress, unit in (
            ("inductor_rating", self.inductor_rating, review.peak_inductor_a, AMPERE),
            ("diode_rating", self.diode_rating, highest_v, VOLT),
            ("c_out_rating", self.c_out_rating, highest_v, VOLT),
        ):
            review.check(
                "component-rating",
                key,
                stress and rated,
                Limit(unit, least=stress, name="needed"),
                remedy="Fit a part with a higher rating",
            )
