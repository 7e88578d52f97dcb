"""Torex XC9116: a boost converter that regulates 0.2 V across a sense resistor.

Source: the XC9116 series datasheet. Its sections are named beside the figures.
"""

from math import inf
from typing import ClassVar

from protocol.accuracy import Band, Basis
from protocol.board.toml_keys import Keys
from protocol.chips.base import Chip, InputLimits
from protocol.chips.xc9116_feedback import FB_V, MAX_CLIPPED, Feedback
from protocol.design.boost import Boost, PowerParts, Switch
from protocol.design.resistors import e96_near
from protocol.design.rules import Corner, Limit, Review, Severity, rating
from protocol.errors import InputError
from protocol.timing.pwm import PwmSpec
from protocol.units import AMPERE, CELSIUS, FARAD, HENRY, OHM, PERCENT, VOLT, show
from protocol.waveform import Dimming, Drive, Step

# Electrical Characteristics. Design rules use the worst cases, and the model the typical figures.
FB_TOLERANCE = 0.05
MAX_SUPPLY_A = 0.75e-3
MIN_VIN_V = 2.5
MAX_LEAKAGE_A = 1e-6
CE = InputLimits(0.2, 0.65, None)
VIN = Limit(VOLT, MIN_VIN_V, 6.0)
MAX_VIN = Limit(VOLT, maximum=VIN.maximum, name="specified", severity=Severity.ERROR)
SWITCHING_HZ, MIN_SWITCHING_HZ = 1e6, 0.8e6
MAX_DUTY, GUARANTEED_DUTY = 0.92, 0.86
LX_LIMIT_A, MIN_LX_LIMIT_A = 0.325, 0.225
INRUSH = Limit(AMPERE, minimum=0.425, name="start-up inrush's")  # the current limit, at its highest
LX_OVP_V, MIN_LX_OVP_V = 19, 18
D_TYPE_LX = Limit(VOLT, maximum=20, name="operating")
# By type: the efficiency, and the highest output voltage.
_TYPES = {"B": (0.86, 17.5), "D": (0.84, 19.5)}

# External Components, and the inductors of the typical performance graphs
INDUCTOR = Limit(HENRY, 10e-6, 22e-6)
C_IN = Limit(FARAD, minimum=4.7e-6)
C_OUT = Limit(FARAD, minimum=0.22e-6)
DIODE_RATING_V = 20
R_ZENER = Limit(OHM, minimum=100)  # R1, without which the Zener takes all of the LEDs' current
SWITCH = Switch(MIN_LX_LIMIT_A, GUARANTEED_DUTY, INDUCTOR)

# CE Pin Function, Application Information
STANDBY_S = 100e-6
PWM = PwmSpec(min_hz=100, max_hz=10e3)
LX_RATING_V = 22
LX_RATING = rating(VOLT, LX_RATING_V)
MAX_ZENER_V = 20
SIX_LED_VIN = Limit(VOLT, minimum=3.2, name="six-LED circuit's")
FLASH = Limit(AMPERE, maximum=65e-3, name="two-LED flash circuit's")
BACKLIGHT = Limit(AMPERE, maximum=40e-3, name="backlight circuits'")  # two legs of 20 mA

# Assumed, where the datasheet is silent
DIODE_V = 0.4
THETA_JA = 250
AMBIENT = Limit(CELSIUS, -40, 85, "assumed")
JUNCTION = Limit(CELSIUS, maximum=125, name="assumed")
SHORTEST_PULSE_S = 0.99 / SWITCHING_HZ  # one cycle, less a little for the adapter's rounding
_GLOW = 0.75  # of its forward voltage, at which an LED begins to glow
_MIN_LED_A = 1e-3
_FILTER_TIME_CONSTANTS = 5
_HOLD_S = 1e-3
_PULSE_ERROR_S = 5e-6  # what starting and stopping may add to each pulse on CE, or take from it
_LOGIC_TOLERANCE = 0.03

_OUTPUTS = {"ce": ("ce",), "step": ("ce", "step"), "fb-pwm": ("ce", "fb"), "fb-dc": ("ce",)}


