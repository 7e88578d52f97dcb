"""The design check. Each limit is tried from both sides."""

import pytest

from protocol.wiring import conflicts, review_channel
from tests.boards import FB_PWM, R1214Z, XC9116, ZLED7012, board, chip, leds

XC9116D = XC9116 | {"part": "XC9116D02A", "zener": "18 V"}
R1214Z211 = R1214Z | {"part": "R1214Z211A"}
FLASH = XC9116 | {"leds": leds(2, 3.2)}
SIX = XC9116 | {"leds": leds(3, 3.2, 2)}


def review(keys, **changes):
    wired = board(led=keys | changes)
    return review_channel(wired, wired.channels["led"], wired.channels["led"].frequency)


@pytest.mark.parametrize(
    ("keys", "key", "inside", "outside", "kind", "severity"),
    [
        (R1214Z, "vin", 2.7, 2.69, "supply", "warning"),
        (R1214Z, "vin", 5.5, 5.51, "supply", "warning"),
        (R1214Z, "vin", 6.5, 6.51, "supply", "error"),
        (R1214Z, "ambient", 85, 86, "ambient", "warning"),
        (R1214Z, "ambient", -40, -41, "ambient", "warning"),
        (R1214Z, "ambient", 104, 105, "junction", "error"),
        (R1214Z, "r_iset", "19k", "18.9k", "r-iset", "warning"),
        (R1214Z, "r_iset", "242k", "243k", "led-current", "warning"),
        (R1214Z, "leds", leds(9, 3.09), leds(9, 3.1), "lx-ovp", "warning"),
        (R1214Z, "leds", leds(12, 3.36), leds(12, 3.37), "lx-ovp", "error"),
        (R1214Z, "leds", leds(2, 2.8), leds(1, 2.8), "step-up", "warning"),
        (R1214Z, "inductor", "10u", "9.9u", "inductor", "warning"),
        (R1214Z, "inductor", "22u", "23u", "inductor", "warning"),
        (R1214Z, "inductor", "2.4u", "2.2u", "current-limit", "warning"),
        (R1214Z, "vin", 2.7, 2.6, "max-duty", "warning"),
        (R1214Z, "inductor_rating", "620mA", "430mA", "component-rating", "warning"),
        (R1214Z, "diode_rating", "60V", "40V", "component-rating", "warning"),
        (R1214Z, "c_in", "4.7u", "4.6u", "capacitor", "warning"),
        (R1214Z, "c_out", "1u", "0.9u", "capacitor", "warning"),
        (R1214Z211, "c_out", "2.2u", "2.1u", "capacitor", "warning"),
        (R1214Z, "c4", "1u", "1.1u", "capacitor", "warning"),
        (R1214Z, "frequency", "20k", "19.9k", "audible", "warning"),
        (R1214Z | {"frequency": "1k"}, "c3", "2.2u", "1u", "audible", "warning"),
        (R1214Z, "frequency", "100k", "101k", "frequency", "warning"),
        (R1214Z, "pull_down", "4.7k", "10k", "pull-down", "warning"),
        (
            R1214Z,
            "pins",
            {"ce": "AD3", "pwm": "AD1"},
            {"ce": "AD4", "pwm": "AD1"},
            "pin-idles-high",
            "warning",
        ),
        (XC9116, "vin", 2.5, 2.49, "supply", "warning"),
        (XC9116, "vin", 6, 6.01, "supply", "warning"),
        (XC9116, "leds", leds(4, 4.32), leds(4, 4.33), "vout", "warning"),
        (XC9116, "leds", leds(4, 4.44), leds(4, 4.45), "lx-ovp", "warning"),
        (XC9116D, "leds", leds(5, 3.86), leds(5, 3.87), "vout", "warning"),
        (XC9116D, "leds", leds(6, 3.5), leds(6, 3.7), "lx-voltage", "error"),
        (XC9116, "inductor", "10u", "4.7u", "current-limit", "warning"),
        (XC9116, "v_inductor", 2.5, 1.5, "max-duty", "warning"),
        (XC9116, "c_out", "0.22u", "0.1u", "capacitor", "warning"),
        (XC9116, "pull_down", "2.2k", "4.7k", "pull-down", "warning"),
        (XC9116, "v_inductor", 22, 24, "supply", "error"),
        (XC9116, "zener", None, 5, "zener", "warning"),
        (FB_PWM, "frequency", "5k", "1k", "ripple", "warning"),
        (FB_PWM, "r2", "100k", "2k", "feedback", "warning"),
        (R1214Z | {"leds": None}, "ambient", 125, 126, "junction", "error"),
        (SIX, "vin", 3.2, 3.19, "six-led", "warning"),
        (SIX, "leds", leds(3, 3.2, 2), leds(4, 3.2, 2), "six-led", "warning"),
        (FLASH, "r_led", 3.08, 3.07, "flash", "warning"),
        (XC9116 | {"r_led": 3.3}, "leds", leds(2, 3.2), leds(3, 3.2), "flash", "warning"),
        (XC9116D, "zener", 20, 20.1, "zener", "warning"),
        (XC9116D, "zener", 9.6, 9.5, "zener", "warning"),
        (XC9116D, "zener", 18, None, "zener", "warning"),
        (ZLED7012, "vin", 5.5, 5.6, "supply", "warning"),
        (ZLED7012, "vin", 6, 6.01, "supply", "error"),
        (ZLED7012, "vin", 3.0, 2.99, "en-voltage", "error"),
        (ZLED7012, "leds", {"vf": 4.7}, {"vf": 4.8}, "forward-voltage", "warning"),
        (ZLED7012, "ambient", 85, 86, "ambient", "warning"),
        (ZLED7012, "ambient", 130, 131, "junction", "error"),
        (ZLED7012, "c_in", "2.2u", "1u", "capacitor", "warning"),
        (ZLED7012, "c_pump", "0.47u", "0.33u", "capacitor", "warning"),
        (ZLED7012, "c_pump", "2.2u", "3.3u", "capacitor", "warning"),
    ],
)
def test_limits(keys, key, inside, outside, kind, severity):
    def found(value):
        return [(f.kind, f.severity) for f in review(keys, **{key: value}).findings]

    assert (kind, severity) not in found(inside)
    assert (kind, severity) in found(outside)


