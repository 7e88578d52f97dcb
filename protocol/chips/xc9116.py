"""Torex XC9116: a boost converter that holds 0.2 V across a sense resistor.

Source: the XC9116 series datasheet. Its sections are named beside the figures.
"""

from typing import ClassVar

from protocol.accuracy import Band, Basis
from protocol.boost import Boost, PowerStage
from protocol.chip import Chip, Input
from protocol.errors import InputError
from protocol.pins import LOGIC_HIGH_V
from protocol.rules import Limit, Review, rating
from protocol.table import Table
from protocol.timing.pwm import PwmSpec
from protocol.units import AMPERE, CELSIUS, FARAD, HENRY, OHM, PERCENT, VOLT, show
from protocol.waveform import Dimming, Drive, Step

# Electrical Characteristics. Design rules use the worst cases, and the model the typical figures.
FB_V, MOST_FB_V = 0.2, 0.21
LEAST_VIN_V = 2.5
MOST_LEAKAGE_A = 1e-6
CE = Input(0.2, 0.65, None)
VIN = Limit(VOLT, LEAST_VIN_V, 6.0)
SWITCHING_HZ, LEAST_SWITCHING_HZ = 1e6, 0.8e6
MAX_DUTY, LEAST_MAX_DUTY = 0.92, 0.86
LX_LIMIT_A, LEAST_LX_LIMIT_A = 0.325, 0.225
LX_OVP_V, LEAST_LX_OVP_V, MOST_LX_OVP_V = 19, 18, 22
D_TYPE_LX = Limit(VOLT, most=20, name="operating")
# By type: the efficiency, and the highest output voltage.
_TYPES = {"B": (0.86, 17.5), "D": (0.84, 19.5)}

# External Components, and the inductors of the typical performance graphs
INDUCTOR = Limit(HENRY, 10e-6, 22e-6)
C_IN = Limit(FARAD, least=4.7e-6)
C_OUT = Limit(FARAD, least=0.22e-6)

# CE Pin Function, Application Information
STANDBY_S = 100e-6
PWM = PwmSpec(least_hz=100, most_hz=10e3)
LX_RATING_V = 22
MOST_ZENER_V = 20
SIX_LED_VIN = Limit(VOLT, least=3.2, name="six-LED circuit's")
FLASH = Limit(AMPERE, most=65e-3, name="two-LED flash circuit's")
BACKLIGHT = Limit(AMPERE, most=40e-3, name="backlight circuits'")  # two legs of 20 mA

# Assumed, where the datasheet is silent
DIODE_V = 0.4
THETA_JA = 250
AMBIENT = Limit(CELSIUS, -40, 85, "assumed")
JUNCTION = Limit(CELSIUS, most=125, name="assumed")
_R1_OVER_R_LED = 100
_RIPPLE = Limit(PERCENT, most=0.1, name="assumed")  # of full scale
_AT_ZERO_VOLTS = Limit(PERCENT, most=1.25, name="assumed")
_FILTER_TIME_CONSTANTS = 5
_HOLD_S = 1e-3
_PULSE_ERROR_S = 5e-6  # what starting and stopping may add to each pulse on CE, or take from it
_LOGIC_TOLERANCE = 0.03

_OUTPUTS = {"ce": ("ce",), "step": ("ce", "step"), "fb-pwm": ("ce", "fb"), "fb-dc": ("ce",)}


