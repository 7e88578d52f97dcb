"""The wait for a reading, in virtual time."""

import asyncio

import pytest

from bridge.actions import Fade, Set
from bridge.bench import Bench
from bridge.faults import MeterError
from bridge.playback.clock import Clock
from bridge.playback.meter_wait import fresh_reading
from bridge.simulator import Simulator
from protocol.values import parse_assignments
from tests.boards import ZLED7012, board


@pytest.fixture
def bench():
    wired = board(led=ZLED7012)
    return Bench(wired, Simulator(wired, virtual_time=True))


def test_it_gives_up_on_a_channel_that_somebody_keeps_changing(bench):
    def change():
        assert bench.time_s < 11
        bench.perform(Set(parse_assignments("led=L7", bench.board)))

    with pytest.raises(MeterError, match="no reading in 10 s, because the channel keeps changing"):
        asyncio.run(fresh_reading(bench, Clock(bench, change), "led"))


def test_it_waits_for_the_end_of_a_longer_fade(bench):
    bench.perform(Fade(parse_assignments("led=L1", bench.board), 12, False))
    reading = asyncio.run(fresh_reading(bench, Clock(bench), "led"))
    assert reading.current_a == pytest.approx(0.020)
    assert bench.time_s > 12
