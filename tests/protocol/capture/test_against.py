"""Captures against the commanded run: good ones agree, and each defect is found."""

import random
from itertools import accumulate

import numpy as np
import pytest

from protocol.errors import InputError
from tests.captures import burst, said, scope, session
from tests.recordings import DEFECTS, against, edges_in, seeded_script, through_analyser, vcd

PWM = [20, 30]
"""20 kHz at 40 %, in us."""


def edges(*widths_us):
    """The pin starts low."""
    return np.array(list(accumulate(widths_us))) * 1e-6


def commanded(**pins):
    named = {f"panel_pwm_{pin}": times for pin, times in pins.items()}
    end = max(times[-1] for times in pins.values() if len(times)) + 0.01
    return "$comment Commanded by ledbench. $end\n" + vcd(named, 0, end)


def errors(seen, wanted, start=0.0, end=None, rate=None):
    capture = vcd({"AD1": seen}, start, end or seen[-1] + 5e-6, rate)
    return said(against(capture, commanded(AD1=wanted)), "error")


STEADY = edges(100, *PWM * 2000)[:-1]


@pytest.mark.parametrize("seed", range(6))
def test_any_part_of_a_seeded_run_agrees_until_it_has_a_defect(script, folder, seed):
    chance = random.Random(seed)
    assert script(seeded_script(chance), "--vcd", "run.vcd").status == 0
    run = (folder / "run.vcd").read_text()
    for defect in DEFECTS:
        pins, start, end, rate = through_analyser(edges_in(run), chance)
        good = against(vcd(pins, start, end, rate), run)
        assert said(good, "error") == ""
        assert good.edges >= sum(((t > start) & (t < end)).sum() for t in pins.values()) * 0.2
        if bad := defect(pins, start, end, chance):
            assert not against(vcd(bad, start, end, rate), run).passed, defect.__name__


@pytest.mark.parametrize(
    ("widths", "message"),
    [
        (
            [20, 1030],
            "AD1 at 0.005150 s: a gap of 1 ms: commanded low for 30 us, seen low for 1.03 ms",
        ),
        ([20, 80], "AD1 at 0.005150 s: a missing pulse: commanded low for 30 us, seen low for 80"),
        ([20, 37], "an edge 7 us late: commanded low for 30 us, seen low for 37 us"),
        ([30, 20], "an edge 10 us late: commanded high for 20 us, seen high for 30 us"),
        ([20, 10, 0.1, 19.9], "an extra pulse: commanded low for 30 us, seen low for 10 us, then"),
        ([25, 25] * 50, "a wrong duty: commanded 20 kHz at 40 %, seen 20 kHz at 50 %"),
        ([20.15, 29.85] * 50, "a wrong duty: commanded 20 kHz at 40 %, seen 20 kHz at 40.3 %"),
        ([20.08, 30.12] * 50, "a wrong frequency: commanded 20 kHz at 40 %, seen 19.92 kHz at 40"),
        ([10, 15] * 50, "a wrong frequency: commanded 20 kHz at 40 %, seen 40 kHz at 40 %"),
    ],
    ids=range(9),
)
def test_a_defect_is_one_error_with_what_was_commanded_and_seen(widths, message):
    [error] = errors(edges(100, *PWM * 100, *widths, *PWM * 300), STEADY).splitlines()
    assert message in error


def test_each_gap_is_found_and_the_change_after_them_still_agrees():
    wanted = edges(100, *PWM * 400, *[5, 45] * 100)
    seen = edges(100, *[*PWM * 99, 20, 1030] * 3, *PWM * 100, *[5, 45] * 90)
    found = errors(seen, wanted).splitlines()
    assert [line[:32] for line in found] == [
        f"AD1 at {time} s: a gap of 1 ms" for time in ("0.005100", "0.011100", "0.017100")
    ]


def test_pwm_five_times_too_slow_matches_no_part_of_the_run():
    found = errors(edges(100, *[100, 150] * 99), STEADY)
    assert "commanded 20 kHz at 40 %, seen 4 kHz at 40 %" in found
    assert "matches no part of the run" in found


