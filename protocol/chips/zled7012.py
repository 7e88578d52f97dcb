"""IDT ZLED7012: a charge pump with four sinks, set by counting pulses on EN/SET.

Source: the ZLED7012 datasheet of April 20, 2016. Its sections are named beside the figures.
"""

from dataclasses import replace
from typing import ClassVar

from protocol.accuracy import Band, Basis
from protocol.board.toml_keys import Keys
from protocol.chips.base import InputLimits
from protocol.chips.pulse_count import PulseCountChip
from protocol.design.rules import Corner, Limit, Review, rating
from protocol.timing.pcc import PccSpec
from protocol.units import CELSIUS, FARAD, VOLT, Span

# 1.1 Absolute Maximum Ratings
VCC_RATING = rating(VOLT, 6.0)
EN_ABOVE_VCC_V = 0.3
JUNCTION_RATING = rating(CELSIUS, 150, minimum=-40)
THETA_JA = 60

# 1.2 Operating Conditions, 1.3 Electrical Parameters, 3.2 Thermal Protection
AMBIENT = Limit(CELSIUS, -40, 85, "operating")
MIN_VCC_V, MAX_VCC_V = 2.8, 5.5
VCC = Limit(VOLT, MIN_VCC_V, MAX_VCC_V, "operating")
MAX_QUIESCENT_A = 1e-3
MAX_SHUTDOWN_A = 2e-6
EN_LOW_V, EN_HIGH_V = 0.4, 1.4
SOFT_START_S = 33e-6
THERMAL_C = 160

# Table 2.1, from level 1
LEVELS_MA = (20.0, 17.0, 14.0, 12.0, 10.0, 8.6, 7.0, 6.0, 5.0, 4.2, 3.6, 3.0, 2.4, 1.8)

# 1.3.8 to 1.3.12, and 2.6 PCC Serial Digital Interface
LATCH_S = 500e-6
PCC = PccSpec(
    levels=len(LEVELS_MA),
    low=Span(0.3e-6, 75e-6),
    high=Span(50e-9, 75e-6),
    shutdown_s=500e-6,
    latch_s=LATCH_S,
)

# 4.2 External Components
C_IN = C_OUT = Limit(FARAD, minimum=2.2e-6)
C_PUMP = Limit(FARAD, 0.47e-6, 2.2e-6)
MAX_FORWARD_V = 4.7

_PUMP_GAIN = 2  # assumed: a single pump capacitor can only double
_TOLERANCE = 0.1  # assumed: the datasheet has none, and the levels are 14 % or more apart


class ZLED7012(PulseCountChip):
    family = "ZLED7012"
    variants = ("ZLED7012",)
    order_code = "ZI1R|KITE1"
    max_strings = 4
    logic_low_v = EN_LOW_V
    pcc = PCC
    matching = 0.009
    steps = tuple(ma / LEVELS_MA[0] for ma in LEVELS_MA)
    reset_action = "sends the level again from shutdown"
    settle_s = 2 * LATCH_S + SOFT_START_S
    dark_band = Band(0, MAX_SHUTDOWN_A, Basis.DATASHEET)
    remedies: ClassVar = {
        "no-current": "Look for an open LED, or a dip in the supply, which loses the level. "
        "Then recover: that {recovery}",
        "wrong-current": "Noise on EN/SET may have changed the level. Check that wire and the "
        "pump capacitor, then recover: that {recovery}",
        "leakage": "Look for EN/SET held high, or an LED that is fed from vin and not from Vout",
    }
    template = """\
pins = { en = "PIN" }
vin = "3.6 V"               # under 3.0 V, EN/SET needs a level shifter, and its `logic`
leds = { parallel = 4, vf = "3.2 V" }
# pull_down = "4.7k"        # once every output has one
"""

    def __init__(self, name: str, part: str, keys: Keys) -> None:
        super().__init__(name, part, keys, ("en",))
        self.leds = replace(self.leds, series=self.leds.series or 1)
        self.c_pump = keys.quantity("c_pump", FARAD)
        self.sinks_per_led = keys.count("sinks_per_led", self.max_strings) or 1
        self.full_scale_a = self.sinks_per_led * LEVELS_MA[0] / 1000
        if (sinks := self.sinks_per_led * self.leds.parallel) > self.max_strings:
            keys.refuse(
                "sinks_per_led", f"leds.parallel would need {sinks} sinks, and the chip has four"
            )

    def input(self, role: str) -> InputLimits | None:
        max_v = (self.vin.maximum if self.vin else MAX_VCC_V) + EN_ABOVE_VCC_V
        return InputLimits(EN_LOW_V, EN_HIGH_V, (-0.3, max_v)) if role == "en" else None

    def _band(self, share: float, frequency: float | None) -> Band | None:
        if (self.leds.typical_string_v or 0) > MAX_FORWARD_V:
            return None
        current_a = share * self.full_scale_a
        return Band.around(current_a, _TOLERANCE * current_a, Basis.ASSUMED)

    # ---- design rules ----

    def _review(self, review: Review, corner: Corner, frequency: float | None) -> None:
        vin = corner.vin
        review.vout_v = string_v = self.leds.string_v(corner.vf)
        review.check_key("supply", "vin", vin, VCC_RATING, VCC)
        review.check_key("ambient", "ambient", self.ambient, AMBIENT)
        en_rating = rating(VOLT, (vin or 0) + EN_ABOVE_VCC_V)
        enough = Limit(VOLT, minimum=self.logic_v - EN_ABOVE_VCC_V)
        review.check(
            "en-voltage",
            "EN/SET voltage",
            vin and self.logic_v,
            en_rating,
            remedy=f"The limit is VCC + {EN_ABOVE_VCC_V} V: raise vin to {enough.window}, "
            f"or fit a level shifter and set logic to {en_rating.window}",
            needs="vin",
        )
        review.check(
            "forward-voltage",
            "LED forward voltage",
            string_v,
            Limit(VOLT, maximum=MAX_FORWARD_V, name="specified"),
            remedy="Use one LED on each sink, with a lower forward voltage",
            needs="leds",
        )
        sure_w, loss_w = 0.0, None
        if vin and string_v:
            load_a = self.full_scale_a * self.leds.parallel
            review.input_a = _PUMP_GAIN * load_a + MAX_QUIESCENT_A
            sure_w = max(0, vin - string_v) * load_a
            loss_w = max(0, _PUMP_GAIN * vin - string_v) * load_a + vin * MAX_QUIESCENT_A
        review.check_junction(
            self.ambient,
            JUNCTION_RATING,
            sure_rise_c=THETA_JA * sure_w,
            rise_c=loss_w and THETA_JA * loss_w,
        )
        review.check_key("capacitor", "c_in", self.c_in, C_IN)
        review.check_key("capacitor", "c_out", self.c_out, C_OUT)
        review.check_key("capacitor", "c_pump", self.c_pump, C_PUMP)
        if self.c_pump and self.c_in:
            bypass = Limit(FARAD, maximum=self.c_in, name="c_in's")
            review.check_key("capacitor", "c_pump", self.c_pump, bypass)
        if self.leds.parallel * self.sinks_per_led < self.max_strings:
            review.unchecked.append("that D0 is used and the unused sinks are grounded")
