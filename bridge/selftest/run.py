"""Drives the pin through the self-test, and collects what the adapter answers."""

import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

from bridge.actions import AllOff, Set
from bridge.bench import Bench
from bridge.faults import Kind
from bridge.ftdi.backend import Hardware
from bridge.playback.clock import SETTLE_S, Clock
from bridge.records.journal import Event
from bridge.selftest.checks import HIGHEST_HZ, LOW_HZ, MIDDLE_HZ, RATES, Observations, PwmRun
from protocol.board.board_file import Board, parse_board
from protocol.board.pins import parse_pin, pin_name
from protocol.chips.zled7012 import PCC
from protocol.units import HERTZ, show
from protocol.values import parse_assignments

_CHANNEL = "probe"
_LEVEL_S = 0.25
_PWM_S = (4.0, 3.0, 2.0)
"""For each of `RATES`. Slow PWM needs longer, because it may give only a few answers."""
_REPEATS_UNTIL_S = 12.0
"""No later step is repeated, so that the whole test stays within 30 s."""
_TICK_S = 0.05


class _Shorted(Exception):
    """The pin must not be driven against a short for longer than it takes to see the short."""


def probe_board(pin_text: str) -> Board:
    """A board that has nothing but the pin."""
    pin, port = parse_pin(pin_text)
    name = pin_name(pin, port or "A")
    keys = f'pins = {{ pwm = "{name}" }}\nfull_scale = "20 mA"\nfrequency = "{LOW_HZ} Hz"'
    return _board("generic-pwm", keys)


def _board(part: str, keys: str) -> Board:
    return parse_board(f'[channels.{_CHANNEL}]\npart = "{part}"\n{keys}'.encode(), "selftest")


class SelfTest:
    """Its observations are complete only once the bench has closed."""

    def __init__(self, bench: Bench, backend: Hardware, on_tick: Callable[[], None]) -> None:
        ((_, _, pin),) = bench.board.outputs
        self.seen = Observations(bench.board.pin_name(pin), bench.link)
        self._bench, self._backend, self._on_tick = bench, backend, on_tick
        self._clock = Clock(bench, self._tick)
        self._answers = backend.time_answers()
        self._began = time.monotonic()
        self.seen.faults += bench.faults
        bench.journal.listeners.append(self._note_fault)

    @property
    def progress(self) -> float:
        """About how much of the test is done, from 0 to 1."""
        steps = 2 + len(RATES) + 2
        usual_s = 2 * _LEVEL_S + sum(_PWM_S) + steps * self._backend.lead_s
        return (time.monotonic() - self._began) / usual_s

    async def run(self, announce: Callable[[str], object]) -> None:
        steps = self._steps()
        with suppress(_Shorted):
            for number, (title, step) in enumerate(steps, start=1):
                announce(f"step {number} of {len(steps)}: {title}")
                await step()
        clock = Clock(self._bench, self._on_tick)  # this clock does not stop for a short
        await clock.perform(AllOff())
        await clock.confirm()

    def _steps(self) -> list[tuple[str, Callable[[], Awaitable[None]]]]:
        link = self._bench.link
        highest_hz = min(HIGHEST_HZ, link.max_frequency_hz, link.max_pwm_hz)
        steps: list[tuple[str, Callable[[], Awaitable[None]]]] = [
            ("the pin is low", partial(self._keep_at, False)),
            ("the pin is high", partial(self._keep_at, True)),
        ]
        for name, hertz, seconds in zip(
            RATES, (LOW_HZ, MIDDLE_HZ, highest_hz), _PWM_S, strict=True
        ):
            if hertz <= highest_hz:
                steps.append(
                    (f"PWM at {show(hertz, HERTZ)}", partial(self._pwm, name, hertz, seconds))
                )
        if not link.full_speed:
            steps.append(("a burst of pulses", self._burst))
        return steps

    async def _keep_at(self, level: bool) -> None:
        await self._set(f"{_CHANNEL}={'100%' if level else 'off'}")
        await self._wait(_LEVEL_S)
        await self._clock.confirm()
        self.seen.read_at.add(level)

    async def _pwm(self, name: str, hertz: float, seconds: float) -> None:
        """If the streamer corrects its timing meanwhile, the corrected PWM is what counts."""
        await self._set(f"{_CHANNEL}=50% {_CHANNEL}.frequency={hertz:.0f}Hz")
        while True:
            timing, start_s = self._bench.link.timing, self._backend.played_s
            await self._wait(seconds)
            is_too_late = time.monotonic() - self._began > _REPEATS_UNTIL_S
            if self._bench.link.timing == timing or is_too_late:
                break
            await self._wait(self._backend.lead_s)
        answers = [answer for answer in self._answers if answer.position_s > start_s]
        self.seen.pwm[name] = PwmRun(hertz, answers)

    async def _burst(self) -> None:
        """A ZLED7012's last level needs the longest burst."""
        self._bench.reload(_board("ZLED7012", f'pins = {{ en = "{self.seen.pin}" }}'))
        self._clock = Clock(self._bench, self._tick)  # a reload stops the old one
        await self._set(f"{_CHANNEL}=L{PCC.levels}")
        await self._clock.wait(SETTLE_S)
        decoder = self._bench.scope.decoder(_CHANNEL)
        self.seen.burst = decoder.last_burst if decoder else None

    async def _set(self, values: str) -> None:
        await self._clock.perform(Set(parse_assignments(values, self._bench.board)))

    async def _wait(self, seconds: float) -> None:
        """On the host's clock, because gaps stretch the waveform's own time."""
        until = time.monotonic() + seconds
        while time.monotonic() < until:
            await self._clock.tick(_TICK_S)

    def _tick(self) -> None:
        self._on_tick()
        if self.seen.faults_of(Kind.READBACK):
            raise _Shorted

    def _note_fault(self, event: Event) -> None:
        if event.kind == "fault" and event.fault:
            self.seen.faults.append(event.fault)
