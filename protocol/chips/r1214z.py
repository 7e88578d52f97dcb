"""Ricoh R1214Z: a boost converter with two current sinks, a CE pin and a PWM pin.

Source: datasheet EA-327-170919. Its sections are named beside the figures.
"""

from typing import ClassVar

from protocol.accuracy import Band, Basis
from protocol.board.toml_keys import Keys
from protocol.chips.base import Chip, InputLimits
from protocol.design.boost import Boost, PowerParts, Switch
from protocol.design.resistors import e96_near
from protocol.design.rules import Corner, Limit, Review, rating
from protocol.errors import InputError
from protocol.timing.pwm import PwmSpec
from protocol.units import AMPERE, CELSIUS, FARAD, HENRY, HERTZ, OHM, VOLT, WATT, show
from protocol.waveform import Dimming, Drive, Pwm, Step

# Absolute Maximum Ratings, Power Dissipation
PIN_RATING = rating(VOLT, 6.5)  # of VIN, CE and PWM
LX_RATING = rating(VOLT, 41.5)
JUNCTION_RATING = rating(CELSIUS, 125, minimum=-40)
MAX_DISSIPATION_W = 1.19
THETA_JA = 84

# Recommended Operating Conditions
VIN = Limit(VOLT, 2.7, 5.5)
AMBIENT = Limit(CELSIUS, -40, 85)

# Electrical Characteristics. Design rules use the worst cases, and the model the typical figures.
UVLO_V, UVLO_RELEASE_V = 2.4, 2.5
UVLO_RELEASE = Limit(VOLT, minimum=2.65, name="under-voltage lockout's worst-case")
SUPPLY_A = 0.5e-3
LX_OHM = 0.25
THERMAL_C, THERMAL_RELEASE_C = 150, 125
LX_LIMIT_A, MIN_LX_LIMIT_A = 1.9, 1.3
LX_OVP_V, MIN_LX_OVP_V, MAX_LX_OVP_V = 35, 29, 41
LED_OVP_V, MIN_LED_OVP_V = 4.5, 4.3
LED_PIN = Limit(VOLT, maximum=MIN_LED_OVP_V, name="over-voltage latch's worst-case")
OPEN_STRING = Limit(VOLT, minimum=MAX_LX_OVP_V, name="open-string")
MAX_LED_A = 40e-3
SOFT_START_S = 15e-3
MAX_LEAKAGE_A = 3e-6
CE = InputLimits(0.4, 1.5, (-0.3, 6.5))  # PWM has the same rating; its thresholds are assumed
# By the variant's second digit: the typical and minimum oscillator frequency, the typical and
# guaranteed maximum duty, and C2.
_OSCILLATORS = {"1": (450e3, 400e3, 0.96, 0.92, 2.2e-6), "2": (750e3, 675e3, 0.94, 0.91, 1e-6)}
# By its letter: the LED pins' voltage, the current's tolerance and matching, and VFM or not.
_SINKS = {
    "A": (0.32, 0.02, 0.01, True),
    "B": (0.32, 0.02, 0.01, False),
    "C": (0.6, 0.015, 0.005, True),
    "D": (0.6, 0.015, 0.005, False),
}

# Theory of Operation
SOFT_START_FLOOR_A = 1.5e-3
STANDBY_S = 50e-3
PWM = PwmSpec(min_hz=200, max_hz=300e3, min_duty=0.004)
QUIET_HZ = 20e3
RECOMMENDED_HZ = Limit(HERTZ, maximum=100e3)
MIN_C3_F = 2.2e-6
ISET_A, ISET_OHM = 0.0466, 40e3
TESTED_R_ISET, TESTED_C4 = 30.1e3, 1e-6
R_ISET = Limit(OHM, minimum=19e3)
MIN_LED_A = 15e-3  # the current at the minimum R_ISET
DIODE_V = 0.8

# Cautions in Selecting External Components
EFFICIENCY = 1 / 1.25
INDUCTOR = Limit(HENRY, 10e-6, 22e-6)
C_IN = Limit(FARAD, minimum=4.7e-6)
C4 = Limit(FARAD, 0.1e-6, 1e-6)
# A ceramic capacitor loses most of its value near its rating.
C_OUT_RATING = Limit(VOLT, minimum=50)

# Assumed, where the datasheet is silent
_CE_HOLD_S = 1e-3
_DIM_ERROR = 1e-3  # the extra error at the dimmest setting, as a share of full scale
_C3_TIME_CONSTANTS = 8  # to settle within _DIM_ERROR, from the brightest to the dimmest setting


def _full_scale_a(r_iset: float) -> float:
    return ISET_A * r_iset / (ISET_OHM + r_iset)


def _r_iset(full_scale_a: float) -> float:
    return ISET_OHM * full_scale_a / (ISET_A - full_scale_a)


