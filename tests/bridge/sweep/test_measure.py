import asyncio

import pytest

from bridge.bench import Bench
from bridge.faults import Stopped
from bridge.files import demo_board
from bridge.simulator import Simulator
from bridge.sweep.measure import SweepRun
from bridge.sweep.sweep_plan import parse_plan


@pytest.fixture
def bench():
    board = demo_board()
    return Bench(board, Simulator(board, virtual_time=True))


@pytest.fixture
def run(bench):
    return SweepRun(bench, parse_plan(bench.board.channel("panel"), "25%", "100%", "3", []))


def measure(run, on_point):
    """Calls `on_point` each time that the sweep gets a point."""

    class Points(list):
        def append(self, point):
            super().append(point)
            on_point(point)

    run.sweep.points = Points()
    asyncio.run(run.measure())


def test_each_point_is_given_as_it_is_measured_and_the_channel_ends_off(bench, run):
    seen = []
    measure(run, lambda point: seen.append((point.share, len(run.sweep.points))))
    assert (seen, bench.settings["panel"].on) == ([(0.25, 1), (0.5, 2), (1, 3)], False)


@pytest.mark.parametrize("error", [asyncio.CancelledError, Stopped])
def test_a_sweep_that_is_cut_short_keeps_its_points_and_ends_off(bench, run, error):
    def on_point(_):
        bench.stop() if error is Stopped else asyncio.current_task().cancel()

    with pytest.raises(error):
        measure(run, on_point)
    assert (len(run.sweep.points), bench.settings["panel"].on) == (1, False)
