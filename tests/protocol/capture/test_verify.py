"""The verdicts on timing, and the VCD reader."""

import random
from itertools import pairwise

import pytest

from protocol.errors import InputError
from tests.boards import GENERIC, ZLED7012, board
from tests.captures import PANEL, burst, capture, check, header, reading, said

RUN = [20, 30] * 100
"""5 ms of 20 kHz at 40 %."""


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
    assert reading(check(text)) == pytest.approx((20e3, 0.4))


@pytest.mark.parametrize(
    ("pin", "high", "low", "message"),
    [
        ("AD1", 214, 6626, "PWM at 146.2 Hz; the range is 200 Hz to 300 kHz"),
        ("AD5", 214, 6626, ""),
        ("AD1", 8, 8, ""),
        ("AD5", 8, 8, "PWM at 62.5 kHz; the range is 100 Hz to 10 kHz"),
        ("AD1", 0.1, 49.9, "a duty of 0.2 %; the minimum is 0.4 %"),
    ],
)
def test_pwm_against_each_chip(pin, high, low, message):
    verdict = check(capture("Red", [100, *[high, low] * 50]), f"{pin}=red")
    assert verdict.passed == (not message)
    assert message in said(verdict, "error")


def test_a_pause_is_not_slow_pwm_but_a_glitch_is_a_violation():
    assert check(capture("AD1", [9, *RUN, 20, 30_000, *RUN])).passed
    assert "a period of" in said(check(capture("AD1", [9, *RUN, 0.5, 0.5, *RUN])), "error")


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
        (capture("D1", [1, 1]), [], "no signal is named after a pin"),
        (capture("Red", [1, 1]), ["AD1=Redd"], "did you mean Red"),
        (capture("Red", [1, 1]), ["AD2=Red"], "not an output"),
        (capture("Red", [1, 1]), ["Red"], "expected PIN=SIGNAL"),
        (header("AD1") + "#5 1!\n#4 0!\n#6\n", [], "line 10: time goes backwards"),
        (header("AD1") + "#5 1!\nwhat\n#6\n", [], "line 10: 'what' is neither"),
        (header("AD1", "3 weeks"), [], "not a timescale"),
        (header("AD1") + "#5 1!\nhello\n#6\n", [], "line 10: 'hello' is neither"),
        (header("AD1")[:90], [], "cut off or damaged"),
        (header("AD1") + "#5 b2 !\n", [], "'2' is not a value for AD1"),
        (capture("Red", [1, 1]), ["AD1=bus"], r"8 bits; choose one, as in bus\[0\]"),
    ],
    ids=range(11),
)
def test_bad_captures(text, maps, message):
    with pytest.raises(InputError, match=message):
        check(text, *maps)


@pytest.mark.parametrize(
    ("widths", "message"),
    [
        ([*RUN, *[3000, 7000, 3000, 17_000] * 20], "a period of 20 ms"),
        ([*RUN, *[2000, 2000, 4000, 4000] * 9, *RUN], "a period of 8 ms"),
        ([*RUN, *[20, 30, 20, 10_000] * 9], "a period of 10.02 ms"),
        ([*RUN, *[1, 9999] * 9, *RUN], "PWM at 100 Hz"),
        ([*RUN, *[3000, 3000] * 2, *RUN], "PWM at 166.7 Hz"),
        ([*[1.25, 1.25, 2.5, 2.5] * 500], "a period of 2.5 us"),
        ([*[1.8, 1.8] * 900, *[1.5, 1.5] * 20, *[1.8, 1.8] * 900], "PWM at 333.3 kHz"),
        ([*RUN, *[0.1, 49.9] * 20, *RUN], "a duty of 0.2 %"),
        ([*[*[2000, 2000] * 12, 4000, 4000] * 3, 9, 9], "a period of 8 ms"),
        ([*[2500, 2510] * 9], "PWM at 199.6 Hz"),
        ([*[1.665, 1.665] * 2000], "PWM at 300.3 kHz"),
    ],
    ids=range(11),
)
def test_every_period_is_judged_however_uneven(widths, message):
    errors = said(check(capture("AD1", [900, *widths], rate="1 GHz")), "error")
    assert message in errors
    assert len(errors.splitlines()) == 1


