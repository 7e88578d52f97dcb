"""Telling a slow or fast adapter from gaps and from a noisy host, in virtual time."""

import math
import random

import pytest

from bridge.ftdi.streamer.pace_watch import corrected
from bridge.ftdi.streamer.pacer import Pacer
from bridge.ftdi.streamer.slope import slope_of
from bridge.mpsse.commands import Timing

CHUNK_S, QUEUED_CHUNKS, MICROFRAME_S = 0.005, 48, 125e-6


def stream(pace=lambda _: 1, gap_s=lambda _: 0, late_s=lambda: 0, seconds=8):
    """Each chunk's real length as a share of the right one, and the underruns that were reported.

    Answers come at the end of a microframe. A correction reaches the pins after the queue.
    """
    underruns, believed, now, lengths = [], 1, 0, []
    pacer = Pacer(0, underruns.append)
    queue = [believed] * QUEUED_CHUNKS
    for _ in queue:
        pacer.sent(0, CHUNK_S, matters=False)
    for n in range(round(seconds / CHUNK_S)):
        pacer.taken(QUEUED_CHUNKS - 1)
        awaited = pacer.wants_answers(now)
        heard_at = math.ceil(now / MICROFRAME_S) * MICROFRAME_S + late_s()
        pacer.heard(heard_at + (0 if awaited else 2e-3), n * CHUNK_S, True, awaited)
        believed, pacer.drift = believed * (1 + pacer.drift), 0
        pacer.sent(now, CHUNK_S, matters=True)
        queue.append(believed)
        lengths.append(pace(n * CHUNK_S) / queue.pop(0))
        now += lengths[-1] * CHUNK_S + gap_s(n)
    pacer.finish()
    return lengths, underruns


def noisy_host(seed, share_late=0.3):
    chance = random.Random(seed)
    return lambda: chance.expovariate(1 / (2e-3 if chance.random() < share_late else 20e-6))


@pytest.mark.parametrize("pace", [0.9, 0.985, 0.997, 1.005, 1.01, 1.2])
@pytest.mark.parametrize("begins_s", [0, 2.03])
def test_another_pace_is_corrected_within_a_second_and_is_no_underrun(pace, begins_s):
    lengths, underruns = stream(lambda s: pace if s >= begins_s else 1, late_s=noisy_host(1, 0.05))
    assert max(abs(each - 1) for each in lengths[round((begins_s + 1) / CHUNK_S) :]) < 1e-3
    assert underruns == []


@pytest.mark.parametrize("pace", [2, 5])
def test_a_far_slower_pace_is_corrected_in_a_second_and_the_time_of_the_queue(pace):
    lengths, underruns = stream(lambda s: pace if s >= 2.03 else 1, seconds=4)
    wrong_s = sum(each * CHUNK_S for each in lengths if abs(each - 1) > 0.01)
    assert wrong_s < 1 + pace * QUEUED_CHUNKS * CHUNK_S
    assert (lengths[-1], underruns) == (pytest.approx(1, rel=1e-3), [])


@pytest.mark.parametrize("every", [3, 4, 5, 6, 7])
def test_regular_pauses_are_not_taken_for_slower_steps(every):
    chance = random.Random(every)
    points = [(n, n * 1e-3 + n // every * 850e-6 + chance.uniform(0, 30e-6)) for n in range(4, 65)]
    slope = slope_of(points)
    assert abs(slope.value - 1e-3) <= slope.uncertainty < 1e-4


@pytest.mark.parametrize("pace", [0.9995, 1.0005, 1.0015])
def test_a_small_difference_is_corrected_from_a_longer_time(pace):
    lengths, underruns = stream(lambda _: pace, late_s=noisy_host(2, 0.05))
    assert (lengths[-1], underruns) == (pytest.approx(1, rel=2e-4), [])


@pytest.mark.parametrize("share_late", [0, 0.3, 0.6, 0.9])
def test_a_noisy_host_leaves_a_right_calibration_alone(share_late):
    for seed in range(3):
        assert set(stream(late_s=noisy_host(seed, share_late))[0]) == {1}


@pytest.mark.parametrize("every", [2, 3, 7, 40])
@pytest.mark.parametrize(("shortest_s", "longest_s"), [(0, 6e-4), (4e-4, 4e-4), (1e-3, 2e-3)])
def test_a_busy_bus_makes_underruns_and_no_correction(every, shortest_s, longest_s):
    chance = random.Random(every)
    lengths, underruns = stream(
        gap_s=lambda n: 0 if n % every else chance.uniform(shortest_s, longest_s),
        late_s=noisy_host(3, 0.1),
    )
    assert set(lengths) == {1}
    assert underruns


def test_a_gap_on_a_slow_adapter_is_still_an_underrun():
    lengths, underruns = stream(lambda _: 1.01, gap_s=lambda n: 0.02 * (n == 30))
    assert lengths[-1] == pytest.approx(1, rel=1e-3)
    assert [each.gap_s for each in underruns] == [pytest.approx(0.02, abs=2e-3)]


def test_the_clock_is_blamed_only_for_what_the_edges_cannot_explain():
    fast_pwm = corrected(Timing(), 0.003, edges_per_s=600e3, uncertainty_s=4e-9)
    assert fast_pwm == Timing(set_ns=pytest.approx((205, 205)))
    # Without a calibration the edges are very uncertain, but 1.5 % is 375 ns, and each has 200.
    uncalibrated = corrected(Timing(), -0.015, edges_per_s=40e3, uncertainty_s=600e-9)
    assert uncalibrated.clock_ns == pytest.approx(0.985e3 / 30)
    slow_pwm = corrected(Timing(), 0.003, edges_per_s=2e3, uncertainty_s=4e-9)
    assert (slow_pwm.clock_ns, slow_pwm.set_ns[0]) == pytest.approx((1.003e3 / 30, 200.6))
