"""The ZLED7012, by its sections 2 and 3. Its assumptions are listed in docs/zled7012.md."""

from bridge.faults import Kind, Source, State
from bridge.sim.models.base import ChipModel
from protocol.chips import zled7012 as sheet
from protocol.chips.zled7012 import ZLED7012
from protocol.timing import Violation
from protocol.timing.pcc import PccDecoder
from protocol.units import CELSIUS, show


class ZLED7012Model(ChipModel[ZLED7012]):
    decoder: PccDecoder

    def __init__(self, chip: ZLED7012, source: Source) -> None:
        super().__init__(chip, source)
        self.decoder = PccDecoder(sheet.PCC, self._latched, self._violated)
        self._register: int | None = 0
        self._violation: Violation | None = None
        self._started = float("-inf")
        self._unpowered_at = float("-inf")

    def _on_edge(self, time: float, role: str, level: bool) -> None:
        if role == "en":
            self.decoder.edge(time, level)

    def acknowledge(self) -> None:
        self._violation = None

    def _violated(self, violation: Violation) -> None:
        self._violation = violation

    def _latched(self, time: float, level: int | None) -> None:
        burst = self.decoder.last_burst
        if level != 0 and burst and burst.start < self._unpowered_at:
            return  # the chip had no supply during a part of the burst
        if self._register == 0:
            self._started = time
        self._register = level

    def _evaluate(self, time: float) -> tuple[State, float | None, int | None, str]:
        if self.vin < sheet.LEAST_VCC_V:
            self._register, self._unpowered_at = 0, time
        self.decoder.advance(time)
        self._check_supply(sheet.VCC)
        if self._violation:
            cause = f"EN/SET had {self._violation.cause}"
            self._fault(Kind.TIMING, cause, self._recover("Recover"), recoverable=True)
        level = self._register
        if level is None:
            return State.UNKNOWN, None, None, ""
        if level == 0:
            if self.high["en"] and self.decoder.burst is None:
                cause = "The level was lost with the supply, and EN/SET high does not bring it back"
                remedy = self._recover("Restore the supply and recover")
                self._fault(Kind.LEVEL_LOST, cause, remedy, recoverable=True)
            return State.OFF, 0, 0, ""
        if self.die_c > sheet.THERMAL_C:
            cause = f"Thermal shutdown: the die is at {show(self.die_c, CELSIUS)}"
            self._fault(Kind.THERMAL, cause, f"Let it cool below {sheet.THERMAL_C} C")
            return State.THERMAL, 0, level, ""
        self._check_die(sheet.JUNCTION_RATING)
        self._report_leds()
        if (self.chip.leds.typical_string_v or 0) > sheet.MOST_FORWARD_V:
            return State.UNKNOWN, None, level, ""
        current_a = 0.0
        if self.open_strings < self.chip.leds.parallel:
            current_a = sheet.LEVELS_MA[level - 1] / 1000 * self.chip.sinks_per_led
        soft_start = (time - self._started) / sheet.SOFT_START_S
        if soft_start < 1:
            return State.ON, current_a * max(0, soft_start), level, "soft start"
        return State.ON, current_a, level, ""

    def _report_leds(self) -> None:
        if self.open_strings:
            cause = (
                f"{self.open_strings} of {self.chip.leds.parallel} LEDs open; the chip cannot tell"
            )
            self._fault(Kind.OPEN_LED, cause, "Mend the LEDs")
        if self.shorted_v:
            cause = "An LED is shorted, so its sink takes the whole output voltage"
            self._fault(Kind.SHORT_LED, cause, "Replace the LED", mild=True)
