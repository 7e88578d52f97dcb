"""The timing checkers and the VCD reader, on captures made by hand."""

import tracemalloc
from itertools import accumulate, chain

import pytest

from protocol.errors import InputError
from protocol.vcd import VcdReader
from protocol.verify import verify
from tests.boards import R1214Z, XC9116, ZLED7012, board

BOARD = board(panel=R1214Z, keys=XC9116, status=ZLED7012)


def header(name, timescale="1 ns", rate=None):
    comment = f"$comment\n  Acquisition with 2/8 channels at {rate}\n$end\n" if rate else ""
    return (
        f"$date today $end\n{comment}$timescale {timescale} $end\n$scope module libsigrok $end\n"
        f'$var wire 1 ! {name} $end\n$var wire 1 # other $end\n$var wire 8 " bus $end\n'
        "$upscope $end\n$enddefinitions $end\n"
    )


def capture(name, widths_us, first=0, ticks_per_us=1000, **options):
    """The signal holds each level for the next of the widths."""
    times = [round(t * ticks_per_us) for t in accumulate(widths_us, initial=0)]
    changes = [f'#{t} {(first + n) % 2}! 1# b101 "\n' for n, t in enumerate(times[:-1])]
    return header(name, **options) + "".join(changes) + f"#{times[-1]}\n"


def check(text, *maps):
    return verify(BOARD, VcdReader([text[n : n + 7] for n in range(0, len(text), 7)]), list(maps))


def said(verdict, severity):
    return "\n".join(r.message for r in verdict.remarks if r.severity == severity)


def burst(count, low=5, high=5, latch=600):
    return [high, low] * (count - 1) + [latch]


def test_levels_count_rising_edges_from_shutdown_and_from_a_level():
    verdict = check(capture("AD6", [1000, *burst(7), 5, *burst(3), 700, *burst(14), 500]))
    assert list(verdict.channels["status"].levels) == [7, 3, 0, 14, 0]
    assert verdict.passed
    margins = {m.what: m.measured_s for m in verdict.channels["status"].margins}
    assert margins["shortest latch"] == pytest.approx(600e-6)
    assert margins["longest low"] == pytest.approx(5e-6)


@pytest.mark.parametrize(("low", "high"), [(0.3, 0.05), (75, 75)])
def test_the_ends_of_the_windows_are_legal(low, high):
    verdict = check(capture("AD6", [1000, *burst(3, low, high, 500), 500]))
    assert (list(verdict.channels["status"].levels), verdict.passed) == ([3, 0], True)


@pytest.mark.parametrize(
    ("pulses", "message"),
    [
        (burst(2, low=0.2), "at 0.001005 s: low for 200 ns"),
        (burst(2, low=76), "low for 76 us"),
        (burst(2, low=499), "low for 499 us"),
        (burst(2, high=0.04), "high for 40 ns"),
        (burst(2, high=200), "high for 200 us"),
        (burst(15), "15 rising edges"),
    ],
)
def test_pcc_violations_have_their_time_and_width(pulses, message):
    verdict = check(capture("AD6", [1000, *pulses]))
    assert message in said(verdict, "error")
    assert not verdict.channels["status"].levels


def test_a_burst_cut_by_either_end_is_not_a_level_or_a_violation():
    verdict = check(capture("AD6", [0.1, *burst(4), 5, *burst(2), 5, *burst(3, latch=100)]))
    assert (list(verdict.channels["status"].levels), verdict.passed) == ([2], True)
    assert "before the capture" in said(verdict, "warning")
    assert "cut off" in said(verdict, "warning")


@pytest.mark.parametrize(("timescale", "ticks"), [("100 ps", 1e4), ("10ns", 100), ("1 us", 1)])
def test_pwm_in_any_timescale_from_mid_pulse_to_mid_pulse(timescale, ticks):
    text = capture("panel_pwm_AD1", [3, 30, *[20, 30] * 200, 7], 1, ticks, timescale=timescale)
    measured = check(text).channels["panel"]
    assert (measured.frequency_hz, measured.duty) == pytest.approx((20e3, 0.4))