@pytest.mark.parametrize("keys", [R1214Z, XC9116, XC9116D, ZLED7012, SIX])
def test_the_typical_applications_are_clean(keys):
    assert review(keys).findings == []


def test_a_finding_has_the_value_the_limit_and_the_remedy():
    assert review(R1214Z, vin="7V").findings[0].message == (
        "vin of 7 V is above the absolute maximum of 6.5 V. Change the supply."
    )


def test_a_rule_without_its_input_says_so():
    bare = review(R1214Z, vin=None, leds=None, inductor=None)
    assert "Peak inductor current (needs vin, leds, inductor)" in bare.unchecked
    assert (bare.vout_v, bare.peak_inductor_a, bare.junction_c, bare.findings) == (
        None,
        None,
        None,
        [],
    )


def test_r1214z_figures():
    figures = review(R1214Z)
    vout, load = 8 * 2.8 + 0.32, 2 * 20.4e-3
    peak = 1.25 * load * vout / 3.6 + 0.5 * 3.6 * (vout - 3.6) / (10e-6 * vout * 675e3)
    assert figures.full_scale_a == pytest.approx(20e-3, rel=1e-3)
    assert figures.vout_v == pytest.approx(vout)
    assert figures.peak_inductor_a == pytest.approx(peak, rel=1e-3)
    assert figures.junction_c == pytest.approx(25 + 84 * load * (0.25 * vout + 0.32), rel=1e-3)
    assert review(R1214Z, part="R1214Z221C").vout_v == pytest.approx(8 * 2.8 + 0.6)


@pytest.mark.parametrize(("r_led", "ma"), [(40, 5), (20, 10), (15, 13.3), (10, 20)])
def test_xc9116_resistor_table(r_led, ma):
    assert chip(XC9116, r_led=r_led).full_scale_a * 1e3 == pytest.approx(ma, abs=0.05)


@pytest.mark.parametrize(
    ("pin", "pin_count", "kind"),
    [("AD1", 16, "pin-reused"), ("AD0", 16, "pin-clock"), ("AC0", 8, "pin-absent")],
)
def test_impossible_wiring(pin, pin_count, kind):
    wired = board(panel=R1214Z, status=ZLED7012 | {"pins": {"en": pin}})
    assert [(f.channel, f.kind) for f in conflicts(wired, pin_count)] == [("status", kind)]
