"""The design check. Each limit is tried from both sides."""

import pytest

from protocol.design.wiring import conflicts, review_channel
from tests.boards import FB_PWM, FEEDBACK, R1214Z, XC9116, ZLED7012, board, chip, leds, review

XC9116D = XC9116 | {"part": "XC9116D02A", "zener": "18 V"}
R1214Z211 = R1214Z | {"part": "R1214Z211A"}
FLASH = XC9116 | {"leds": leds(2, 3.2)}
SIX = XC9116 | {"leds": leds(3, 3.2, 2)}


@pytest.mark.parametrize(
    ("keys", "key", "inside", "outside", "kind", "severity"),
    [
        (R1214Z, "vin", 2.7, 2.69, "supply", "warning"),
        (R1214Z, "vin", 5.5, 5.51, "supply", "warning"),
        (R1214Z, "vin", 6.5, 6.51, "supply", "error"),
        (R1214Z, "ambient", 85, 86, "ambient", "warning"),
        (R1214Z, "ambient", -40, -41, "ambient", "warning"),
        (R1214Z, "ambient", 104, 105, "junction", "warning"),
        (R1214Z, "ambient", 121, 123, "junction", "error"),
        (R1214Z, "ambient", -40, -41, "junction", "error"),
        (R1214Z, "logic", 1.5, 1.49, "logic", "error"),
        (R1214Z, "logic", 6.5, 6.6, "logic", "error"),
        (XC9116, "logic", 0.65, 0.64, "logic", "error"),
        (ZLED7012, "logic", 1.4, 1.39, "logic", "error"),
        (R1214Z, "leds", leds(8, [2.7, 3.19], 2), leds(8, [2.7, 3.2], 2), "led-ovp", "warning"),
        (R1214Z, "leds", {"rating": "20.5mA"}, {"rating": "20.3mA"}, "led-rating", "error"),
        (XC9116, "leds", {"rating": "21mA"}, {"rating": "20.9mA"}, "led-rating", "error"),
        (ZLED7012, "leds", {"rating": "20mA"}, {"rating": "19mA"}, "led-rating", "error"),
        (ZLED7012, "leds", {"rating": "25mA"}, {"rating": "20mA"}, "led-rating", "warning"),
        (R1214Z, "r_iset", "19k", "18.9k", "r-iset", "warning"),
        (R1214Z, "r_iset", "242k", "243k", "led-current", "warning"),
        (R1214Z, "leds", leds(9, 3.09), leds(9, 3.1), "lx-ovp", "warning"),
        (R1214Z, "leds", leds(12, 3.36), leds(12, 3.37), "lx-ovp", "error"),
        (R1214Z, "leds", leds(2, 2.8), leds(1, 2.8), "step-up", "warning"),
        (R1214Z, "inductor", "10u", "9.9u", "inductor", "warning"),
        (R1214Z, "inductor", "22u", "23u", "inductor", "warning"),
        (R1214Z, "inductor", "1.8u", "1.6u", "current-limit", "warning"),
        (R1214Z, "vin", 2.7, 2.6, "max-duty", "warning"),
        (R1214Z, "inductor_rating", "550mA", "540mA", "component-rating", "error"),
        (
            R1214Z | {"inductor": None},
            "inductor_rating",
            "330mA",
            "50mA",
            "component-rating",
            "error",
        ),
        (R1214Z, "diode_rating", "23V", "10V", "component-rating", "error"),
        (R1214Z, "c_out_rating", "25V", "6.3V", "component-rating", "error"),
        (R1214Z, "c_out_rating", "50V", "45V", "component-rating", "warning"),
        (XC9116, "inductor_rating", "425mA", "200mA", "component-rating", "warning"),
        (XC9116, "diode_rating", "20V", "15V", "component-rating", "warning"),
        (
            XC9116 | {"diode_rating": 20},
            "leds",
            leds(3, 3.2),
            leds(4, 3.2),
            "component-rating",
            "warning",
        ),
        (R1214Z, "pull_down", 210, 200, "pull-down", "error"),
        (R1214Z, "pull_down", "4.7k", "4.7", "pull-down", "error"),
        (R1214Z, "pull_down", "1k", 470, "pull-down", "warning"),
        (ZLED7012, "pins", {"en": "AC6"}, {"en": "AC7"}, "pin-suspends", "warning"),
        (XC9116, "v_inductor", 10.1, 10.3, "step-up", "error"),
        (XC9116, "v_inductor", 7, 8, "step-up", "warning"),
        (XC9116 | {"v_inductor": 8}, "led_switch", True, False, "step-up", "warning"),
        (XC9116D, "r1", 100, 10, "zener", "warning"),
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
        (XC9116, "vin", 6, 6.01, "supply", "error"),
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
        (R1214Z | {"leds": None}, "ambient", 124, 126, "junction", "error"),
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
        (ZLED7012, "ambient", 130, 131, "junction", "warning"),
        (ZLED7012, "ambient", 148, 149, "junction", "error"),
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


R1214Z_PARTS = {"c_in": "4.7u", "c4": "0.1u", "diode_rating": 60, "c_out_rating": 50}
XC9116_PARTS = {"c_in": "4.7u", "c_out": "0.22u", "diode_rating": 20}
RECOMMENDED = {
    "20 to 300 kHz": R1214Z | R1214Z_PARTS | {"c_out": "1u", "inductor_rating": "550mA"},
    "200 Hz to 20 kHz": R1214Z211
    | R1214Z_PARTS
    | {"c_out": "2.2u", "c3": "2.2u", "frequency": 200, "inductor": "22u"},
    "B type": XC9116 | XC9116_PARTS,
    "D type": XC9116D | XC9116_PARTS | {"r1": 100},
    "four LEDs": XC9116 | {"leds": leds(4, 3.6)},
    "six LEDs": SIX | {"vin": 3.2},
    "flash": FLASH | {"r_led": 3.08},
    "steps": XC9116
    | {"dimming": "step", "pins": {"ce": "AD5", "step": "AD6"}, "r_led": 40, "r_led1": 20},
    "DC into FB": FEEDBACK | {"dimming": "fb-dc"},
    "PWM into FB": FB_PWM | {"logic": 2.2, "frequency": 100},
    "separate supply": XC9116 | {"v_inductor": 2},
    "transistor against glow": FLASH | {"vin": 6, "led_switch": True},
    "four sinks": ZLED7012 | {"c_in": "2.2u", "c_out": "2.2u", "c_pump": "1u"},
    "three sinks": ZLED7012 | {"leds": leds(1, 4.7, 3)},
    "sinks in parallel": ZLED7012 | {"leds": leds(1, 3.2), "sinks_per_led": 4},
    "whole supply range": ZLED7012 | {"vin": [2.8, 5.5], "logic": 1.8},
}


@pytest.mark.parametrize("keys", RECOMMENDED.values(), ids=RECOMMENDED)
def test_each_circuit_of_the_datasheets_is_clean(keys):
    assert review(keys).findings == []


def test_an_estimate_of_ours_does_not_refuse_the_guaranteed_40_ma_at_85_c():
    hot = review(R1214Z211, r_iset="240k", inductor="22u", ambient=85)
    assert hot.junction_c > 125
    assert [(f.kind, f.severity) for f in hot.findings] == [("junction", "warning")]


@pytest.mark.parametrize(
    ("changes", "amperes", "text"),
    [({"v_inductor": 20}, 1, "1 A"), ({"vin": 5, "leds": leds(1, 3)}, 0.16, "160 mA")],
)
def test_a_supply_above_the_string_gives_the_current_through_the_diode(changes, amperes, text):
    found = review(XC9116, **changes)
    assert found.findings[0].severity == "error"
    assert f"drives {text} through the diode" in found.findings[0].cause
    assert (found.peak_inductor_a, found.full_scale_max_a) == pytest.approx((amperes, amperes))


def test_an_inductor_that_empties_has_a_lower_peak_and_duty():
    found = review(XC9116, inductor="10u", r_led=40, vin=5.5, leds=leds(4, 3.6))
    assert (found.conduction, found.findings) == ("discontinuous", [])
    assert found.peak_inductor_a == pytest.approx(0.118, abs=0.001)
    # The R1214Z's Equation 1: the time that the supply takes to ramp the inductor to that peak.
    assert found.switching_duty == pytest.approx(0.118 * 10e-6 / 5.5 * 0.8e6, rel=0.12)


def test_the_r1214z_may_not_start_below_2_65_v():
    def cause(vin):
        return review(R1214Z, vin=vin, leds=None).findings[0].cause

    assert "lockout" in cause(2.64)
    assert "lockout" not in cause(2.66)


def test_the_least_duty_is_vouched_for_only_with_the_datasheets_parts():
    def is_doubted(**changes):
        return any("0.4 %" in what for what in review(R1214Z, **changes).unchecked)

    assert not is_doubted(c4="1u")
    assert is_doubted(c4="0.1u")
    assert is_doubted(c4="1u", r_iset="100k")


def test_only_an_ft232h_can_be_suspended_by_ac7():
    wired = board(led=ZLED7012 | {"pins": {"en": "AC7"}})
    assert review_channel(wired, wired.channels["led"], None, may_be_ft232h=False).findings == []
    assert review(ZLED7012, pins={"en": "BC7"}).findings == []


def test_each_rule_names_its_own_worst_corner():
    found = review(R1214Z, vin=[2.6, 7], leds=leds(9, [2.9, 3.2], 2))
    assert [(f.kind, f.severity, f.cause.partition(", at ")[2]) for f in found.findings] == [
        ("supply", "error", ""),
        ("supply", "warning", ""),
        ("max-duty", "warning", "vin = 2.6 V and vf = 3.2 V"),
        ("lx-ovp", "warning", "vf = 3.2 V"),
    ]
    [through] = review(XC9116, vin=[3, 6], leds=leds(2, [2.6, 3.4])).findings
    assert through.cause.startswith("vin of 6 V drives 40 mA")
    assert through.cause.endswith("at vf = 2.6 V")


def test_the_figures_of_a_range_are_those_of_their_worst_corners():
    ranged = review(R1214Z, vin=[3, 4.2], leds=leds(8, [2.7, 3.1], 2))
    hardest = review(R1214Z, vin=3, leds=leds(8, 3.1, 2))
    for figure in ("vout_v", "input_a", "peak_inductor_a", "switching_duty", "junction_c"):
        assert getattr(ranged, figure) == getattr(hardest, figure)
    hottest = review(ZLED7012, vin=5, leds=leds(1, 2.8, 4)).junction_c
    assert review(ZLED7012, vin=[3, 5], leds=leds(1, [2.8, 3.4], 4)).junction_c == hottest
    assert review(XC9116, vin=[2.5, 6]).conduction == "mixed"


def test_a_finding_has_the_value_the_limit_and_the_remedy():
    assert review(R1214Z, vin="7V").findings[0].message == (
        "vin of 7 V is above the absolute maximum of 6.5 V. Change vin to between 2.7 V and 5.5 V."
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
    assert figures.input_a == pytest.approx(1.25 * load * vout / 3.6 + 0.5e-3, rel=1e-3)
    assert figures.conduction == "continuous"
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


def test_the_step_circuits_second_resistor_carries_current_through_the_diode_too():
    step = {"dimming": "step", "pins": {"ce": "AD5", "step": "AD6"}, "r_led": 40, "r_led1": 20}
    found = chip(XC9116 | step, v_inductor="12 V").review(None)
    assert found.full_scale_max_a == pytest.approx((12 - 0.4 - 9.6) / (40 * 20 / 60))


def test_an_inductor_is_not_refused_for_a_peak_that_the_limit_stops():
    found = chip(XC9116, r_led=1, inductor_rating="500 mA").review(None)
    assert "component-rating" not in [finding.kind for finding in found.findings]


def test_the_leds_are_held_against_0_v_into_fb():
    keys = FEEDBACK | {"dimming": "fb-dc", "r2": "50k", "leds": {"rating": "22 mA"}}
    [finding] = [each for each in chip(keys).review(None).findings if each.kind == "led-rating"]
    assert (finding.severity, "24 mA" in finding.cause) == ("warning", True)
