"""Any driver whose LED current follows the duty of an active-high pin.

There is no datasheet, so all that is known is what the board file says.
"""

import math
from typing import ClassVar

from protocol.board.toml_keys import Keys
from protocol.chips.base import PWM_HZ
from protocol.chips.generic import GenericChip
from protocol.design.rules import Limit
from protocol.timing.pwm import PwmSpec
from protocol.units import AMPERE, HERTZ, PERCENT, Span
from protocol.waveform import Dimming, Drive, Pwm, Step

_HOLD_S = 10e-3  # assumed, and generous


class GenericPwm(GenericChip):
    family = "generic-pwm"
    variants = ("generic-pwm",)
    signal = "pwm"
    reset_action = "takes its pins low for a moment"
    is_chopped = True
    remedies: ClassVar = {
        "no-current": "Check the driver's supply, its enable pin and the LEDs. "
        "Then recover: that {recovery}",
        "wrong-current": "Check full_scale and tolerance, and that the driver can follow "
        "this frequency and duty",
        "leakage": "Check that the driver's PWM pin is active high, and is low just now",
    }
    usual_a = 0.35
    template = """\
pins = { pwm = "PIN" }      # add ce, power or fault if the driver has them
SIZE# in one string, with the pin held high
frequency = "1 kHz"         # required
# frequency_range = ["100 Hz", "20 kHz"]   # these three are from the driver's datasheet
# least_duty = "1%"
# tolerance = "5%"
# pull_down = "4.7k"        # once every output has one
"""

    def __init__(self, name: str, part: str, keys: Keys) -> None:
        super().__init__(name, part, keys, ("pwm",), optional=("ce",))
        self.full_scale_a = keys.required("full_scale", AMPERE, "350 mA")
        self.min_share = keys.quantity("least_duty", PERCENT) or 0
        hertz = keys.span("frequency_range", HERTZ) or Span(0, math.inf)
        if hertz.maximum < PWM_HZ.minimum or hertz.minimum > PWM_HZ.maximum:
            hertz = PWM_HZ
            keys.refuse("frequency_range", f"ledbench makes PWM only {Limit(HERTZ, *hertz).window}")
        self._read_pwm(keys, PwmSpec(*hertz, self.min_share), default_hz=None)

    def _light(self, dimming: Dimming) -> list[Step]:
        if "ce" not in self.pins:
            return [dimming]
        # Run PWM for two periods first, or the driver could take the first pulse for 100 % duty.
        lead = 2 / dimming.frequency if isinstance(dimming, Pwm) else 0
        return [dimming._replace(hold=lead), Drive(self.pins["ce"], True)]

    def _reset(self) -> list[Step]:
        return [
            Drive(self.pins[role], False, _HOLD_S) for role in ("ce", "pwm") if role in self.pins
        ]