def test_a_part_with_no_range_is_measured_and_says_what_was_not_checked():
    verdict = check(capture("AD1", [9, *[0.2, 0.3] * 99]), on=board(lamp=GENERIC))
    assert reading(verdict, "lamp") == pytest.approx((2e6, 0.4))
    assert (verdict.passed, verdict.channels["lamp"].margins) == (True, [])
    assert "its frequency was not checked" in said(verdict, "warning")


def test_jitter_at_the_limit_is_no_violation():
    shifts = [random.Random(n).uniform(-0.3, 0.3) for n in range(2001)]
    widths = [50 + after - before for before, after in pairwise(shifts)]
    assert check(capture("AD5", [900, *widths])).passed


def test_a_spike_between_two_runs_is_a_glitch_and_not_their_frequency():
    verdict = check(capture("AD1", [100, *RUN, 20, 7000, 1, 6999, *RUN]), on=PANEL)
    assert reading(verdict) == pytest.approx((20e3, 0.4))
    assert verdict.passed
    assert [r.message for r in verdict.remarks if r.time_s] == [
        "AD1 at 0.012120 s: a glitch of 1 us"
    ]


@pytest.mark.parametrize("period", [[20, 15, 0.2, 14.8], [10, 0.2, 9.8, 30]])
def test_a_glitch_within_a_period(period):
    assert "a glitch of 200 ns" in said(check(capture("AD1", [9, *RUN, *period, *RUN])), "warning")


def test_the_headline_is_what_fills_most_and_the_stretches_are_listed():
    quarter, fast = [250, 750] * 8, [6, 4] * 600
    verdict = check(capture("AD1", [9, *RUN, *quarter, *RUN, *fast, 6, 4]))
    assert reading(verdict) == pytest.approx((20e3, 0.4))
    found = [(s.start, s.frequency, s.duty) for s in verdict.channels["panel"].stretches]
    expected = [(0, 20e3, 0.4), (5e-3, 1e3, 0.25), (13e-3, 20e3, 0.4), (18e-3, 100e3, 0.6)]
    for (start, *setting), (about, *wanted) in zip(found, expected, strict=True):
        assert start == pytest.approx(about, abs=1.1e-3)
        assert setting == pytest.approx(wanted)


def test_a_step_of_one_percent_is_two_stretches():
    verdict = check(capture("AD1", [9, *RUN * 3, *[20.5, 29.5] * 400]))
    duties = [stretch.duty for stretch in verdict.channels["panel"].stretches]
    assert duties == pytest.approx([0.4, 0.41], abs=2e-4)


def test_a_fade_is_one_stretch_between_its_ends():
    fade = [width for n in range(4000) for width in (20 + n / 200, 30 - n / 200)]
    verdict = check(capture("AD1", [9, *RUN * 20, *fade, *[40, 10] * 2000]))
    start, middle, end = verdict.channels["panel"].stretches
    assert (start.is_steady, middle.is_steady, end.is_steady) == (True, False, True)
    assert middle.duties == pytest.approx((0.4, 0.8), abs=0.01)


@pytest.mark.parametrize("widths", [[1e6], [5, 1e6], [900, 20, 900], [9, *[1, 2e5] * 9]])
def test_a_capture_in_which_nothing_was_measured_fails(widths):
    assert "nothing was measured" in said(check(capture("AD1", widths)), "error")


@pytest.mark.parametrize(
    "text",
    [
        capture("AD1", [5000, 5000], first=1),
        capture("AD1", [5000, 1000, 5000], rate="1 kHz"),
        capture("AD3", [5000, 5000, 5000]),
        header("AD1") + "#0 0!\n#1000000 1!\n#2000000 z!\n#3000000 0!\n#4000000\n",
        "$comment Simulated by ledbench. $end\n" + capture("AD1", [5, 1e6]),
    ],
    ids=["cut off", "one sample", "only CE", "floating", "our own"],
)
def test_what_is_no_whole_pulse_on_the_pwm_pin_is_no_measurement(text):
    assert "nothing was measured" in said(check(text), "error")


