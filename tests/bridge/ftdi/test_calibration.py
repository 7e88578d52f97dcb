"""What is believed of two tries. tests/system/ makes the measurements, on the virtual adapter."""

import math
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
    monkeypatch.setattr(calibration, "_long_delay_ns", lambda _: Estimate(10_867, 5))
    monkeypatch.setattr(calibration, "_cost_ns", lambda *_: Estimate(200, 2))
    monkeypatch.setattr(calibration, "_measure_commands", lambda *_: next(tries))
    ready = calibration.calibrate(SimpleNamespace(full_speed=False), Wiring(0b10))
    assert (Link(**ready._asdict()).warning is not None) == is_warned