@pytest.mark.parametrize(
    ("pin", "high", "low", "message"),
    [
        ("AD1", 214, 6626, "PWM at 146.2 Hz; the range is 200 Hz to 300 kHz"),
        ("AD5", 214, 6626, ""),
        ("AD1", 8, 8, ""),
        ("AD5", 8, 8, "PWM at 62.5 kHz; the range is 100 Hz to 10 kHz"),
        ("AD1", 0.1, 49.9, "a duty of 0.2 %; the least is 0.4 %"),
    ],
)
def test_pwm_against_each_chip(pin, high, low, message):
    verdict = check(capture("Red", [100, *[high, low] * 50]), f"{pin}=red")
    assert verdict.passed == (not message)
    assert message in said(verdict, "error")


def test_a_pause_is_not_slow_pwm_but_a_glitch_is_a_violation():
    run = [20, 30] * 100
    assert check(capture("AD1", [9, *run, 20, 30_000, *run])).passed
    assert "a period of" in said(check(capture("AD1", [9, *run, 0.5, 0.5, *run])), "error")


@pytest.mark.parametrize(
    ("pin", "widths", "message"),
    [
        ("AD1", [*[1.7, 1.8] * 1150, *[1.25, 1.25] * 1400], "the range is 200 Hz to 300 kHz"),
        ("AD1", [*[20, 30] * 9, 0, 0, *[20, 30] * 9], "a period of 0 s"),
        ("AD1", [0.5, 0.5, 1, 1] * 20, "a period of 1 us"),
        ("AD6", [20, 30] * 100, "100 rising edges"),
    ],
    ids=["at the end", "of no width", "irregular", "swapped wires"],
)
def test_violations_that_could_hide(pin, widths, message):
    text = "$comment panel PWM at 200 Hz $end\n" + capture(pin, [900, *widths])
    assert message in said(check(text), "error")


def test_a_latch_within_a_sample_of_its_limit_is_only_in_doubt():
    verdict = check(capture("AD6", [900, *burst(10, latch=499.96), 5, *burst(10)], rate="12 MHz"))
    assert (list(verdict.channels["status"].levels), verdict.passed) == ([10, 10], True)
    assert "high for 499.96 us" in said(verdict, "warning")


def test_x_and_z_break_the_measurement_and_are_reported():
    text = header("AD6") + "#0 0!\n#1000000 1!\n#1005000 z!\n#1205000 1!\n#3000000 X!\n#4000000\n"
    verdict = check(text)
    assert said(verdict, "warning").count("x or z") == 2
    assert not verdict.channels["status"].levels


def test_a_coarse_sample_rate_is_said():
    pulses = [1000, *burst(3, 4, 4)]
    assert "too coarse" in said(check(capture("AD6", pulses, rate="250 kHz")), "warning")
    assert "too coarse" not in said(check(capture("AD6", pulses, rate="4 MHz")), "warning")


def test_missing_pins_are_named():
    assert check(capture("AD6", [1000, 1000])).missing == ["AD3", "AD1", "AD5"]


@pytest.mark.parametrize(
    ("text", "maps", "message"),
    [
        (capture("D1", [1, 1]), [], "no signal is named after a pin .* D1, other"),
        (capture("Red", [1, 1]), ["AD1=Redd"], "did you mean Red"),
        (capture("Red", [1, 1]), ["AD2=Red"], "not an output"),
        (capture("Red", [1, 1]), ["Red"], "expected PIN=SIGNAL"),
        (header("AD1") + "#5 1!\n#4 0!\n#6\n", [], "line 10: time goes backwards"),
        (header("AD1") + "#5 1!\nwhat\n#6\n", [], "line 10: 'what' is neither"),
        (header("AD1", "3 weeks"), [], "not a timescale"),
        ("time,AD1\n0,1\n", [], "not a VCD file"),
    ],
    ids=range(8),
)
def test_bad_captures(text, maps, message):
    with pytest.raises(InputError, match=message):
        check(text, *maps)


def test_memory_does_not_grow_with_the_file():
    def peak(periods):
        body = (f"#{n * 50_000} 1!\n#{n * 50_000 + 20_000} 0!\n" for n in range(periods))
        tracemalloc.start()
        verdict = verify(BOARD, VcdReader(chain([header("AD1")], body)), [])
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert verdict.channels["panel"].duty == pytest.approx(0.4)
        return size

    assert peak(20_000) < peak(2000) + 20_000
