"""Calibration on made-up ports. tests/system/ calibrates the virtual adapter."""

import itertools
import math
from functools import cache
from types import SimpleNamespace

import pytest

from bridge.ftdi.messages import Ready
from bridge.ftdi.streamer import calibration
from bridge.ftdi.streamer.slope import Estimate
from bridge.link import Link
from bridge.mpsse.commands import Timing, Wiring


def result(megahertz, uncertainty_ns):
    return Ready(Timing(clock_ns=1e3 / megahertz), True, uncertainty_ns, math.inf, 1e-4)


@pytest.mark.parametrize(
    ("second", "is_warned"),
    [(result(30.3, 60), False), (result(30, 60), True), (None, True)],
    ids=["confirms it", "finds 30 MHz", "fails"],
)
def test_a_clock_that_seems_fast_needs_a_second_try_that_agrees(monkeypatch, second, is_warned):
    tries = iter([result(30.3, 2), second])
    long_delay_then_set_pins = iter([Estimate(10_867, 5), Estimate(200, 2)])
    monkeypatch.setattr(calibration, "_cost_ns", lambda *_: next(long_delay_then_set_pins))
    monkeypatch.setattr(calibration, "_measure_commands", lambda *_: next(tries))
    ready = calibration.calibrate(SimpleNamespace(full_speed=False), Wiring(0b10))
    assert (Link(**ready._asdict()).warning is not None) == is_warned


@cache
def duration_s(data):
    """Each command takes 200 ns, plus its clocks at 30 MHz."""
    codes, total_s = iter(data), 0
    for code in codes:
        length = {0x80: 2, 0x8E: 1, 0x8F: 2}.get(code, 0)
        count = int.from_bytes(bytes(itertools.islice(codes, length)), "little") + 1
        total_s += 200e-9 + {0x8E: count, 0x8F: 8 * count}.get(code, 0) / 30e6
    return total_s


class SmoothPort:
    """The host's reports have no scatter.

    But during run number `blurred`, their delay grows evenly by `blur_s`.
    """

    full_speed, answer_count = False, 0

    def __init__(self, blurred=None, blur_s=0, pace=1, bytes_per_s=math.inf):
        self.now, self._ends, self._runs = 0, [], itertools.count()
        self._blurred, self._blur_s = blurred, blur_s
        self._pace, self._bytes_per_s = pace, bytes_per_s

    def write(self, data):
        takes_s = max(self._pace * duration_s(data), len(data) / self._bytes_per_s)
        self._ends.append((self._ends[-1] if self._ends else self.now) + takes_s)

    def finishing(self):
        blur_s = self._blur_s if next(self._runs) == self._blurred else 0
        for done, end in enumerate(self._ends, 1):
            self.now = end + blur_s * done / len(self._ends)
            yield len(self._ends) - done

    def answers(self, _):
        self._ends.clear()
        return []


def calibrated(monkeypatch, port):
    monkeypatch.setattr(calibration, "steady_time", lambda: port.now)
    return calibration.calibrate(port, Wiring(0b10))


@pytest.mark.parametrize("blur_s", [-40e-6, 40e-6])
@pytest.mark.parametrize("run", range(8))
def test_a_delay_that_changes_with_no_scatter_stays_inside_the_uncertainty(
    monkeypatch, run, blur_s
):
    ready = calibrated(monkeypatch, SmoothPort(run, blur_s))
    timing = ready.timing
    assert (ready.calibrated, timing.clock_ns) == (True, pytest.approx(1e3 / 30))
    for cost_ns in (timing.set_ns[0], timing.bits_ns, timing.bytes_ns):
        assert abs(cost_ns - 200) <= ready.uncertainty_ns < 2


def test_one_misleading_run_of_sparse_edges_does_not_discard_a_good_try(monkeypatch):
    ready = calibrated(monkeypatch, SmoothPort(blurred=5, blur_s=300e-6))
    assert (ready.calibrated, ready.uncertainty_ns < 2) == (True, True)


@pytest.mark.parametrize("mb_per_s", [0.3, 0.9, 1.03, 1.3, 2, 3.2, 8])
def test_a_slow_clock_is_found_over_a_link_of_any_speed(monkeypatch, mb_per_s):
    timing = calibrated(monkeypatch, SmoothPort(pace=1.02, bytes_per_s=mb_per_s * 1e6)).timing
    assert (timing.clock_ns, timing.bytes_ns) == pytest.approx((34, 204))


@pytest.mark.parametrize("run", range(8))
def test_a_slow_clock_is_found_exactly_though_one_run_is_blurred(monkeypatch, run):
    ready = calibrated(monkeypatch, SmoothPort(run, 60e-6, pace=1.01))
    assert ready.timing.clock_ns == pytest.approx(1.01e3 / 30, rel=3e-4)