def widths_us(verdict, channel="panel"):
    return [round(pulse.width * 1e6) for pulse in verdict.channels[channel].pulses.listed]


@pytest.mark.parametrize("in_block", [1, 3, 1000])
@pytest.mark.parametrize(
    ("widths", "pulses"),
    [
        ([100, 900], [100]),
        ([2000, 200_000, 33_300, 900], [2000, 33_300]),
        ([2000, 1000, 33_300, 900], [2000, 33_300]),
        ([*[1e5, 1e5] * 9], [1e5] * 9),
        ([2000, 200_000, 900], [2000]),
        ([2000, 30_000, *RUN], [2000]),
        ([*RUN, 20, 30_000, 2000, 30_000, *RUN, 20, 30_000, 700, 900], [2000, 700]),
        ([*RUN, 50_000, 900], []),
    ],
    ids=range(8),
)
def test_single_pulses_are_measured(monkeypatch, in_block, widths, pulses):
    monkeypatch.setattr("protocol.capture.base.BLOCK_BYTES", 37 * in_block)
    monkeypatch.setattr("protocol.capture.vcd._CHANGES_IN_BLOCK", in_block)
    verdict = check(capture("AD1", [900, *widths]))
    assert (widths_us(verdict), verdict.passed) == (pulses, True)


@pytest.mark.parametrize("widths", [[214, 6626] * 50, [3000, 7000, 3000, 17_000] * 20])
def test_slow_pwm_is_not_taken_for_single_pulses(widths):
    verdict = check(capture("AD1", [900, *widths]))
    assert (widths_us(verdict), verdict.passed) == ([], False)


def test_pulses_beyond_the_first_thousand_are_only_counted():
    pulses = check(capture("AD1", [900, *[2000, 2e5] * 1500])).channels["panel"].pulses
    assert (len(pulses.listed), pulses.count) == (1000, 1500)


@pytest.mark.parametrize("rate", [100e3, 1e6, 12e6, 16e6, 24e6])
def test_the_sample_rate_is_worked_out_from_the_edges(rate):
    verdict = check(capture("AD1", [900, *[20.013, 30.094] * 300], sample_us=1e6 / rate))
    assert verdict.sample_s == pytest.approx(1 / rate)
    assert ("too coarse" in said(verdict, "warning")) == (rate == 100e3)
    assert len(verdict.channels["panel"].stretches) == 1


def test_what_coarse_samples_leave_of_a_burst_is_doubted():
    verdict = check(capture("AD6", [1010, 20, 20, 1950]))
    assert "grid of 10 us" in said(verdict, "warning")
    assert verdict.sample_s == pytest.approx(10e-6)


@pytest.mark.parametrize(
    ("pin", "widths"),
    [
        ("AD1", [1000, *RUN, *[10, 40] * 100, *RUN]),
        ("AD5", [1000, *[500, 500] * 20]),
        ("AD6", [1000, *burst(7, 10, 10, 1000)]),
        ("AD6", [1000, *burst(2, 5, 5, 1000)]),
        ("AD6", [1000, 2000, 1000]),
    ],
    ids=range(5),
)
def test_round_times_accuse_no_simulation(pin, widths):
    assert "coarse" not in said(check(capture(pin, widths)), "warning")


def test_round_times_excuse_no_violation():
    assert "low for 80 us" in said(check(capture("AD6", [1000, *burst(3, 80, 40)])), "error")


ONE_WIRE = "$timescale 1 us $end $var wire 1 ! AD6 $end "
SCOPES = (
    "$timescale 1 us $end $scope module top $end $scope module a $end $var wire 1 ! en $end "
    '$upscope $end $scope module b $end $var wire 1 " en $end $var wire 1 ! alias $end '
    '$upscope $end $upscope $end $enddefinitions $end #0 0! 0" #1000 1! 1" #1004 0" #1008 1" #3000 '
)


