"""The bench's meters: a gauge for each channel that has one, its history and its log."""

import time
from collections.abc import Collection
from dataclasses import replace
from typing import Protocol

from bridge.backend import Backend
from bridge.faults import Fault, Kind, MeterError, Source
from bridge.meter.channel_meter import ChannelMeter, RealMeter, SimulatedMeter
from bridge.meter.history import ChartPoint, History
from bridge.meter.reader import Reader, SampleQueue
from bridge.meter.reading import Reading
from bridge.playback.timeline import Timeline
from bridge.records.journal import Event, Journal
from bridge.settings import Settings
from bridge.status import Status, current_text
from protocol.board.board_file import Board
from protocol.chips.base import Setting

_LOG_LEAST_S, _LOG_MOST_S = 1.0, 10.0
"""The time between two lines of one setting: while the current moves, and while it does not."""
_LOG_CHANGE = 0.01
_READY_POLL_S = 0.01


class Host(Protocol):
    """What the meters need of the bench."""

    journal: Journal
    faults: list[Fault]
    settings: Settings
    timeline: Timeline

    @property
    def time_s(self) -> float: ...

    def status(self, name: str) -> Status: ...

    def is_steady(self, name: str) -> bool: ...

    def poll(self) -> None: ...


class Meters:
    def __init__(self, bench: Host) -> None:
        self.channel_meters: dict[str, ChannelMeter] = {}
        self.history: dict[str, History] = {}
        """For every channel, with a meter or without."""
        self._bench = bench
        self._real: list[RealMeter] = []
        self._readers: list[Reader] = []
        self._logged: dict[str, Reading] = {}
        self._underrun: Fault | None = None
        self._closed = False

    def attach(self, board: Board, backend: Backend) -> None:
        """Call it while every output is low. A simulator's meters are its own."""
        self.close()
        chips, self._closed = board.channels.values(), False
        self.history = {name: self.history.get(name) or History() for name in board.channels}
        if backend.kind == "sim":
            self._real = []
            self.channel_meters = {chip.name: SimulatedMeter(chip, backend.twin) for chip in chips}
            return
        self._real = [RealMeter(chip, chip.meter) for chip in chips if chip.meter]
        self.channel_meters = {
            channel_meter.chip.name: channel_meter for channel_meter in self._real
        }
        instruments: dict[str, list[SampleQueue]] = {}
        for channel_meter in self._real:
            instruments.setdefault(channel_meter.sample_queue.meter.resource, []).append(
                channel_meter.sample_queue
            )
        self._readers = [
            Reader(sample_queues, after=self._readers) for sample_queues in instruments.values()
        ]

    def wait_until_ready(self, needed: Collection[str] = (), most_s: float = float("inf")) -> None:
        """Blocks until each meter is set up and has answered, or has failed to.

        If some channels are `needed`, only theirs are waited for, and a failure raises.
        """
        deadline = time.monotonic() + most_s
        while not self._closed and time.monotonic() < deadline:
            self._bench.poll()
            for channel_meter in self._real:
                if channel_meter.trouble and channel_meter.chip.name in needed:
                    raise MeterError(
                        f"{channel_meter.chip.name}: {channel_meter.faults[0].message}"
                    )
            if all(each.has_heard for each in self._real if not needed or each.chip.name in needed):
                return
            time.sleep(_READY_POLL_S)

    def close(self) -> None:
        """Does not wait. Safe in a signal handler, after which the LEDs' going dark is no fault."""
        self._closed = True
        for reader in self._readers:
            reader.close()

    # ---- following the channels ----

    def disturb(self, name: str) -> None:
        if name in self.channel_meters:
            self.channel_meters[name].disturb()
            self._count_lit_time(name, self._bench.settings[name])

    def poll(self) -> None:
        if self._closed:
            return
        self._excuse_underrun()
        now = self._bench.time_s
        for name, history in self.history.items():
            status, measured_a = self._bench.status(name), None
            if channel_meter := self.channel_meters.get(name):
                self._count_lit_time(name, status.setting)
                channel_meter.update(status.setting, self._bench.is_steady(name))
                measured_a = channel_meter.measured_a
                if channel_meter.reading and self._is_news(channel_meter.reading):
                    self.log(channel_meter.reading)
            history.add(ChartPoint(now, predicted_a(status), measured_a))

    def conclude(self) -> None:
        """For the end of a run, when no more readings will come."""
        for channel_meter in self._real:
            self._count_lit_time(
                channel_meter.chip.name, self._bench.status(channel_meter.chip.name).setting
            )
            channel_meter.conclude()

    def start_afresh(self) -> None:
        """Earlier readings do not speak for what comes next."""
        for channel_meter in self._real:
            channel_meter.start_afresh()

    def _count_lit_time(self, name: str, setting: Setting) -> None:
        """At each change as well as each poll, since a flash may come and go between two polls."""
        if isinstance(channel_meter := self.channel_meters[name], RealMeter):
            channel_meter.unread.follow(self._bench.timeline.now, setting)

    def _excuse_underrun(self) -> None:
        """A gap in the PWM is this computer's fault, and is reported as such."""
        underrun = next((f for f in self._bench.faults if f.kind == Kind.UNDERRUN), None)
        if underrun and underrun != self._underrun:
            for channel_meter in self._real:
                channel_meter.excuse()
        self._underrun = underrun

    # ---- what they found ----

    def beside(self, status: Status) -> Status:
        """The status, with what its channel's meter reads."""
        if (channel_meter := self.channel_meters.get(status.chip.name)) is None:
            return status
        return replace(status, has_meter=True, measured_a=channel_meter.measured_a)

    def faults(self) -> list[Fault]:
        return [
            fault
            for channel_meter in self.channel_meters.values()
            for fault in channel_meter.faults
        ]

    def unchecked(self) -> list[str]:
        """A warning for each channel on which a fault could have escaped its meter."""
        return [
            f"{channel_meter.chip.name}: not checked by its meter: {channel_meter.unchecked}"
            for channel_meter in self._real
            if channel_meter.unchecked
        ]

    # ---- the log ----

    def log(self, reading: Reading) -> None:
        name = reading.chip.name
        if self._logged.get(name) is reading:
            return
        self._logged[name] = reading
        predicted = predicted_a(self._bench.status(name))
        text = f"measured {current_text(reading.current_a)}, predicted {current_text(predicted)}"
        figures = {
            "measured_a": reading.current_a,
            "predicted_a": predicted,
            "source": reading.source,
        }
        self._bench.journal.add(Event(self._bench.time_s, "reading", text, name, figures=figures))

    def _is_news(self, reading: Reading) -> bool:
        last = self._logged.get(reading.chip.name)
        if last is None or last.source is not reading.source:
            return reading.source is Source.OBSERVED or reading.current_a > 0
        if _lit_share(last.setting) != _lit_share(reading.setting):
            return True
        elapsed_s, change_a = reading.began - last.began, abs(reading.current_a - last.current_a)
        if change_a > _LOG_CHANGE * last.current_a + reading.uncertainty_a:
            return elapsed_s >= _LOG_LEAST_S
        return elapsed_s >= _LOG_MOST_S and reading.source is Source.OBSERVED


def predicted_a(status: Status) -> float | None:
    """In the simulator the model plays the board, so the prediction is what the setting asks."""
    if status.source is Source.SIMULATED:
        return _lit_share(status.setting) * status.chip.full_scale_a
    return status.current_a


def _lit_share(setting: Setting) -> float:
    return setting.share if setting.on else 0
