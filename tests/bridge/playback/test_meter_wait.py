"""The waits for the meters, in virtual time."""

import asyncio

import pytest

from bridge.actions import Fade, Set
from bridge.bench import Bench
from bridge.faults import MeterError
from bridge.playback.clock import Clock
from bridge.playback.meter_wait import await_ready, fresh_reading
from bridge.simulator import Simulator
from protocol.board.board_file import parse_board
from protocol.values import parse_assignments
from tests.boards import XC9116, ZLED7012, board, toml
from tests.virtual_hardware import SLOW_METER, STUCK_ON, VirtualHardware, with_meters

TWO_METERS = with_meters(toml(led=ZLED7012, keys=XC9116))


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


def after_waiting(needed, may_fail=(), **options):
    with VirtualHardware(**options) as hardware:
        wired = parse_board(TWO_METERS.encode(), "board.toml")
        bench = Bench(wired, hardware.connect(wired, TWO_METERS))
        asyncio.run(await_ready(bench, Clock(bench), needed, may_fail))
        return bench


def test_a_running_bench_finds_another_channel_that_is_stuck_on():
    bench = after_waiting(["led"], health={"keys": STUCK_ON})
    assert [fault.channel for fault in bench.faults if fault.kind == "leakage"] == ["keys"]


def test_a_meter_that_may_fail_is_waited_for_too():
    assert after_waiting([], ["led"], meter=SLOW_METER).time_s > SLOW_METER.takes_s


def test_no_meter_delays_a_run_that_needs_none():
    assert after_waiting([], meter=SLOW_METER).time_s < 0.01


@pytest.mark.parametrize(("fault", "status"), [("meter", 0), ("none", 3)])
def test_a_command_may_expect_that_its_meter_fails(cli, folder, monkeypatch, fault, status):
    (folder / "board.toml").write_text(TWO_METERS)
    (folder / "test.led").write_text(f"expect led fault {fault}")
    answers = [MeterError("is absent")]
    monkeypatch.setattr("tests.virtual_hardware._Sampler.collect", lambda _: answers)
    with VirtualHardware():
        assert cli("run", "test.led", "--board", "board.toml").status == status
