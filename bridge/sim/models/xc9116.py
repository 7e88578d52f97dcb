"""The XC9116, by its Operational Explanation. Its assumptions are listed in docs/xc9116.md."""

from bridge.faults import Kind, Source, State
from bridge.sim.models.base import Model
from protocol.boost import Boost
from protocol.chips import xc9116 as sheet
from protocol.chips.xc9116 import XC9116
from protocol.pins import LOGIC_HIGH_V

_UNPOWERED_V = 1.0  # assumed: the datasheet does not say how low clears the latch


class XC9116Model(Model[XC9116]):
    def __init__(self, chip: XC9116, source: Source) -> None:
        super().__init__(chip, source)
        self._latched = self._destroyed = False
        self._ce_fell = float("-inf")

    def repair(self, time: float) -> None:
        """Fits a new chip, too."""
        super().repair(time)
        self._destroyed = False
        self.advance(time)

    def _on_edge(self, time: float, role: str, level: bool) -> None:
        if role == "ce" and not level:
            self._ce_fell = time

    def _evaluate(self, time: float) -> tuple[State, float | None, int | None, str]:
        self._check_supply(sheet.VIN)
        if self.vin < _UNPOWERED_V and not self._destroyed:
            self._latched = False
            return State.OFF, 0, None, ""
        self._check_die(sheet.JUNCTION)
        if (through_a := self._current_past_the_switch()) > 0:
            cause = "The supply is above the string's voltage, so nothing controls the current"
            kind = Kind.SHORT_LED if self.shorted_v else Kind.SUPPLY
            self._fault(kind, cause, "Switch the supply off; CE will not stop it")
            return State.UNKNOWN, through_a, None, ""
        if not self._latched and not self._destroyed:
            if not self._is_enabled(time):
                return State.OFF, 0, None, "standby"
            if self.vin < sheet.LEAST_VIN_V:
                return State.UNKNOWN, None, None, ""
            current_a = self._run(time)
            if not self._latched and not self._destroyed:
                return State.ON, current_a, None, ""
        return self._report(), 0, None, ""

    def _current_past_the_switch(self) -> float:
        """What flows straight through the inductor and the diode, if it is more than FB allows."""
        chip = self.chip
        if chip.leds.string_v is None or self.open_strings:
            return 0
        spare_v = (
            (chip.v_inductor or self.vin) - sheet.DIODE_V - chip.leds.string_v + self.shorted_v
        )
        return spare_v / chip.r_led if spare_v > sheet.FB_V else 0

    def _is_enabled(self, time: float) -> bool:
        """CE is high, or is in the low part of a PWM period, or fell only just now."""
        fell, wait = self._ce_fell, sheet.STANDBY_S
        if self.meter and self.chip.signal == "ce":
            fell, wait = self.meter.last_edge, max(wait, self.meter.period or 0)
        return self.high["ce"] or time - fell < wait

    def _run(self, time: float) -> float:
        chip = self.chip
        # FB senses one leg, so an open string takes the feedback with it.
        string_v = float("inf") if self.open_strings else chip.leds.string_v
        peak_a, on_share = self._demand(time)
        if self.shorted_v:
            cause = f"An LED is shorted, which takes {self.shorted_v:g} V off the output"
            self._fault(Kind.SHORT_LED, cause, "Replace the LED", mild=True)
        if string_v is None or peak_a <= 0:
            return max(0, peak_a) * on_share
        vout = string_v - self.shorted_v + sheet.FB_V
        if chip.zener and chip.zener + sheet.FB_V < vout and not self._overvolts(chip.zener):
            cause = f"The {chip.zener:g} V Zener carries the current instead of the LEDs"
            self._fault(Kind.ZENER, cause, "Look for an open LED, or fit a higher Zener")
            return 0
        supply_v = chip.v_inductor or self.vin
        boost = Boost(supply_v, vout, chip.efficiency, sheet.SWITCHING_HZ, sheet.DIODE_V)
        if (self.open_strings or boost.duty <= sheet.MAX_DUTY) and self._overvolts(vout):
            self._latched, self._destroyed = chip.has_latch, not chip.has_latch
            return 0
        inductor = chip.stage.inductor
        return on_share * self._regulate(boost, peak_a, inductor, sheet.LX_LIMIT_A, sheet.MAX_DUTY)

    def _overvolts(self, vout: float) -> bool:
        limit_v = sheet.LX_OVP_V if self.chip.has_latch else sheet.LX_RATING_V
        return vout + sheet.DIODE_V > limit_v

    def _demand(self, time: float) -> tuple[float, float]:
        """Dimming Control: the current that FB asks for, and the share of time that it flows."""
        chip = self.chip
        current_a = sheet.FB_V / chip.r_led
        if chip.dimming == "ce":
            return current_a, self.pwm(time)[1]
        if chip.dimming == "step":
            return current_a + self.high["step"] * sheet.FB_V / chip.r_led1, self.high["ce"]
        volts = LOGIC_HIGH_V * self.pwm(time)[1] if self.meter else self.volts or 0
        return (sheet.FB_V - chip.fb_gain * (volts - sheet.FB_V)) / chip.r_led, self.high["ce"]

    def _report(self) -> State:
        if self._destroyed:
            cause = f"Lx passed its rating of {sheet.LX_RATING_V} V, and no Zener stopped it"
            self._fault(Kind.DESTROYED, cause, "Replace the chip, mend the LEDs and fit a Zener")
            return State.DESTROYED
        cause = f"Lx over-voltage latch: an open or too long string took Lx to {sheet.LX_OVP_V} V"
        has_switch = "power" in self.chip.pins
        remedy = "CE will not clear it. Mend the LEDs and " + (
            self._recover("recover") if has_switch else "switch VIN off and on"
        )
        self._fault(Kind.LX_OVP, cause, remedy, recoverable=has_switch)
        return State.LATCHED
