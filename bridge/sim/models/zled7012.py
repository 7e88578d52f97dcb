"""The ZLED7012, by its sections 2 and 3. Its assumptions are listed in docs/zled7012.md."""

from bridge.faults import Kind, State
from bridge.sim.models.base import ChipOutput
from bridge.sim.models.pulse_count import PulseCountModel
from protocol.chips import zled7012 as sheet
from protocol.chips.zled7012 import ZLED7012
from protocol.units import CELSIUS, show


class ZLED7012Model(PulseCountModel[ZLED7012]):
    pin_name = "EN/SET"

    def _evaluate(self, time: float) -> ChipOutput:
        self._check_supply(sheet.VCC)
        level = self._level_at(time, has_supply=self.vin >= sheet.MIN_VCC_V)
        if level is None:
            return ChipOutput(State.UNKNOWN, None)
        if level == 0:
            return ChipOutput(State.OFF, level=0)
        if self.die_c > sheet.THERMAL_C:
            cause = f"Thermal shutdown: the die is at {show(self.die_c, CELSIUS)}"
            self._fault(Kind.THERMAL, cause, f"Let it cool below {sheet.THERMAL_C} C")
            return ChipOutput(State.THERMAL, level=level)
        self._check_die(sheet.JUNCTION_RATING)
        self._report_leds()
        if (self.chip.leds.typical_string_v or 0) > sheet.MAX_FORWARD_V:
            return ChipOutput(State.UNKNOWN, None, level)
        current_a = 0.0
        if self.open_strings < self.chip.leds.parallel:
            current_a = sheet.LEVELS_MA[level - 1] / 1000 * self.chip.sinks_per_led
        soft_start = (time - self._started) / sheet.SOFT_START_S
        if soft_start < 1:
            return ChipOutput(State.ON, current_a * max(0, soft_start), level, "soft start")
        return ChipOutput(State.ON, current_a, level)

    def _report_leds(self) -> None:
        if self.open_strings:
            cause = (
                f"{self.open_strings} of {self.chip.leds.parallel} LEDs open; the chip cannot tell"
            )
            self._fault(Kind.OPEN_LED, cause, "Fix the LEDs")
        if self.shorted_v:
            cause = "An LED is shorted, so its sink takes the whole output voltage"
            self._fault(Kind.SHORT_LED, cause, "Replace the LED", mild=True)