class R1214Z(Chip):
    family = "R1214Z"
    variants = tuple(f"R1214Z{code}" for code in ("221A", "211A", "211B", "211C", "221C", "211D"))
    order_code = "E2F?"
    max_strings = 2
    logic_low_v = CE.low_v
    signal = "pwm"
    min_share = PWM.min_duty
    reset_action = "takes CE low"
    dark_band = Band(0, MAX_LEAKAGE_A, Basis.DATASHEET)
    remedies: ClassVar = {
        "no-current": "Look for an open string, which latches the chip off, or a supply under "
        f"{VIN.minimum} V. Then recover: that {{recovery}}",
        "wrong-current": "Check r_iset, and that the supply does not sag under the load",
        "leakage": "Look for a short from an LED pin to ground, or for CE and PWM held high",
    }
    template = """\
pins = { pwm = "PIN", ce = "PIN" }
SIZE# sets the full-scale current: CURRENT a string
frequency = "20 kHz"        # 200 Hz to 300 kHz
vin = "3.6 V"
leds = { series = 8, parallel = 2, vf = "2.8 V" }
inductor = "10 uH"
# sequence = "ce-first"     # keep CE high, and switch with PWM alone
# c3 = "2.2 uF"             # on ISET; needed below 20 kHz
# pull_down = "4.7k"        # once every output has one
"""

    def __init__(self, name: str, part: str, keys: Keys) -> None:
        super().__init__(name, part, keys, ("ce", "pwm"))
        self.r_iset = keys.required("r_iset", OHM, "30.1k")
        self.full_scale_a = _full_scale_a(self.r_iset)
        self._read_pwm(keys, PWM, QUIET_HZ)
        self.ce_first = keys.choice("sequence", ("pwm-first", "ce-first")) == "ce-first"
        self.power_parts = PowerParts.read(keys)
        self.c3 = keys.quantity("c3", FARAD)
        self.c4 = keys.quantity("c4", FARAD)
        (
            self.switching_hz,
            self._min_switching_hz,
            self.max_duty,
            guaranteed_duty,
            self._min_c_out,
        ) = _OSCILLATORS[part[-3]]
        self._switch = Switch(MIN_LX_LIMIT_A, guaranteed_duty, INDUCTOR)
        self.sink_v, self._tolerance, self.matching, self.has_vfm = _SINKS[part[-1]]
        iset_ohm = ISET_OHM * self.r_iset / (ISET_OHM + self.r_iset)
        self.settle_s = STANDBY_S + _C3_TIME_CONSTANTS * iset_ohm * (self.c3 or 0)
        self.is_chopped = self.c3 is None

    @classmethod
    def size_for(cls, current_a: float) -> tuple[str, float]:
        if breach := Limit(AMPERE, MIN_LED_A, MAX_LED_A, "R1214Z's").breach(current_a):
            raise InputError(f"a full scale of {breach}")
        r_iset = e96_near(_r_iset(current_a))
        return f'r_iset = "{r_iset / 1e3:g}k"', _full_scale_a(r_iset)

    def boost(self, vin: float, vout: float, switching_hz: float) -> Boost:
        return Boost(vin, vout, EFFICIENCY, switching_hz, DIODE_V, self.power_parts.inductor)

    def input(self, role: str) -> InputLimits | None:
        return CE if role in ("ce", "pwm") else None

    @property
    def start_s(self) -> float:
        return self.settle_s - STANDBY_S + SOFT_START_S

    def _band(self, share: float, frequency: float | None) -> Band:
        error = self._tolerance * share + _DIM_ERROR * (1 - share)
        is_tested = share == 1 and self.r_iset == TESTED_R_ISET
        basis = Basis.DATASHEET if is_tested else Basis.ASSUMED
        return Band.around(share * self.full_scale_a, error * self.full_scale_a, basis)

    # ---- Input Signal Sequencing ----

    def _light(self, dimming: Dimming) -> list[Step]:
        enable = Drive(self.pins["ce"], True, _CE_HOLD_S)
        if self.ce_first:
            return [enable, dimming]
        # Run PWM for two periods first, or the chip could take the first pulse for 100 % duty.
        lead = 2 / dimming.frequency if isinstance(dimming, Pwm) else _CE_HOLD_S
        return [dimming._replace(hold=lead), enable]

    def _darken(self) -> list[Step]:
        return [Drive(self.pins["pwm"], False)] if self.ce_first else self._reset()

    def _reset(self) -> list[Step]:
        return [Drive(self.pins[role], False, _CE_HOLD_S) for role in ("ce", "pwm")]

    # ---- design rules ----

    def _review(self, review: Review, corner: Corner, frequency: float | None) -> None:
        review.check_key("supply", "vin", corner.vin, PIN_RATING, UVLO_RELEASE, VIN)
        review.check_key("logic", "logic", self.logic_v, PIN_RATING)
        review.check_key("ambient", "ambient", self.ambient, AMBIENT)
        review.check_key("r-iset", "r_iset", self.r_iset, R_ISET)
        maximum = Limit(OHM, maximum=_r_iset(MAX_LED_A))
        review.check(
            "led-current",
            "Full-scale current",
            self.full_scale_a,
            Limit(AMPERE, maximum=MAX_LED_A, name="guaranteed"),
            remedy=f"Change r_iset to {maximum.window}",
        )
        self._review_strings(review, corner)
        self._review_converter(review, corner)
        self._review_frequency(review, frequency or QUIET_HZ)
        review.check_key("capacitor", "c_in", self.c_in, C_IN)
        review.check_key("capacitor", "c_out", self.c_out, Limit(FARAD, minimum=self._min_c_out))
        review.check_key("capacitor", "c4", self.c4, C4)
        if (self.c4, self.r_iset) != (TESTED_C4, TESTED_R_ISET):
            review.unchecked.append("dimming down to 0.4 % (given for c4 of 1 uF, r_iset of 30.1k)")
        if self.leds.parallel == 1:
            review.unchecked.append("that the unused LED pin is grounded")

    def _review_strings(self, review: Review, corner: Corner) -> None:
        leds, string_v = self.leds, self.leds.string_v(corner.vf)
        review.vout_v = string_v and string_v + self.sink_v
        review.check(
            "lx-ovp",
            "Lx voltage",
            review.vout_v and review.vout_v + DIODE_V,
            LX_RATING,
            Limit(VOLT, maximum=MIN_LX_OVP_V, name="over-voltage latch's worst-case"),
            remedy="Use fewer LEDs in series",
            needs="leds",
        )
        review.check(
            "step-up",
            "Output voltage",
            corner.vin and review.vout_v,
            Limit(VOLT, minimum=corner.vin or 0, name="supply's"),
            remedy="A boost cannot step down: add LEDs in series",
            needs="vin, leds",
        )
        review.check(
            "led-ovp",
            "LED pin voltage",
            corner.vin - string_v if corner.vin and string_v else None,
            LED_PIN,
            remedy="Add LEDs in series",
            needs="vin, leds",
        )
        if leds.parallel > 1 and leds.series and leds.vf:
            spread = Limit(VOLT, maximum=(MIN_LED_OVP_V - self.sink_v) / leds.series)
            review.check(
                "led-ovp",
                "With a string at each end of leds.vf, an LED pin voltage",
                self.sink_v + leds.series * (leds.vf.maximum - leds.vf.minimum),
                LED_PIN,
                remedy=f"Use LEDs whose forward voltages differ by {spread.window}",
            )

    def _review_converter(self, review: Review, corner: Corner) -> None:
        load_a = (review.full_scale_max_a or self.full_scale_a) * self.leds.parallel
        boost, sure_w, loss_w = None, self.sink_v * load_a, None
        if corner.vin and review.vout_v:
            boost = self.boost(corner.vin, review.vout_v, self._min_switching_hz)
            loss_w = boost.loss_w(load_a) + sure_w
            sure_w = min(loss_w, sure_w + boost.input_a(load_a) ** 2 * LX_OHM * boost.duty(load_a))
        self._switch.review(review, boost, load_a, supply="vin", resistor="r_iset")
        review.check_key("inductor", "inductor", self.power_parts.inductor, INDUCTOR)
        self.power_parts.review(review, diode=(OPEN_STRING,), c_out=(OPEN_STRING, C_OUT_RATING))
        if review.input_a:
            review.input_a += SUPPLY_A
        review.check(
            "dissipation",
            "Estimated dissipation",
            loss_w,
            Limit(WATT, maximum=MAX_DISSIPATION_W, name="absolute"),
            remedy="Fit a smaller r_iset",
            needs="vin, leds",
        )
        review.check_junction(
            self.ambient,
            JUNCTION_RATING,
            sure_rise_c=THETA_JA * sure_w,
            rise_c=loss_w and THETA_JA * loss_w,
        )

    def _review_frequency(self, review: Review, frequency: float) -> None:
        if frequency < QUIET_HZ and (self.c3 or 0) < MIN_C3_F:
            review.report(
                "audible",
                f"PWM at {show(frequency, HERTZ, 5)} is below {show(QUIET_HZ, HERTZ)}, "
                "so the inductor may be audible",
                f"Raise frequency to {show(QUIET_HZ, HERTZ)}, "
                f"or fit C3 of {show(MIN_C3_F, FARAD)} or more on ISET",
            )
        review.check_key("frequency", "frequency", frequency, RECOMMENDED_HZ)