@pytest.mark.parametrize(
    ("period_us", "error", "agrees"),
    [(50, 0.0011, True), (50, 0.002, False), (4, 0.01, True), (4, 0.013, False)],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_promised_accuracy_of_frequency(period_us, error, agrees, sign):
    wanted = edges(100, *[0.4 * period_us, 0.6 * period_us] * 700)
    assert (errors(wanted[:1000] * (1 + sign * error), wanted) == "") == agrees


def test_a_fast_pin_excuses_drift_only_while_it_runs_and_even_if_it_is_not_captured():
    slow, fast = edges(100, *[250, 750] * 200), edges(100, *[2, 2] * 25_000)
    run = commanded(AD1=fast, AD5=slow)
    beside = np.minimum(slow, 0.1) * 0.008
    assert against(vcd({"AD5": slow + beside}, 0, 0.2), run).passed
    assert not against(vcd({"AD5": slow * 1.008}, 0, 0.2), run).passed


@pytest.mark.parametrize(("width_us", "agrees"), [(2004.5, True), (2012, False)])
def test_the_promised_accuracy_of_a_wait(width_us, agrees):
    seen = edges(900, width_us, 5000, 300)
    assert (errors(seen, edges(100, 2000, 5000, 300)) == "") == agrees


def test_steady_pwm_is_placed_by_the_small_step_that_ends_it():
    wanted = edges(100, *PWM * 20_000, *[20.3, 29.7] * 20_000)
    found = against(vcd({"AD1": wanted}, 0.7003, 1.2), commanded(AD1=wanted))
    assert (found.passed, found.start_s) == (True, pytest.approx(0.7003, abs=300e-6))


def test_steady_pwm_is_placed_past_many_brief_changes():
    wanted = edges(100, *[*PWM * 300, 25, 25] * 30, *PWM * 1000)
    assert errors(wanted, wanted, wanted[-1] - 0.045, wanted[-1] - 0.001) == ""


@pytest.mark.parametrize(("count", "message"), [(7, ""), (6, "missing pulse"), (8, "AD1 at")])
def test_a_burst_is_compared_by_its_pulses(count, message):
    found = errors(edges(900, *burst(count, 4, 4, 5000)), edges(100, *burst(7, 4, 4, 5000)))
    assert message in found
    assert bool(found) == bool(message)


@pytest.mark.parametrize(
    ("enable", "message"),
    [([50], ""), ([], "AD3"), ([50, 40_000], "an extra edge"), ([550], "AD")],
    ids=["right", "stuck low", "drops", "late"],
)
def test_pins_are_compared_with_each_other(enable, message):
    run = commanded(AD1=STEADY, AD3=edges(50))
    found = said(against(vcd({"AD1": STEADY, "AD3": edges(*enable)}, 0, 0.105), run), "error")
    assert message in found
    assert bool(found) == bool(message)


def test_a_steady_pin_at_the_wrong_level():
    run = commanded(AD1=STEADY, AD3=edges(50))
    found = said(against(vcd({"AD1": STEADY, "AD3": edges()}, 0.02, 0.03), run), "error")
    assert found == "AD3 at 0.000000 s: a wrong level: commanded high, seen low"


def test_pwm_that_stops_early_or_outlasts_the_run():
    assert "missing pulses" in errors(STEADY[:-400], STEADY, end=0.1)
    assert "extra" in errors(edges(100, *PWM * 2100), STEADY)


def test_a_pin_may_idle_high_before_the_run_but_not_in_it():
    assert errors(np.append([-1, -0.3], STEADY), STEADY, start=-0.5) == ""
    assert errors(np.append([-1, 20e-6], STEADY), STEADY, start=-0.5) != ""


@pytest.mark.parametrize("seen", [[], [100]], ids=["no edge", "one edge"])
def test_a_capture_with_nothing_to_compare_fails(seen):
    assert "nothing could be compared" in errors(edges(*seen), STEADY, end=110e-6)


def test_a_floating_pin_fails():
    capture = vcd({"AD1": STEADY}, 0, 0.01) + "zA\n"
    assert "seen x or z" in said(against(capture, commanded(AD1=STEADY)), "error")


def test_pulses_between_two_samples_are_said_to_be_unchecked():
    fade = edges(100, *(w for n in range(3000) for w in (0.2 + n / 500, 49.8 - n / 500)))
    found = against(vcd({"AD1": fade * 1.0001}, 0.001, 0.14, 1e6), commanded(AD1=fade))
    assert found.passed
    assert "between two samples" in said(found, "warning")


def test_samples_too_slow_for_the_pwm_prove_nothing():
    fast = edges(100, *[1.7, 1.8] * 3000)
    assert "too few samples" in errors(fast, fast, 0.001, 0.009, 100e3)


def test_coarse_samples_agree_with_a_warning():
    found = against(vcd({"AD1": STEADY * 1.0001}, 0.001, 0.09, 100e3), commanded(AD1=STEADY))
    assert found.passed
    assert "too coarse to check its widths" in said(found, "warning")


def test_round_times_are_samples_only_if_the_run_is_not_round_itself():
    assert errors(edges(100, *[17, 33] * 99), edges(100, *[16.65, 33.35] * 200)) == ""
    assert "a wrong duty" in errors(edges(100, *[21, 29] * 99), STEADY)
    assert "a wrong duty" in errors(edges(100, *[20.5, 29.5] * 99), STEADY)


def test_volts_and_sigrok_sessions():
    bits = (np.arange(5000) + 7) % 500 < 200
    decay = np.exp(-np.arange(100) / 10)
    volts = 3.3 * np.convolve(bits, decay / decay.sum())[100:5000]
    packed = session("unitsize=1\nprobe1=D0", {"logic-1": bits.tobytes()}, rate="10 MHz")
    for capture in (scope(volts, 100e-9), packed):
        assert against(capture, commanded(AD1=STEADY)).passed
        assert not against(capture, commanded(AD1=edges(100, *[21, 29] * 99))).passed


def test_the_commanded_file_must_be_ledbenchs():
    with pytest.raises(InputError, match="ledbench did not write this file"):
        against(commanded(AD1=STEADY), vcd({"AD1": STEADY}, 0, 0.1))
