import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocol.errors import InputError
from protocol.units import AMPERE, show
from protocol.values import Assignment, format_assignments, parse_assignment, parse_assignments
from protocol.waveform import FadeCurve
from tests.boards import FB_PWM, GENERIC, R1214Z, XC9116, ZLED7012, board, chip

BOARD = board(panel=R1214Z, keys=XC9116, status=ZLED7012)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("panel=40%", 0.4),
        ("PANEL = 40,5 %", 0.405),
        ("panel=0.4%", 0.004),
        ("panel=Off", 0),
        ("panel=0%", 0),
        ("keys=12 mA", 0.6),
        ("status=l7", 7 / 20),
        ("status=40%", 8.6 / 20),
        ("status=1%", 1.8 / 20),
        ("status=4mA", 4.2 / 20),
        ("panel.frequency=50kHz", 50e3),
    ],
)
def test_values(text, number):
    [assignment] = parse_assignments(text, BOARD)
    assert assignment.number == pytest.approx(number)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("panel=40", "panel: '40' needs a unit"),
        ("panel=101%", "outside"),
        *[
            (text, "never relative")
            for text in ("keys=-5%", "panel=+5%", "panel=+0%", "keys=+2mA", "keys.frequency=+1kHz")
        ],
        ("panel.setpoint=\u22125%", "never relative"),
        ("keys=21mA", "to 20 mA"),
        ("status=1mA", "1.8 mA to 20 mA"),
        ("status=L15", "L1 to L14"),
        ("status=L0", "L1 to L14"),
        ("panel=L7", "has no levels"),
        ("keys.frequency=20kHz", "100 Hz to 10 kHz"),
        ("status.frequency=1kHz", "no frequency"),
        ("panle=1%", "did you mean panel"),
        ("panel.freq=1kHz", "did you mean frequency"),
        ("panel=1% panel=2%", "given twice"),
        ("panel=40% keys", "is not a value"),
        ("panel 40%", "expected CHANNEL=VALUE"),
        ("panel=", "is not a value"),
    ],
)
def test_refusals_give_the_range_or_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_assignments(text, BOARD)


@given(st.floats(0.004, 1), st.floats(200, 300e3))
def test_spelling_reads_back(share, frequency):
    before = [Assignment("panel", "value", share), Assignment("panel", "frequency", frequency)]
    after = parse_assignments(format_assignments(before, BOARD), BOARD)
    assert [each.number for each in after] == pytest.approx([share, frequency], rel=1e-10)


@pytest.mark.parametrize(
    ("typed", "spelled"),
    [
        ("panel=12mA", None),
        ("keys=12mA", "keys=60%"),
        ("panel=0.45%", None),
        ("panel=12.345%", None),
    ],
)
def test_spelling_has_no_more_digits_than_it_needs(typed, spelled):
    assert format_assignments(parse_assignments(typed, BOARD), BOARD) == (spelled or typed)
    assert format_assignments([Assignment("panel", "value", 0.600000000001)], BOARD) == "panel=60%"


@pytest.mark.parametrize(("r_iset", "text"), [("30.1k", "20mA"), ("243k", "40mA")])
def test_the_datasheets_own_currents_are_full_scale(r_iset, text):
    assert parse_assignment(chip(R1214Z, r_iset=r_iset), "value", text).number == 1


ODD_CHANNELS = st.one_of(
    st.integers(19_000, 243_000).map(lambda ohms: R1214Z | {"r_iset": ohms}),
    st.floats(3, 200).map(lambda ohms: XC9116 | {"r_led": ohms}),
    st.floats(1, 2.3).map(lambda volts: FB_PWM | {"logic": volts}),
    st.floats(30, 90).map(
        lambda ohms: (
            XC9116
            | {"dimming": "step", "pins": {"ce": "AD5", "step": "AD6"}, "r_led": ohms, "r_led1": 21}
        )
    ),
    st.floats(0.1, 9).map(
        lambda odd: (
            GENERIC
            | {
                "full_scale": f"{odd}A",
                "least_duty": f"{odd}%",
                "frequency_range": [1e3 * odd, 3e5 * odd],
            }
        )
    ),
)


@given(ODD_CHANNELS)
def test_every_limit_that_is_printed_can_be_typed_back(keys):
    led = chip(keys)
    for digits in (3, 4, 7):
        assert parse_assignment(led, "value", show(led.full_scale_a, AMPERE, digits)).number == 1
    tries = [("value", "200%"), ("value", "99A"), *([("frequency", "1Hz")] if led.pwm else [])]
    for field, wild in tries:
        with pytest.raises(InputError) as refusal:
            parse_assignment(led, field, wild)
        for limit in re.search("range of (.*) to (.*)", str(refusal.value)).groups():
            number = parse_assignment(led, field, limit).number
            if field == "value":
                led.check_share(number)


def test_the_least_duty_is_the_chips_to_refuse_so_that_force_can_lift_it():
    panel = BOARD.channels["panel"]
    share = parse_assignment(panel, "value", "0.1%").number
    with pytest.raises(InputError, match=r"0.1 % is outside the R1214Z's range of 0.4 % to 100 %"):
        panel.check_share(share)
    with pytest.raises(InputError, match=r"range of 9.09 % to"):  # no duty of 2.2 V goes lower
        parse_assignment(chip(FB_PWM, logic=2.2), "value", "5%")


def test_a_fade_is_even_to_the_eye():
    assert FadeCurve(0, 1, 2).share_at(1) == pytest.approx(0.1842, abs=1e-4)  # CIE 1931: L* = 50
    assert FadeCurve(0, 1, 2, linear=True).share_at(1) == 0.5
