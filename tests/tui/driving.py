"""The app on a simulator in virtual time."""

import asyncio

from bridge.bench import Bench
from bridge.files import demo_board
from bridge.script.keys import parse_keys
from bridge.signals import Watch
from bridge.simulator import Simulator
from tui.app import BenchApp


def make_app(board=None):
    board = board or demo_board()
    return BenchApp(Bench(board, Simulator(board, virtual_time=True)), Watch())


async def settle(pilot, seconds=0.1):
    pilot.app.bench.backend.pass_time(seconds)
    pilot.app.poll()
    await pilot.pause()


async def type_keys(pilot, keys):
    for key, times in parse_keys(keys):
        for _ in range(times):
            await pilot.app.keyboard.press(key)
            pilot.app.bench.backend.pass_time(0.1)
            pilot.app.poll()
    await settle(pilot)


def drive(app, act, size=(80, 24)):
    """Runs `act(pilot)`, or presses it if it is keys, and returns each channel's status."""

    async def run():
        async with app.run_test(size=size) as pilot:
            await (type_keys(pilot, act) if isinstance(act, str) else act(pilot))
            await settle(pilot)
            return {name: app.bench.status(name) for name in app.bench.board.channels}

    return asyncio.run(run())
