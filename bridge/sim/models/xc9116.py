"""The XC9116, by its Operational Explanation. Its assumptions are listed in docs/xc9116.md."""

from bridge.faults import Kind, Source, State
from bridge.sim.models.base import ChipModel, ChipOutput
from protocol.chips import xc9116 as sheet
from protocol.chips.xc9116 import XC9116
from protocol.chips.xc9116_feedback import FB_V
from protocol.units import SECOND, show

_UNPOWERED_V = 1.0  # assumed: the datasheet does not say which VIN clears the latch


class XC9116Model(ChipModel[XC9116]):
    def __init__(self, chip: XC9116, source: Source) -> None:
        super().__init__(chip, source)
        self._latched = self._destroyed = False
        self._ce_fell = float("-inf")

    def repair(self, time: float) -> None:
        """A repair also replaces a destroyed chip."""
        super().repair(time)
        self._destroyed = False
        self.advance(time)

    def _on_edge(self, time: float, role: str, level: bool) -> None:
        if role == "ce" and not level:
            self._ce_fell = time

    def _evaluate(self, time: float) -> ChipOutput:
        self._check_supply(sheet.VIN)
        if is_unpowered := self.vin < _UNPOWERED_V:
            self._latched = False
        else:
            self._check_die(sheet.JUNCTION)
        if through_a := self._current_past_the_switch(time):
            cause = "The supply is above the string's voltage, so nothing controls the current"
            kind = Kind.SHORT_LED if self.shorted_v else Kind.SUPPLY
            supply = "the inductor's supply" if self.chip.v_inductor else "the supply"
            self._fault(kind, cause, f"Switch {supply} off")
            return ChipOutput(State.UNKNOWN, through_a)
        if is_unpowered and not self._destroyed:
            return ChipOutput(State.OFF)
        if not self._latched and not self._destroyed:
            if not self._is_enabled(time):
                return ChipOutput(State.OFF, detail="standby")
            if self.vin < sheet.MIN_VIN_V:
                return ChipOutput(State.UNKNOWN, None)
            current_a = self._run(time)
            if not self._latched and not self._destroyed:
                return ChipOutput(State.ON, current_a)
        return ChipOutput(self._report())

    def _current_past_the_switch(self, time: float) -> float:
        """`pins.power` switches only VIN, so an inductor with its own supply stays powered."""
        chip, string_v = self.chip, self.chip.leds.typical_string_v
        if string_v is None or self.open_strings:
            return 0
        supply_v, is_step_on = chip.v_inductor or self.vin, self.high.get("step", False)
        through_a = chip.through_a(supply_v, string_v - self.shorted_v, is_step_on)
        return through_a * self._ce_share(time) if chip.has_led_switch else through_a

    def _is_enabled(self, time: float) -> bool:
        """CE is high, or is in the low part of a PWM period, or fell within the standby time."""
        fell, wait = self._ce_fell, sheet.STANDBY_S
        if self.pwm_decoder and self.chip.signal == "ce":
            fell = self.pwm_decoder.last_edge
            wait = wait if self.is_constant else max(wait, self.pwm_decoder.period or 0)
        return self.high["ce"] or time - fell < wait

    def _run(self, time: float) -> float:
        chip = self.chip
        # FB senses only one string, so the chip loses its feedback if that string is open.
        string_v = float("inf") if self.open_strings else chip.leds.typical_string_v
        peak_a, on_share = self._demand(time), self._ce_share(time)
        self._check_pulse(time)
        if self.shorted_v and chip.leds.parallel > 1 and not self.open_strings:
            cause = (
                "An LED is shorted, so the legs no longer share: its leg takes all of the "
                "current, and the rest go dark"
            )
            self._fault(Kind.SHORT_LED, cause, "Turn it off, and replace the LED")
            return 0
        if self.shorted_v:
            cause = f"An LED is shorted, which takes {self.shorted_v:g} V off the output"
            self._fault(Kind.SHORT_LED, cause, "Replace the LED", mild=True)
        if string_v is None or peak_a <= 0:
            return max(0, peak_a) * on_share
        vout = string_v - self.shorted_v + FB_V
        if chip.zener and chip.zener + FB_V < vout and not self._is_over_voltage(chip.zener):
            cause = f"The {chip.zener:g} V Zener carries the current instead of the LEDs"
            self._fault(Kind.ZENER, cause, "Look for an open LED, or fit a higher Zener")
            return 0
        boost = chip.boost(chip.v_inductor or self.vin, vout, sheet.SWITCHING_HZ)
        can_reach = self.open_strings or self._needed_duty(boost) <= sheet.MAX_DUTY
        if can_reach and self._is_over_voltage(vout):
            self._latched, self._destroyed = chip.has_latch, not chip.has_latch
            return 0
        # Each pulse on CE is at full current, however short it is.
        remedy = "Dim the channel" if chip.feedback else f"Fit a larger {chip.resistor_keys}"
        return on_share * self._regulate(boost, peak_a, sheet.LX_LIMIT_A, sheet.MAX_DUTY, remedy)

    def _check_pulse(self, time: float) -> None:
        if self.chip.dimming != "ce":
            return
        frequency, duty = self.pwm(time)
        if frequency and duty / frequency < sheet.SHORTEST_PULSE_S:
            cause = (
                f"Each pulse on CE lasts {show(duty / frequency, SECOND, 2)}, which is shorter "
                "than one switching cycle, so the current may be far from this"
            )
            self._fault(Kind.TIMING, cause, "Raise the duty, or lower the frequency", mild=True)

    def _is_over_voltage(self, vout: float) -> bool:
        limit_v = sheet.LX_OVP_V if self.chip.has_latch else sheet.LX_RATING_V
        return vout + sheet.DIODE_V > limit_v

    def _demand(self, time: float) -> float:
        """Dimming Control: the current that FB asks for while CE is high."""
        chip, feedback = self.chip, self.chip.feedback
        current_a = FB_V / chip.r_led
        if feedback is None:
            return current_a + FB_V / chip.r_led1 if self.high.get("step") else current_a
        if self.pwm_decoder is None:
            return current_a * feedback.share(self.volts or 0)
        frequency, duty = self.pwm(time)
        clipped = feedback.clipped(duty, frequency) if frequency else 0
        return current_a * (feedback.share(chip.logic_v * duty) + clipped)

    def _ce_share(self, time: float) -> float:
        """The share of the time for which CE is high."""
        if self.chip.dimming == "ce":
            return self.pwm(time)[1]
        return 1 if self.high["ce"] else 0

    def _report(self) -> State:
        if self._destroyed:
            cause = f"Lx passed its rating of {sheet.LX_RATING_V} V, and no Zener stopped it"
            self._fault(Kind.DESTROYED, cause, "Replace the chip, fix the LEDs and fit a Zener")
            return State.DESTROYED
        cause = f"Lx over-voltage latch: an open or too long string took Lx to {sheet.LX_OVP_V} V"
        has_switch = "power" in self.chip.pins
        remedy = "CE will not clear it. Fix the LEDs and " + (
            self._recover("recover") if has_switch else "switch VIN off and on"
        )
        self._fault(Kind.LX_OVP, cause, remedy, recoverable=has_switch)
        return State.LATCHED
