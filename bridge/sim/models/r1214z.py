"""The R1214Z, by its Theory of Operation. Its assumptions are listed in docs/r1214z.md."""

import math

from bridge.faults import Kind, Source, State
from bridge.sim.models.base import ChipModel, ChipOutput
from protocol.chips import r1214z as sheet
from protocol.chips.r1214z import R1214Z
from protocol.units import CELSIUS, VOLT, show

_LATCHES = {
    Kind.LX_OVP: f"Lx over-voltage latch: an open or too long string took Lx to {sheet.LX_OVP_V} V",
    Kind.LED_OVP: f"LED over-voltage latch: a bad string took an LED pin to {sheet.LED_OVP_V} V",
}


class R1214ZModel(ChipModel[R1214Z]):
    def __init__(self, chip: R1214Z, source: Source) -> None:
        super().__init__(chip, source)
        self._locked_out = True
        self._overheated = False
        self._latch: Kind | None = None
        self._started: float | None = None

    def _evaluate(self, time: float) -> ChipOutput:
        self._update_protection()
        state = self._state(time)
        if state is State.ON:
            if self._started is None:
                self._started = time
            current_a, detail = self._run(time, (time - self._started) / sheet.SOFT_START_S)
            if self._latch is None:
                return ChipOutput(state, current_a, detail=detail)
            self._faults.clear()
            state = State.LATCHED
        self._started = None
        self._report(state)
        return ChipOutput(state)

    def _update_protection(self) -> None:
        self._locked_out = self.vin < (sheet.UVLO_RELEASE_V if self._locked_out else sheet.UVLO_V)
        hot_c = sheet.THERMAL_RELEASE_C if self._overheated else sheet.THERMAL_C
        self._overheated = self.die_c >= hot_c and not self._locked_out
        if self._locked_out or not self.high["ce"]:
            self._latch = None

    def _state(self, time: float) -> State:
        assert self.pwm_decoder is not None
        if self._locked_out:
            return State.UVLO if self.switched_on else State.OFF
        if not self.high["ce"]:
            return State.OFF
        if self._latch:
            return State.LATCHED
        if self._overheated:
            return State.THERMAL
        has_signal = self.high["pwm"] or time - self.pwm_decoder.last_edge < sheet.STANDBY_S
        return State.ON if has_signal else State.STANDBY

    def _run(self, time: float, soft_start: float) -> tuple[float, str]:
        """The LED current and the mode. `soft_start` rises from 0, and is 1 when that is over."""
        chip = self.chip
        wanted_a = self.pwm(time)[1] * chip.full_scale_a
        self._check_supply(sheet.VIN)
        self._check_die(sheet.JUNCTION_RATING)
        if self.open_strings == chip.leds.parallel:
            self._latch = Kind.LX_OVP if soft_start >= 1 else None
            return 0, "soft start"
        if soft_start < 1:
            return max(wanted_a, sheet.SOFT_START_FLOOR_A) * soft_start, "soft start"
        string_v = chip.leds.typical_string_v
        if string_v is not None and chip.leds.parallel == 1:
            string_v -= self.shorted_v
        self._check_voltages(string_v)
        if string_v is None or self._latch:
            return wanted_a, ""
        boost = chip.boost(self.vin, string_v + chip.sink_v, chip.switching_hz)
        remedy = "Dim the channel"
        current_a = self._regulate(boost, wanted_a, sheet.LX_LIMIT_A, chip.max_duty, remedy)
        is_light_load = boost.is_discontinuous(current_a * chip.leds.parallel)
        return current_a, "VFM" if chip.has_vfm and is_light_load else "PWM"

    def _check_voltages(self, string_v: float | None) -> None:
        """The output rises until every LED pin is in regulation, or until a latch trips."""
        chip = self.chip
        short_by_v = self.shorted_v if chip.leds.parallel > 1 else 0
        # These voltages are at the LED pin of the conducting string that has the fewest LEDs.
        pin_v = math.inf if self.open_strings else chip.sink_v + short_by_v
        lx_trips_v = math.inf
        if string_v is not None:
            pin_v = max(pin_v, self.vin - sheet.DIODE_V - string_v + short_by_v)
            lx_trips_v = sheet.LX_OVP_V - sheet.DIODE_V - string_v + short_by_v
        if pin_v >= min(lx_trips_v, sheet.LED_OVP_V):
            self._latch = Kind.LX_OVP if lx_trips_v < sheet.LED_OVP_V else Kind.LED_OVP
        elif self.shorted_v:
            cause = f"An LED is shorted, and its string's pin is at {show(pin_v, VOLT)}"
            self._fault(Kind.SHORT_LED, cause, "Replace the LED", mild=True)

    def _report(self, state: State) -> None:
        if state is State.UVLO:
            cause = f"Under-voltage lockout: the supply is {show(self.vin, VOLT)}"
            self._fault(Kind.UVLO, cause, f"It restarts by itself from {sheet.UVLO_RELEASE_V} V")
        elif state is State.THERMAL:
            cause = f"Thermal shutdown: the die is at {show(self.die_c, CELSIUS)}"
            remedy = f"It restarts by itself below {sheet.THERMAL_RELEASE_C} C"
            self._fault(Kind.THERMAL, cause, remedy)
        elif self._latch:
            remedy = self._recover("Fix the LEDs and recover")
            self._fault(self._latch, _LATCHES[self._latch], remedy, recoverable=True)
