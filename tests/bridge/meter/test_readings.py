"""Samples, readings and verdicts, with no instrument and no clock."""

import math
import random
from itertools import cycle

import pytest

from bridge.faults import Kind, Source
from bridge.meter.averager import Averager
from bridge.meter.history import SPAN_S, ChartPoint, History
from bridge.meter.reading import Reading
from bridge.meter.sample import Sample
from protocol.chips.base import Setting
from tests.boards import FEEDBACK, R1214Z, XC9116, Sim, chip, kinds

FLOOR_A = 20e-6


def verdict(keys, share, milliamperes):
    setting = Setting(bool(share), share or 1, keys.get("hertz"))
    part = chip(keys, hertz=None)
    return Reading(part, setting, Source.OBSERVED, 0, milliamperes / 1000, FLOOR_A).fault_kind


@pytest.mark.parametrize(
    ("keys", "share", "milliamperes", "kind"),
    [
        (R1214Z, 1, 19.6, None),
        (R1214Z, 1, 20.4, None),
        (R1214Z, 1, 19.5, Kind.WRONG_CURRENT),
        (R1214Z, 1, 20.5, Kind.WRONG_CURRENT),
        (R1214Z, 1, 0.05, Kind.NO_CURRENT),
        (R1214Z, 0.004, 0.002, Kind.NO_CURRENT),
        (R1214Z, 0, 0.015, None),
        (R1214Z, 0, 0.1, Kind.LEAKAGE),
        (R1214Z | {"tolerance": "10%"}, 1, 18.5, None),
        (XC9116, 1, 19.0, None),
        (XC9116, 1, 21.1, Kind.WRONG_CURRENT),
        (FEEDBACK | {"dimming": "fb-dc"}, 0.5, 20, None),
    ],
)
def test_the_verdict_follows_the_datasheet(keys, share, milliamperes, kind):
    assert verdict(keys, share, milliamperes) == kind


def test_no_current_into_fb_says_where_a_good_chip_may_be_dark():
    """With VREF at 0.19 V, and R1 / R2 of 0.1, the formula gives 1.1 mA less, of 20 mA."""
    assert "Below about 5.5 %" in chip(FEEDBACK | {"dimming": "fb-dc"}).remedy_for("no-current")
    assert "Below" not in chip(XC9116).remedy_for("no-current")


def gather(sample_at, chop_hz, window_s, pause_s):
    samples, now = [], 0
    while not samples or (mean := Averager(FLOOR_A, chop_hz).finished(samples)) is None:
        now += pause_s()
        samples.append(Sample(now, now + window_s, sample_at(now)))
        now += window_s
    return mean


@pytest.mark.parametrize("hertz", [100, 130, 333, 1000, 9999])
@pytest.mark.parametrize("duty", [0.01, 0.25, 0.9])
@pytest.mark.parametrize("window_s", [1 / 60, 1 / 50, 1 / 6])
def test_a_beating_window_stays_within_the_doubt(hertz, duty, window_s):
    def lit_until(time):
        periods, part = divmod(time * hertz, 1)
        return (periods * duty + min(part, duty)) / hertz

    def sample_at(time):
        return 0.020 * (lit_until(time + window_s) - lit_until(time)) / window_s

    chance = random.Random(1)
    mean = gather(sample_at, hertz, window_s, lambda: chance.uniform(0.01, 0.02))
    assert abs(mean.current_a - 0.020 * duty) <= mean.uncertainty_a


def test_noise_around_zero_cancels_and_reversed_leads_do_not():
    noise = cycle([10e-6, -10e-6])
    assert gather(lambda _: next(noise), None, 0.03, lambda: 0).current_a == 0
    assert gather(lambda _: -0.008, None, 0.03, lambda: 0).current_a == pytest.approx(0.008)


def test_one_jump_is_left_out_and_a_flicker_widens_no_band():
    currents = iter([0.008, 0.020])
    assert gather(lambda _: next(currents, 0.008), 20e3, 0.02, lambda: 0.01).current_a == 0.008
    currents = cycle([0.008, 0.008, 0])
    mean = gather(lambda _: next(currents), 20e3, 0.02, lambda: 0.01)
    assert mean.current_a + mean.uncertainty_a < 0.006


def test_a_history_is_bounded_and_grows_only_with_news():
    history = History()
    for step in range(50_000):
        history.add(ChartPoint(step / 30, math.sin(step), None))
    assert len(history.points) < 3000
    assert history.points[-1].time_s - history.points[0].time_s >= SPAN_S
    history.add(ChartPoint(2000, 1, 1))
    count = history.count
    history.add(ChartPoint(2001, 1, 1))
    assert history.count == count


def test_the_simulated_meter_confirms_an_injected_fault_and_clears_with_it():
    sim = Sim(R1214Z)
    assert sim.set("40%", 1).measured_a == pytest.approx(0.008, rel=1e-3)
    sim.inject("open-led")
    sim.wait(0.1)
    status = sim.wait(0.5)
    assert (kinds(status), status.measured_a) == (["lx-ovp", "no-current"], 0)
    assert status.faults[-1].source is Source.SIMULATED
    last = sim.bench.meters.history["led"].points[-1]
    assert (last.predicted_a, last.measured_a) == (pytest.approx(0.008, rel=1e-3), 0)
    sim.repair()
    assert kinds(sim.recover()) == []
