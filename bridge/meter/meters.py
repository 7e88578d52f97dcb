"""All the meters of a board, with each channel's history and the readings that go into the log.

The bench tells this object what each channel is doing. Nothing here calls the bench.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain

from bridge.backend import Backend
from bridge.faults import Fault, Kind, MeterError, Source
from bridge.meter.channel_meter import ChannelMeter, SimulatedMeter
from bridge.meter.history import ChartPoint, History
from bridge.meter.pin_clock import PinClock
from bridge.meter.pin_log import PinLog
from bridge.meter.reader_thread import RELEASE_S, Reader, SampleQueue
from bridge.meter.reading import Reading
from bridge.meter.real_meter import RealMeter
from bridge.records.journal import Event, Journal
from bridge.records.verdict import Moment
from bridge.status import Status, current_text
from protocol.board.board_file import Board
from protocol.chips.base import Setting
from protocol.waveform import Dimming

_LOG_MOVING_S, _LOG_STEADY_S = 1.0, 10.0
"""The time between two logged readings of one setting, while the current moves and while not."""
_LOG_CHANGE = 0.01
"""The current counts as moving when it changes by this fraction."""


class Meters:
    def __init__(self, journal: Journal, backend: Backend) -> None:
        self.channel_meters: dict[str, ChannelMeter] = {}
        self.real: list[RealMeter] = []
        self.history: dict[str, History] = {}
        """For every channel, with a meter or without."""
        self.is_closed = False
        self._journal, self._backend, self._forgotten_at = journal, backend, -math.inf
        self._readers: list[Reader] = []
        self._logged: dict[str, Reading] = {}
        self._told_window: set[str] = set()
        self._underrun: Fault | None = None
        self._pin_logs: dict[str, PinLog] = {}
        """For every channel on hardware, with a meter or without."""
        self._past_generations: list[list[str]] = []
        """For each generation that has ended (see `Moment`): why a fault could have been missed."""

    def attach(self, board: Board, backend: Backend) -> None:
        """Call it while every output is low. A simulation uses none of the board's meters."""
        self.close()
        self._end_generation()
        chips, self.is_closed = board.channels.values(), False
        self.history = {name: self.history.get(name) or History() for name in board.channels}
        self._backend, self._forgotten_at = backend, -math.inf
        if backend.kind == "sim":
            self.real, self._pin_logs = [], {}
            self.channel_meters = {chip.name: SimulatedMeter(chip, backend.twin) for chip in chips}
            return
        self._clock, backend.twin.on_move = PinClock(), self._note_move
        logs = self._pin_logs = {chip.name: PinLog(chip, backend.twin.time) for chip in chips}
        self.real = [RealMeter(c.meter, logs[c.name], self._clock) for c in chips if c.meter]
        self.channel_meters = {meter.chip.name: meter for meter in self.real}
        instruments: dict[str, list[SampleQueue]] = {}
        for meter in self.real:
            instruments.setdefault(meter.queue.meter.resource, []).append(meter.queue)
        self._readers = [Reader(queues, after=self._readers) for queues in instruments.values()]

    def close(self) -> None:
        """Does not wait, and is safe in a signal handler. LEDs that then go dark are no fault."""
        self.is_closed = True
        for reader in self._readers:
            reader.close()

    def wait_until_released(self) -> None:
        """After `close`, gives the meters a moment to go back to their front panels."""
        deadline = time.monotonic() + RELEASE_S
        for reader in self._readers:
            reader.join(deadline)

    # ---- what the meters are told ----

    def note_change(self, name: str, setting: Setting, is_fade: bool = False) -> None:
        if meter := self.channel_meters.get(name):
            meter.note_change()
        if log := self._pin_logs.get(name):
            log.note_change(self._twin_time, setting, is_fade)

    def update(self, status: Status, is_steady: bool) -> None:
        """Gives one channel's meter its present status, and collects the meter's samples."""
        if self.is_closed:
            return
        self._follow_pins()
        name, measured_a = status.chip.name, None
        if meter := self.channel_meters.get(name):
            meter.update(status.setting, is_steady)
            measured_a = meter.measured_a
            if meter.reading and self._is_worth_logging(meter.reading):
                self.log(meter.reading, status)
        time_s = self._journal.stopwatch.time_s
        self.history[name].add(ChartPoint(time_s, _predicted_a(status), measured_a))

    def conclude(self) -> None:
        """For the end of a run, when no more readings will come."""
        self._follow_pins()
        for meter in self.real:
            meter.conclude()

    @contextmanager
    def sweeping(self, name: str) -> Iterator[None]:
        """Meanwhile, a dim setting that gives no current is a result, and not a fault."""
        if (log := self._pin_logs.get(name)) is None:
            yield
            return
        log.is_sweeping = True
        try:
            yield
        finally:
            log.is_sweeping = False

    def forget_unchecked(self) -> None:
        """For the start of a test, which must not be warned of the test before it."""
        self._end_generation()
        self._forgotten_at = self._twin_time
        for meter in self.real:
            meter.forget(self._forgotten_at)

    def _end_generation(self) -> None:
        self._past_generations.append([*self.unchecked(), *self._unmetered(-math.inf)])

    @property
    def _twin_time(self) -> float:
        return self._backend.twin.time

    def _note_move(self, name: str, at: float, step: Dimming) -> None:
        if (log := self._pin_logs.get(name)) and step.pin in log.chip.outputs.values():
            log.min_pulse_s = self._backend.link.timing.min_pulse_ns / 1e9
            log.add(at, step)

    def _follow_pins(self) -> None:
        if not self.real:
            return
        backend, twin = self._backend, self._backend.twin
        known_until = min(twin.time, twin.epoch + backend.checked_s)
        self._clock.note(twin.epoch + backend.played_s, known_until)
        # A gap in the PWM is this computer's fault, and must not be blamed on the board.
        underrun = next((f for f in self._journal.faults if f.kind == Kind.UNDERRUN), None)
        if underrun and underrun != self._underrun:
            began = underrun.seen_at or self._clock.now()
            self._clock.note_underrun(began)
            for meter in self.real:
                meter.note_underrun(began)
        self._underrun = underrun

    # ---- what they found ----

    def of(self, name: str) -> ChannelMeter:
        if name not in self.channel_meters:
            raise MeterError(f"{name} has no meter; give the board a [channels.{name}.meter] table")
        return self.channel_meters[name]

    def with_measurement(self, status: Status) -> Status:
        if (meter := self.channel_meters.get(status.chip.name)) is None:
            return status
        return replace(status, has_meter=True, measured_a=meter.measured_a)

    def identities(self) -> dict[str, str | None]:
        """For each channel with a real meter. None until the meter has given its identity."""
        return {meter.chip.name: meter.queue.identity for meter in self.real}

    def faults(self) -> list[Fault]:
        return [fault for meter in self.channel_meters.values() for fault in meter.faults]

    def moment(self) -> Moment:
        """The present, as `since` for a run that must not count earlier lit time."""
        return Moment(len(self._past_generations), self._twin_time)

    def unjudged(self, since: Moment) -> list[str]:
        """Why a fault of the LEDs could have been missed. A past generation counts whole."""
        ended = self._past_generations[since.generation :]
        start = -math.inf if ended else since.twin_time
        return [*chain(*ended), *self.unchecked(start), *self._unmetered(start)]

    def unchecked(self, since: float = -math.inf) -> list[str]:
        """A warning for each channel on which the meter could have missed a fault."""
        warnings, twin_time = [], self._twin_time
        age_s = twin_time - max(since, self._forgotten_at)
        for meter in self.real:
            now = meter.now()
            gaps = meter.queue.gaps.report(now, since=now - age_s)
            if reasons := [r for r in (meter.unchecked.at_the_end(twin_time, since), gaps) if r]:
                warnings.append(
                    f"{meter.chip.name}: not checked by its meter: {'; '.join(reasons)}"
                )
        return warnings

    def _unmetered(self, since: float) -> list[str]:
        """The rest of the lit time that no meter judged. It gets no warning of its own."""
        since, now = max(since, self._forgotten_at), self._twin_time
        reasons = [
            f"{name}: lit with no meter to check it"
            for name, log in self._pin_logs.items()
            if name not in self.channel_meters and log.last_lit_at(now) > since
        ]
        return reasons + [
            f"{meter.chip.name}: not checked by its meter: {reason}"
            for meter in self.real
            if (reason := meter.unchecked.earlier(since))
        ]

    def still_flowing(self) -> list[str]:
        """A sentence for each channel that low outputs do not turn off."""
        return [
            f"Current still flows in {meter.chip.name}: its meter read "
            f"{current_text(meter.leakage_a)} while it was off. Switch its supply off."
            for meter in self.real
            if meter.leakage_a is not None
        ]

    # ---- the log ----

    def log(self, reading: Reading, status: Status) -> None:
        """Puts a reading into the journal once, beside the current that `status` predicts."""
        name = reading.chip.name
        if self._logged.get(name) is reading:
            return
        self._logged[name] = reading
        self._note_assumed_window(name)
        predicted_a = _predicted_a(status)
        text = f"measured {current_text(reading.current_a)}, predicted {current_text(predicted_a)}"
        figures = {
            "measured_a": reading.current_a,
            "predicted_a": predicted_a,
            "source": reading.source,
        }
        time_s = self._journal.stopwatch.time_s
        self._journal.add(Event(time_s, "reading", text, name, figures=figures))

    def _note_assumed_window(self, name: str) -> None:
        """Once, and only where the window widens the band: when PWM chops the current."""
        meter = self.channel_meters.get(name)
        if not isinstance(meter, RealMeter) or not meter.last_sample or name in self._told_window:
            return
        window = meter.last_sample.window
        if meter.queue.chop_hz and window.is_assumed:
            self._told_window.add(name)
            text = f"{name}: its meter's window is {window}"
            self._journal.add(Event(self._journal.stopwatch.time_s, "note", text))

    def _is_worth_logging(self, reading: Reading) -> bool:
        last = self._logged.get(reading.chip.name)
        if last is None or last.source is not reading.source:
            return reading.source is Source.OBSERVED or reading.current_a > 0
        if last.setting.lit_share != reading.setting.lit_share:
            return True
        elapsed_s, change_a = reading.began - last.began, abs(reading.current_a - last.current_a)
        if change_a > _LOG_CHANGE * last.current_a + reading.uncertainty_a:
            return elapsed_s >= _LOG_MOVING_S
        return elapsed_s >= _LOG_STEADY_S and reading.source is Source.OBSERVED


def _predicted_a(status: Status) -> float | None:
    """In the simulator the model is the board, so the prediction comes from the setting alone."""
    if status.source is Source.SIMULATED:
        return status.setting.lit_share * status.chip.full_scale_a
    return status.current_a
