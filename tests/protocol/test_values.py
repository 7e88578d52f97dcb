import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocol.errors import InputError
from protocol.values import Assignment, parse_assignments, spell
from protocol.waveform import Fade
from tests.boards import R1214Z, XC9116, ZLED7012, board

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
        ("panel=0.1%", "0.1 % is outside the R1214Z's range of 0.4 % to 100 %"),
        ("panel=101%", "outside"),
        ("keys=-5%", "outside"),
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
    after = parse_assignments(spell(before, BOARD), BOARD)
    assert [each.number for each in after] == pytest.approx([share, frequency], rel=1e-10)


def test_a_fade_is_even_to_the_eye():
    assert Fade(0, 1, 2).share_at(1) == pytest.approx(0.1842, abs=1e-4)  # CIE 1931: L* = 50
    assert Fade(0, 1, 2, linear=True).share_at(1) == 0.5
