"""The arithmetic of a step-up converter, and the rules that both boost chips share.

The formulas are from the R1214Z's "Selection of Inductor" and its Equations 1 to 8. The factor of
1.25 there is an efficiency of 80 %, which makes them serve for the XC9116 too.
"""

import math
from dataclasses import dataclass, replace

from protocol.board.toml_keys import Keys
from protocol.design.rules import Limit, Review, normal_running
from protocol.units import AMPERE, HENRY, PERCENT, VOLT, Unit, show


@dataclass(frozen=True)
class Boost:
    """An operating point. With no figure for the inductor, its current is taken to be smooth."""

    vin: float
    vout: float
    efficiency: float
    switching_hz: float
    diode_v: float
    inductor_h: float | None

    def input_a(self, load_a: float) -> float:
        return load_a * self._current_gain

    def is_discontinuous(self, load_a: float) -> bool:
        """Whether the inductor empties in each cycle."""
        return self.input_a(load_a) < self._half_ripple_a

    def peak_a(self, load_a: float) -> float:
        if self.is_discontinuous(load_a):
            return 2 * math.sqrt(self.input_a(load_a) * self._half_ripple_a)
        return self.input_a(load_a) + self._half_ripple_a

    def max_load_a(self, limit_a: float) -> float:
        """The load at which the peak current reaches `limit_a`."""
        if limit_a >= 2 * self._half_ripple_a:
            return (limit_a - self._half_ripple_a) / self._current_gain
        return limit_a**2 / (4 * self._half_ripple_a) / self._current_gain

    def duty(self, load_a: float) -> float:
        continuous = max(0, 1 - self.efficiency * self.vin / (self.vout + self.diode_v))
        if self.is_discontinuous(load_a):  # the switch is on only until the lower peak is reached
            return continuous * self.peak_a(load_a) / (2 * self._half_ripple_a)
        return continuous

    def min_vin(self, duty: float) -> float:
        """The minimum supply voltage at which no load needs more than `duty`."""
        return (1 - duty) * (self.vout + self.diode_v) / self.efficiency

    def loss_w(self, load_a: float) -> float:
        return self.vout * load_a * (1 / self.efficiency - 1)

    @property
    def _current_gain(self) -> float:
        return max(1, self.vout / (self.vin * self.efficiency))

    @property
    def _half_ripple_a(self) -> float:
        if self.inductor_h is None:
            return 0
        step_up_v = max(0, self.vout - self.vin)
        return 0.5 * self.vin * step_up_v / (self.inductor_h * self.vout * self.switching_hz)


@dataclass(frozen=True)
class Switch:
    """The worst-case limits of the Lx pin, from the datasheet."""

    min_limit_a: float
    guaranteed_duty: float
    inductors: Limit

    def review(
        self, review: Review, boost: Boost | None, load_a: float, *, supply: str, resistor: str
    ) -> None:
        """`supply` and `resistor` name the board keys for the inductor's supply and the current."""
        if boost is None:
            review.unchecked += [
                "Peak inductor current (needs vin, leds, inductor)",
                "Switching duty (needs vin, leds)",
            ]
            return
        review.input_a = boost.input_a(load_a)
        review.switching_duty = boost.duty(load_a)
        if boost.inductor_h:
            review.peak_inductor_a = boost.peak_a(load_a)
            review.conduction = "discontinuous" if boost.is_discontinuous(load_a) else "continuous"
        max_a = review.full_scale_a * boost.max_load_a(self.min_limit_a) / load_a
        remedy = f"Change {resistor} for a full scale of {Limit(AMPERE, maximum=max_a).window}"
        largest = self.inductors.maximum
        if replace(boost, inductor_h=largest).peak_a(load_a) <= self.min_limit_a:
            remedy += f", or fit an inductor of {show(largest, HENRY)}"
        review.check(
            "current-limit",
            "Peak inductor current",
            review.peak_inductor_a,
            Limit(AMPERE, maximum=self.min_limit_a, name="Lx current limit's worst-case"),
            remedy=remedy,
            needs="vin, leds, inductor",
        )
        enough = Limit(VOLT, minimum=boost.min_vin(self.guaranteed_duty))
        review.check(
            "max-duty",
            "Switching duty",
            review.switching_duty,
            Limit(PERCENT, maximum=self.guaranteed_duty, name="worst-case"),
            remedy=f"Raise {supply} to {enough.window}, or use fewer LEDs in series",
        )


@dataclass(frozen=True)
class PowerParts:
    """The parts around the Lx pin."""

    inductor: float | None
    inductor_rating: float | None
    diode_rating: float | None
    c_out_rating: float | None

    @classmethod
    def read(cls, keys: Keys) -> "PowerParts":
        return cls(
            keys.quantity("inductor", HENRY),
            keys.quantity("inductor_rating", AMPERE),
            keys.quantity("diode_rating", VOLT),
            keys.quantity("c_out_rating", VOLT),
        )

    def review(
        self,
        review: Review,
        limit_a: float | None = None,
        *,
        inductor: tuple[Limit, ...] = (),
        diode: tuple[Limit, ...] = (),
        c_out: tuple[Limit, ...] = (),
    ) -> None:
        """Checks each part's rating against normal running, then against the given limits.

        `limit_a` is the maximum of the switch's current limit. No peak can be higher.
        """
        peak_a = review.peak_inductor_a or review.input_a  # the peak is no less than the mean
        if peak_a and limit_a:
            peak_a = min(peak_a, limit_a)
        _check_part(review, "inductor_rating", self.inductor_rating, AMPERE, peak_a, inductor)
        _check_part(review, "diode_rating", self.diode_rating, VOLT, review.vout_v, diode)
        _check_part(review, "c_out_rating", self.c_out_rating, VOLT, review.vout_v, c_out)


def _check_part(
    review: Review,
    key: str,
    rated: float | None,
    unit: Unit,
    stress: float | None,
    limits: tuple[Limit, ...],
) -> None:
    if stress is not None:
        limits = (normal_running(unit, stress), *limits)
    elif rated is not None:
        review.unchecked.append(f"{key} in normal running (needs vin, leds)")
    enough = Limit(unit, minimum=max((limit.minimum for limit in limits), default=0))
    remedy = f"Fit a part whose {key} is {enough.window}"
    review.check("component-rating", key, rated, *limits, remedy=remedy)