class XC9116(Chip):
    family = "XC9116"
    variants = ("XC9116B02A", "XC9116D02A")
    order_code = "[MD]([RL]G?)?"
    most_strings = 8
    logic_low_v = 0.2
    reset_action = "takes CE low, which clears no latch: for that, switch VIN off and on yourself"
    dark_band = Band(0, MOST_LEAKAGE_A, Basis.DATASHEET)
    suspects: ClassVar = {
        "no-current": "Look for an open string, which latches the B type and can destroy the "
        "D type. Then recover: that {recovery}",
        "wrong-current": "Check r_led, and that the supply and the inductor can carry the load",
        "leakage": "The supply reaches the LEDs through the inductor and the diode: look for a "
        "shorted LED, lower the supply, or fit a transistor between the LEDs and FB",
    }
    template = """\
pins = { ce = "PIN" }       # add power = "..." for a load switch on VIN
r_led = "10"                # sets the full-scale current: 0.2 V / r_led
frequency = "1 kHz"         # 100 Hz to 10 kHz
vin = "3.6 V"
leds = { series = 3, vf = "3.2 V" }
inductor = "22 uH"
# zener = "18 V"            # the D type needs one to survive an open string
# pull_down = "2.2k"        # once every output has one
"""

    def __init__(self, name: str, part: str, table: Table) -> None:
        self.dimming = table.choice("dimming", _OUTPUTS)
        if table.is_wrong("dimming"):
            table.doubt_keys()
        super().__init__(name, part, table, _OUTPUTS[self.dimming])
        self.signal = _OUTPUTS[self.dimming][-1]
        self.has_latch = part[6] == "B"
        self.efficiency, self._most_vout = _TYPES[part[6]]
        self.stage = PowerStage.read(table)
        self.zener = table.quantity("zener", VOLT)
        self.v_inductor = table.quantity("v_inductor", VOLT)
        self.r_led = table.required("r_led", OHM, "10")
        self.full_scale_a = FB_V / self.r_led
        self._settle_s = _HOLD_S
        if self.dimming in ("ce", "fb-pwm"):
            self._read_pwm(table, PWM, 1e3)
        if self.dimming == "step":
            self.r_led1 = table.required("r_led1", OHM, "20")
            self.full_scale_a += FB_V / self.r_led1
            self.steps = (1.0, FB_V / self.r_led / self.full_scale_a)
        elif self.dimming != "ce":
            self._read_feedback(table)
        self.settle_s = 2 * self._settle_s
        self.is_chopped = self.dimming == "ce"

    def _read_feedback(self, table: Table) -> None:
        """Using DC Voltage: I = (VREF - R1 / R2 (VDC - VREF)) / RLED."""
        self.r1, r2 = table.required("r1", OHM, "10k"), table.required("r2", OHM, "100k")
        r3 = table.required("r3", OHM, "10k") if self.dimming == "fb-pwm" else 0
        self.fb_gain = self.r1 / (r2 + r3)  # to direct current, the filter's R3 is more of R2
        self._dark_v = FB_V + FB_V / self.fb_gain
        if self.dimming == "fb-pwm":
            self._filter_s = table.required("c1", FARAD, "0.1 uF") * r2 * r3 / (r2 + r3)
            if self._filter_s > 1:
                with table.checking("c1"):
                    raise InputError("the filter takes over a second to settle")
            self._settle_s = _FILTER_TIME_CONSTANTS * self._filter_s + 1 / PWM.least_hz
            self.duty_span = (self._dark_v / LOGIC_HIGH_V, FB_V / LOGIC_HIGH_V)
            self.least_share = self.floor_share = max(0, self.share(1))

    def volts(self, share: float) -> float | None:
        return self._dark_v + (FB_V - self._dark_v) * share if self.dimming == "fb-dc" else None

    def input(self, role: str) -> Input | None:
        return CE if role == "ce" else None

    def _band(self, share: float, frequency: float | None) -> Band | None:
        error, basis = (MOST_FB_V / FB_V - 1) * share, Basis.DATASHEET
        if self.dimming.startswith("fb"):  # the reference's error does not shrink with the setting
            error = (MOST_FB_V / FB_V - 1) * (1 + self.fb_gain)
        if self.dimming == "fb-pwm":
            error += _LOGIC_TOLERANCE * (1 + self.fb_gain - share)
            basis = Basis.ASSUMED
        elif frequency and share < 1:
            if share / frequency < 1 / LEAST_SWITCHING_HZ:
                return None
            error, basis = error + _PULSE_ERROR_S * frequency, Basis.ASSUMED
        return Band.around(share * self.full_scale_a, error * self.full_scale_a, basis)

    # ---- Dimming Control ----

    def _dimming(self, share: float, frequency: float | None) -> Dimming:
        if self.pwm:
            return super()._dimming(share, frequency)
        return Drive(self.pins[self.signal], self.dimming == "fb-dc" or share == 1)

    def _light(self, dimming: Dimming) -> list[Step]:
        if self.signal == "ce":
            return [dimming]
        # Until the filter has charged, FB would ask for full current.
        return [dimming._replace(hold=self._settle_s), Drive(self.pins["ce"], True)]

    def _reset(self) -> list[Step]:
        return [Drive(self.pins[role], False, _HOLD_S) for role in _OUTPUTS[self.dimming]]

    # ---- design rules ----

    def review(self, frequency: float | None) -> Review:
        review = Review(self.name, self.full_scale_a)
        # VIN reaches Lx through the inductor, and Lx has the one rating that the datasheet gives.
        lx_rating = rating(VOLT, LX_RATING_V)
        review.check("supply", "vin", self.vin, lx_rating, VIN, remedy="Change the supply")
        if self.v_inductor:
            review.check("supply", "v_inductor", self.v_inductor, lx_rating, remedy="Lower it")
        review.check("ambient", "ambient", self.ambient, AMBIENT, remedy="Test inside that range")
        self._review_converter(review)
        self._review_output(review, lx_rating)
        self._review_leds(review)
        if self.zener or not self.has_latch:
            self._review_zener(review)
        review.check_capacitor("c_in", self.c_in, C_IN)
        review.check_capacitor("c_out", self.c_out, C_OUT)
        if self.dimming.startswith("fb"):
            self._review_feedback(review, frequency)
        return review

    def _review_feedback(self, review: Review, frequency: float | None) -> None:
        least = Limit(OHM, least=_R1_OVER_R_LED * self.r_led, name="dimming formula's")
        review.check("feedback", "r1", self.r1, least, remedy="Scale up r1 and r2 together")
        review.check(
            "feedback",
            "With 0 V applied, a current",
            1 + self.fb_gain,
            _AT_ZERO_VOLTS,
            remedy="Fit a larger r2",
        )
        if frequency:
            ripple_v = min(1, 1 / (4 * frequency * self._filter_s)) * LOGIC_HIGH_V  # at 50 % duty
            review.check(
                "ripple",
                "Current ripple",
                ripple_v * self.fb_gain / FB_V,
                _RIPPLE,
                remedy="Low settings will be too bright: raise the frequency, or fit a larger c1",
            )

    def _review_converter(self, review: Review) -> None:
        supply_v, boost = self.v_inductor or self.vin, None
        load_a = self.full_scale_a * MOST_FB_V / FB_V * self.leds.parallel
        if self.leds.string_v is not None:
            review.vout_v = self.leds.string_v + FB_V
            if supply_v is not None:
                boost = Boost(supply_v, review.vout_v, self.efficiency, LEAST_SWITCHING_HZ, DIODE_V)
                review.junction_c = self.ambient + THETA_JA * boost.loss_w(load_a)
        self.stage.review(
            review,
            boost,
            load_a,
            inductors=INDUCTOR,
            least_limit_a=LEAST_LX_LIMIT_A,
            least_max_duty=LEAST_MAX_DUTY,
            highest_v=MOST_LX_OVP_V if self.has_latch else self.zener or review.vout_v,
        )
        review.check_junction(
            self.ambient, JUNCTION, "Lower the LED current or the ambient temperature"
        )

    def _review_output(self, review: Review, lx_rating: Limit) -> None:
        vout, fewer = review.vout_v, "Use fewer LEDs in series"
        in_range = Limit(VOLT, most=self._most_vout, name="specified")
        review.check("vout", "Output voltage", vout, in_range, remedy=fewer, needs="leds")
        limits = [lx_rating] if self.has_latch else [lx_rating, D_TYPE_LX]
        lx_v = vout and vout + DIODE_V
        review.check("lx-voltage", "Lx voltage", lx_v, *limits, remedy=fewer, needs="leds")
        # LED Open-circuit Protection: four LEDs of 4.45 V, which give 18 V, are already too much.
        if self.has_latch and vout and round(vout, 6) >= LEAST_LX_OVP_V:
            cause = (
                f"Output voltage of {show(vout, VOLT)} reaches the over-voltage latch's "
                f"worst-case threshold of {LEAST_LX_OVP_V} V"
            )
            review.report("lx-ovp", cause, fewer)

    def _review_leds(self, review: Review) -> None:
        series, legs = self.leds.series, self.leds.parallel
        review.check(
            "flash",
            "Total LED current",
            self.full_scale_a * legs,
            FLASH if series is None or series <= 2 else BACKLIGHT,
            remedy="Fit a larger r_led; only two LEDs may take a flash current",
        )
        if series is None or legs == 1:
            return
        if legs > 2 or series > 3:
            cause = f"{legs} legs of {series} LEDs are more than the specified 2 legs of 3"
            review.report("six-led", cause, "Use fewer LEDs, or a second driver")
        elif series == 3:
            supply_v = self.v_inductor or self.vin
            review.check("six-led", "Supply", supply_v, SIX_LED_VIN, remedy="Raise it", needs="vin")

    def _review_zener(self, review: Review) -> None:
        remedy = f"Fit a Zener between the LED string's voltage and {MOST_ZENER_V} V"
        if self.zener is None:
            cause = f"With no Zener, an open string takes Lx past its rating of {LX_RATING_V} V"
            review.report("zener", cause, remedy)
            return
        window = Limit(VOLT, self.leds.string_v, MOST_ZENER_V, "allowed")
        review.check("zener", "zener", self.zener, window, remedy=remedy)
        if self.leds.string_v is None:
            review.unchecked.append("zener against the string (needs leds)")