def bus(declared, value):
    return (
        f"$timescale 1 us $end $var wire 8 ! {declared} $end $enddefinitions $end "
        f"#0 b0 ! #1000 b{value} ! #3000 "
    )


@pytest.mark.parametrize(
    ("text", "name", "levels"),
    [
        (
            ONE_WIRE + '$var reg 1 " o $end $enddefinitions $end #0 L! U" #1000 H! -" #3000 ',
            "",
            [1],
        ),
        ("$date 2024$end " + ONE_WIRE + "$enddefinitions $end #0 0! #1000 1! #3000 ", "", [1]),
        (SCOPES, "a.en", [1]),
        (SCOPES, "top.b.en", [2]),
        (bus("PORTB", "10"), "PORTB[1]", [1]),
        (bus("port [0:7]", "01000000"), "port[1]", [1]),
        (bus("port[15:8]", "10"), "PORT[9]", [1]),
        (bus("PORTB", "10"), "PORTB[2]", []),
        (
            "$timescale 1 us $end $var real 1 ! AD6 $end $enddefinitions $end "
            "#0 r3.30 ! #1000 r0.01 ! #3000 r3.30 ! #5000 ",
            "",
            [0, 1],
        ),
    ],
    ids=range(9),
)
def test_what_simulators_write(text, name, levels):
    verdict = check(text, *([f"AD6={name}"] if name else []))
    assert list(verdict.channels["status"].levels) == levels


def test_a_name_in_two_scopes_is_ambiguous():
    with pytest.raises(InputError, match=r"ambiguous.*top\.a\.en, top\.b\.en"):
        check(SCOPES, "AD6=en")


def test_a_recording_that_was_killed_is_read_as_far_as_it_goes():
    verdict = check(capture("AD1", [9, *RUN])[:-3])
    assert verdict.passed
    assert "cut off in its last line" in said(verdict, "warning")


def test_the_one_moving_signal_goes_with_the_one_dimming_pin():
    verdict = check(capture("Red", [9, *RUN]), on=PANEL)
    assert (verdict.signals, verdict.is_guessed) == ({"AD1": "Red"}, True)


@pytest.mark.parametrize(
    "text",
    [capture("keys_ce_AD5", [9, *RUN]), "Time [s],AD5\n0,0\n0.01,1\n0.012,0\n0.3,0\n"],
    ids=["among others", "alone"],
)
def test_a_signal_named_after_another_pin_is_matched_only_by_hand(text):
    wrong = board(lamp=GENERIC | {"pins": {"pwm": "AC0", "fault": "AD5"}})
    with pytest.raises(InputError, match="--map AC0=NAME"):
        check(text, on=wrong)
    assert check(text, f"AC0={'AD5' if 'Time' in text else 'keys_ce_AD5'}", on=wrong).passed


def test_otherwise_the_signals_are_listed_with_what_they_carry():
    with pytest.raises(InputError, match=r"Red +PWM of about 20 kHz at 40 %\n +other +always high"):
        check(capture("Red", [9, *RUN]))
    with pytest.raises(InputError, match=r"a\.en +one edge\n +top\.b\.en +3 edges"):
        check(SCOPES, on=board(status=ZLED7012))


def test_where_the_blocks_end_changes_nothing(monkeypatch):
    widths = [9, *RUN, 20, 7000, 1, 6999, *RUN, *[1, 1] * 9, *[3000, 7000] * 9]
    text = capture("AD1", widths).replace("\n", "\r\n")
    whole = check(text)
    monkeypatch.setattr("protocol.capture.base.BLOCK_BYTES", 37)
    monkeypatch.setattr("protocol.capture.vcd._CHANGES_IN_BLOCK", 3)
    parts = check(text)
    assert parts.remarks == whole.remarks
    assert reading(parts) == pytest.approx(reading(whole))
