"""verify, on the pulses of somebody's firmware for a chip that wraps."""

import pytest

from tests.boards import board
from tests.captures import capture, check, said
from tests.pcc import ABSOLUTE, WRAP_16

OFF, STAY = 3000, 5000


def verified(widths_us, first=0, keys=WRAP_16):
    result = check(capture("AD6", widths_us, first, rate="100 MHz"), on=board(tft=keys))
    return result, result.channels["tft"].levels


def steps(count):
    """From a high pin: that many low pulses, and then a long high."""
    return [1, 1] * (count - 1) + [1, STAY]


def test_each_rise_steps_down_and_the_last_level_wraps_to_the_first():
    result, levels = verified([OFF, 30, *steps(4), *steps(11), *steps(1), *steps(18), OFF, STAY])
    assert (levels, result.remarks) == ([5, 16, 1, 3, 0, 1], [])
    margins = {m.what: (m.measured_s, m.limit_s) for m in result.channels["tft"].margins}
    assert margins["shortest first high"] == pytest.approx((30e-6, 20e-6))
    assert "longest high" not in margins


def test_a_high_of_any_length_keeps_the_count():
    result, levels = verified([OFF, 20, 0.5, 0.5, 500, 499, 1, 1e6, 1, STAY])
    assert (levels, result.passed) == ([4, 5], True)


@pytest.mark.parametrize(
    ("pulses", "message"),
    [
        ([30, 0.4, STAY], "at 0.003030 s: low for 400 ns"),
        ([30, 900, STAY], "low for 900 us; the window is 500 ns to 500 us, or 2.5 ms and more"),
        ([30, 1, 0.3, 1, STAY], "high for 300 ns; the window is 500 ns or more"),
        ([10, 1, STAY], "first high for 10 us; the window is 20 us or more"),
    ],
)
def test_after_a_pulse_outside_its_window_levels_are_unknown_until_a_shutdown(pulses, message):
    result, levels = verified([OFF, *pulses, *steps(2), OFF, 30, *steps(2)])
    assert message in said(result, "error")
    assert levels == [0, 3]


def test_a_capture_that_begins_lit_has_its_pulses_checked_but_no_levels():
    result, levels = verified([STAY, *steps(2), *steps(3)], first=1)
    assert (levels, result.passed) == ([], True)
    assert said(result, "warning").count("levels are unknown until a shutdown") == 1
    assert not verified([STAY, 0.2, STAY], first=1)[0].passed


def test_a_first_low_that_may_be_shorter_than_a_shutdown_is_said():
    result, levels = verified([900, 30, *steps(2)])
    assert levels == [3]
    assert "assume that the chip was off" in said(result, "warning")


def test_absolute_has_a_latch_time_and_a_shutdown_time_of_its_own():
    result, levels = verified([1000, 25, 7, 130, 7, 1, 7, 1, 7, 130, 1000], keys=ABSOLUTE)
    assert (levels, result.passed) == ([2, 3, 0], True)
    assert "low for 200 us" in said(verified([1000, 130, 200, 130], keys=ABSOLUTE)[0], "error")
