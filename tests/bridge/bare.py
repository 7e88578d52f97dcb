"""A board with all three chips, and a bench on which to play scripts with no screen."""

import asyncio
from contextlib import suppress
from itertools import pairwise

from bridge.bench import Bench
from bridge.playback.clock import Clock
from bridge.script.parser import parse_script
from bridge.script.player import Player
from bridge.simulator import Simulator
from protocol.values import parse_assignments
from tests.boards import R1214Z, XC9116, ZLED7012, board, edges_of

PWM, CE, KEYS, EN, POWER = 1, 3, 5, 6, 7
BOARD = board(
    panel=R1214Z | {"frequency": "20 kHz"},
    keys=XC9116 | {"pins": {"ce": "AD5", "power": "AD7"}, "frequency": "1 kHz"},
    status=ZLED7012,
)
US = 1e-6


class Bare:
    """A simulated bench in virtual time, and the stage of its scripts."""

    def __init__(self, wired=BOARD):
        self.bench = Bench(wired, Simulator(wired, virtual_time=True))
        self.said, self._unread = [], []
        self._edges, self._time = {pin: [] for pin in range(8)}, 0
        self.bench.backend.twin.record = self._unread.append

    @property
    def edges(self):
        """The times of each pin's edges. Listing them is slow, and many tests never ask."""
        for trace in self._unread:
            for time, pin, _ in edges_of(trace):
                self._edges[pin].append(self._time + time)
            self._time += trace.length
        self._unread.clear()
        return self._edges

    def say(self, text):
        self.said.append((text, self.bench.time_s, self.bench.settings))

    def judged(self, outcome):
        assert outcome.passed, outcome.report

    def player(self, text, **options):
        return Player(lines(text, self.bench.board), self.bench, lambda: None, **options)

    def play(self, text, beside=None, **options):
        """`beside(player, clock)` runs meanwhile."""
        player = self.player(text, **options)

        async def both():
            self.task = asyncio.create_task(player.play(self))
            if beside:
                await beside(player, Clock(self.bench))
            with suppress(asyncio.CancelledError):
                await self.task

        asyncio.run(both())
        return self

    def rest(self, seconds):
        self.bench.backend.pass_time(seconds)
        self.bench.poll()
        return self

    def spans(self, pin):
        """High, low, high and so on."""
        return [b - a for a, b in pairwise(self.edges[pin])]


def lines(text, wired=BOARD):
    return parse_script(text.replace("; ", "\n").encode(), "test.led", wired)


def values(text):
    return parse_assignments(text, BOARD)