class XC9116(Chip):
    family = "XC9116"
    variants = ("XC9116B02A", "XC9116D02A")
    order_code = "[MD]([RL]G?)?"
    max_strings = 8
    logic_low_v = CE.low_v
    reset_action = "takes CE low, which clears no latch: for that, switch VIN off and on yourself"
    dark_band = Band(0, MAX_LEAKAGE_A, Basis.DATASHEET)
    remedies: ClassVar = {
        "no-current": "Look for an open string, which latches the B type and can destroy the "
        "D type. Then recover: that {recovery}",
        "wrong-current": "Check r_led, and that the supply and the inductor can carry the load",
        "leakage": "The supply reaches the LEDs through the inductor and the diode: look for a "
        "shorted LED, lower the supply, or fit a transistor between the LEDs and FB",
    }
    template = """\
pins = { ce = "PIN" }       # add power = "..." for a load switch on VIN
SIZE# sets the full-scale current: CURRENT
frequency = "1 kHz"         # 100 Hz to 10 kHz
vin = "3.6 V"
leds = { series = 3, vf = "3.2 V" }
inductor = "22 uH"
# zener = "18 V"            # the D type needs one to survive an open string
# pull_down = "2.2k"        # once every output has one
"""

    def __init__(self, name: str, part: str, keys: Keys) -> None:
        self.dimming = keys.choice("dimming", _OUTPUTS)
        if keys.is_wrong("dimming"):
            keys.allows_unknown_keys = True
        super().__init__(name, part, keys, _OUTPUTS[self.dimming])
        self.signal = _OUTPUTS[self.dimming][-1]
        self.has_latch = part[6] == "B"
        self.efficiency, self._max_vout = _TYPES[part[6]]
        self.power_parts = PowerParts.read(keys)
        self.zener = keys.quantity("zener", VOLT)
        self.v_inductor = keys.quantity("v_inductor", VOLT)
        self._supply_key = "v_inductor" if self.v_inductor else "vin"
        self.resistor_keys = "r_led and r_led1" if self.dimming == "step" else "r_led"
        self.has_led_switch = keys.flag("led_switch")
        if self.dimming == "step":
            keys.get("r_led1")  # or it would be taken for a misspelled r_led
        self.r_led = keys.required("r_led", OHM, "10")
        self.full_scale_a = FB_V / self.r_led
        self.feedback: Feedback | None = None
        self._r_zener: float | None = None
        self._lead_s = _HOLD_S
        if self.dimming in ("ce", "fb-pwm"):
            self._read_pwm(keys, PWM, 1e3)
        if self.dimming == "step":
            self.r_led1 = keys.required("r_led1", OHM, "20")
            self.full_scale_a += FB_V / self.r_led1
            self.steps = (1.0, FB_V / self.r_led / self.full_scale_a)
        if self.dimming.startswith("fb"):
            self._read_feedback(keys)
        elif self.zener or not self.has_latch:
            self._r_zener = keys.quantity("r1", OHM)
        self.settle_s = 2 * self._lead_s
        self.is_chopped = self.pwm is not None  # slow PWM into FB passes its filter as ripple

    def _read_feedback(self, keys: Keys) -> None:
        self.feedback = feedback = Feedback.read(keys, self.logic_v, is_filtered=bool(self.pwm))
        self._r_zener, self.share_at_zero_v = feedback.r1, feedback.share(0)
        if self.pwm:
            self._lead_s = _FILTER_TIME_CONSTANTS * feedback.filter_s + 1 / PWM.min_hz
            self.duty_span = (feedback.volts(0) / self.logic_v, feedback.volts(1) / self.logic_v)
            self.min_share = self.floor_share = max(0, self.share(1))

    @classmethod
    def size_for(cls, current_a: float) -> tuple[str, float]:
        if breach := Limit(AMPERE, _MIN_LED_A, FLASH.maximum, "XC9116's").breach(current_a):
            raise InputError(f"a full scale of {breach}")
        r_led = e96_near(FB_V / current_a)
        return f'r_led = "{r_led:g}"', FB_V / r_led

    def volts(self, share: float) -> float | None:
        return self.feedback.volts(share) if self.feedback and not self.pwm else None

    def boost(self, vin: float, vout: float, switching_hz: float) -> Boost:
        return Boost(vin, vout, self.efficiency, switching_hz, DIODE_V, self.power_parts.inductor)

    def through_a(self, supply_v: float, string_v: float, is_step_on: bool = True) -> float:
        """The uncontrolled current through the inductor and the diode, or 0 if FB can regulate."""
        spare_v = supply_v - DIODE_V - string_v
        sense_ohm = FB_V / self.full_scale_a if is_step_on else self.r_led
        return spare_v / sense_ohm if spare_v > FB_V else 0

    def input(self, role: str) -> InputLimits | None:
        return CE if role == "ce" else None

    def _band(self, share: float, frequency: float | None) -> Band | None:
        error, basis = FB_TOLERANCE * share, Basis.DATASHEET
        if self.feedback:  # the reference's error does not shrink with the setting
            error = FB_TOLERANCE * self.feedback.share(0)
            if frequency:
                if self.feedback.clipped(self.duty(share), frequency) > MAX_CLIPPED:
                    return None
                error += _LOGIC_TOLERANCE * (self.feedback.share(0) - share)
                basis = Basis.ASSUMED
        elif frequency and share < 1:
            if share / frequency < SHORTEST_PULSE_S:
                return None
            error, basis = error + _PULSE_ERROR_S * frequency, Basis.ASSUMED
        return Band.around(share * self.full_scale_a, error * self.full_scale_a, basis)

    def remedy_for(self, kind: str) -> str:
        remedy = super().remedy_for(kind)
        if self.feedback and kind == "no-current":
            dark_share = show(FB_TOLERANCE * self.share_at_zero_v, PERCENT, 2)
            remedy += f". Below about {dark_share}, FB's tolerance can make a good chip dark too"
        return remedy

    # ---- Dimming Control ----

    def _dimming(self, share: float, frequency: float | None) -> Dimming:
        if self.pwm:
            return super()._dimming(share, frequency)
        return Drive(self.pins[self.signal], self.dimming == "fb-dc" or share == 1)

    def share_of(self, dimming: Dimming) -> float:
        share = super().share_of(dimming)
        return self.steps[-1] if self.dimming == "step" and not share else share

    def _light(self, dimming: Dimming) -> list[Step]:
        if self.signal == "ce":
            return [dimming]
        # Until the filter has charged, FB would ask for full current.
        return [dimming._replace(hold=self._lead_s), Drive(self.pins["ce"], True)]

    def _reset(self) -> list[Step]:
        return [Drive(self.pins[role], False, _HOLD_S) for role in _OUTPUTS[self.dimming]]

    # ---- design rules ----

    def _review(self, review: Review, corner: Corner, frequency: float | None) -> None:
        supply_v, string_v = self.v_inductor or corner.vin, self.leds.string_v(corner.vf)
        review.vout_v = vout = string_v and string_v + FB_V
        review.check_key("supply", "vin", corner.vin, MAX_VIN, VIN)
        if self.v_inductor:
            review.check_key("supply", "v_inductor", self.v_inductor, LX_RATING)
        review.check_key("ambient", "ambient", self.ambient, AMBIENT)
        if supply_v and string_v:
            self._review_headroom(review, supply_v, string_v)
        else:
            review.unchecked.append("The supply against the string (needs vin, leds)")
        self._review_converter(review, supply_v, string_v)
        self._review_output(review, vout)
        self._review_legs(review, supply_v)
        self._review_parts(review)
        if self.zener or not self.has_latch:
            self._review_zener(review, string_v)
        if self.feedback:
            self.feedback.review(review, self.r_led, frequency)

    def _review_headroom(self, review: Review, supply_v: float, string_v: float) -> None:
        """The inductor and the diode join the supply to the LEDs, whatever CE does."""
        supply = f"{self._supply_key} of {show(supply_v, VOLT)}"
        string = f"the string's {show(string_v, VOLT)}"
        max_v = string_v if self.has_led_switch else _GLOW * string_v
        key = self._supply_key if max_v >= MIN_VIN_V else "v_inductor"  # VIN cannot go so low
        remedy = f"Add LEDs in series, or change {key} to {Limit(VOLT, maximum=max_v).window}"
        severity = Severity.WARNING
        if through_a := self.through_a(supply_v, string_v):
            severity = Severity.ERROR
            cause = f"{supply} drives {show(through_a, AMPERE)} through the diode and {string}"
            cause += ", and the chip cannot control it"
        elif supply_v > string_v + FB_V:
            cause = f"{supply} is above {string}, and a boost cannot step down"
        elif supply_v > max_v and not self.has_led_switch:
            cause = f"{supply} is so near {string} that the LEDs may glow while off"
            remedy += ", or fit a transistor between the LEDs and FB and set led_switch = true"
        else:
            return
        review.report("step-up", cause, remedy, severity, self._supply_key, supply_v / string_v)

    def _review_converter(
        self, review: Review, supply_v: float | None, string_v: float | None
    ) -> None:
        legs, rise_c = self.leds.parallel, None
        load_a = (review.full_scale_max_a or self.full_scale_a) * legs
        boost = None
        if supply_v and string_v:
            if through_a := self.through_a(supply_v, string_v):  # so it does not switch at all
                review.full_scale_max_a, review.basis = max(through_a, load_a / legs), None
                review.input_a = review.peak_inductor_a = through_a * legs
                review.vout_v = supply_v - DIODE_V
                return
            boost = self.boost(supply_v, string_v + FB_V, MIN_SWITCHING_HZ)
            rise_c = THETA_JA * boost.loss_w(load_a)
        SWITCH.review(review, boost, load_a, supply=self._supply_key, resistor=self.resistor_keys)
        if review.input_a:
            review.input_a += MAX_SUPPLY_A
        review.check_junction(self.ambient, JUNCTION, sure_rise_c=0, rise_c=rise_c)

    def _review_output(self, review: Review, vout: float | None) -> None:
        fewer = "Use fewer LEDs in series"
        in_range = Limit(VOLT, maximum=self._max_vout, name="specified")
        review.check("vout", "Output voltage", vout, in_range, remedy=fewer, needs="leds")
        if vout is None:
            return
        if LX_RATING.excess(vout):  # even with a diode that drops nothing
            review.check("lx-voltage", "Lx voltage", vout, LX_RATING, remedy=fewer)
        elif not self.has_latch:
            review.check("lx-voltage", "Lx voltage", vout + DIODE_V, D_TYPE_LX, remedy=fewer)
        # LED Open-circuit Protection: four LEDs of 4.45 V, which give 18 V, are already too much.
        if self.has_latch and round(vout, 6) >= MIN_LX_OVP_V:
            cause = (
                f"Output voltage of {show(vout, VOLT)} reaches the over-voltage latch's "
                f"worst-case threshold of {MIN_LX_OVP_V} V"
            )
            review.report("lx-ovp", cause, fewer, excess=vout)

    def _review_legs(self, review: Review, supply_v: float | None) -> None:
        series, legs = self.leds.series, self.leds.parallel
        limit = FLASH if series is None or series <= 2 else BACKLIGHT
        each = Limit(AMPERE, maximum=limit.maximum / legs)
        remedy = f"Change {self.resistor_keys} for a full scale of {each.window}"
        review.check("flash", "Total LED current", self.full_scale_a * legs, limit, remedy=remedy)
        if legs == 1:
            return
        review.unchecked.append("that the legs share the current, since FB senses only one")
        if legs > 2 or (series or 0) > 3:
            cause = "The LEDs are more than the specified 2 legs of 3"
            review.report("six-led", cause, "Use fewer LEDs, or a second driver")
        elif series == 3:
            review.check_key("six-led", self._supply_key, supply_v, SIX_LED_VIN)

    def _review_parts(self, review: Review) -> None:
        open_v = self.zener + FB_V if self.zener else LX_RATING_V
        open_string = Limit(VOLT, minimum=min(open_v, LX_RATING_V), name="open-string")
        # The recommended diode survives a brief peak. The datasheet's caution is about four LEDs.
        is_gentle = (self.leds.series or 0) < 4 and open_v > DIODE_RATING_V
        diode = Limit(VOLT, minimum=DIODE_RATING_V) if is_gentle else open_string
        limit_a = INRUSH.minimum if review.switching_duty else None
        self.power_parts.review(
            review, limit_a, inductor=(INRUSH,), diode=(diode,), c_out=(open_string,)
        )
        review.check_key("inductor", "inductor", self.power_parts.inductor, INDUCTOR)
        review.check_key("capacitor", "c_in", self.c_in, C_IN)
        review.check_key("capacitor", "c_out", self.c_out, C_OUT)

    def _review_zener(self, review: Review, string_v: float | None) -> None:
        window = Limit(VOLT, string_v or -inf, MAX_ZENER_V, "allowed")
        highest_v = self.leds.string_v(self.leds.vf.maximum if self.leds.vf else None) or -inf
        remedy = f"Fit a zener of {Limit(VOLT, highest_v, MAX_ZENER_V).window}"
        if highest_v > MAX_ZENER_V:
            remedy = f"Use fewer LEDs in series, and a zener of {MAX_ZENER_V} V"
        if self.zener is None:
            cause = f"With no Zener, an open string takes Lx past its rating of {LX_RATING_V} V"
            review.report("zener", cause, remedy)
            return
        review.check("zener", "zener", self.zener, window, remedy=remedy)
        review.check_key("zener", "r1", self._r_zener, R_ZENER)
        if string_v is None:
            review.unchecked.append("zener against the string (needs leds)")
