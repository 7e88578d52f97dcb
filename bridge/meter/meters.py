"""All the meters of a board, with each channel's history and the readings that go into the log.

The bench tells this object what each channel is doing. Nothing here calls the bench.
"""

from dataclasses import replace

from bridge.backend import Backend
from bridge.faults import Fault, Kind, Source
from bridge.meter.channel_meter import ChannelMeter, SimulatedMeter
from bridge.meter.history import ChartPoint, History
from bridge.meter.reader import Reader, SampleQueue
from bridge.meter.reading import Reading
from bridge.meter.real_meter import RealMeter
from bridge.records.journal import Event, Journal
from bridge.status import Status, current_text
from protocol.board.board_file import Board
from protocol.chips.base import Setting

_LOG_MOVING_S, _LOG_STEADY_S = 1.0, 10.0
"""The time between two logged readings of one setting, while the current moves and while not."""
_LOG_CHANGE = 0.01
"""The current counts as moving when it changes by this fraction."""


class Meters:
    def __init__(self, journal: Journal) -> None:
        self.channel_meters: dict[str, ChannelMeter] = {}
        self.real: list[RealMeter] = []
        self.history: dict[str, History] = {}
        """For every channel, with a meter or without."""
        self.is_closed = False
        self._journal = journal
        self._readers: list[Reader] = []
        self._logged: dict[str, Reading] = {}
        self._underrun: Fault | None = None

    def attach(self, board: Board, backend: Backend) -> None:
        """Call it while every output is low. A simulation uses none of the board's meters."""
        self.close()
        chips, self.is_closed = board.channels.values(), False
        self.history = {name: self.history.get(name) or History() for name in board.channels}
        if backend.kind == "sim":
            self.real = []
            self.channel_meters = {chip.name: SimulatedMeter(chip, backend.twin) for chip in chips}
            return
        self.real = [RealMeter(chip, chip.meter) for chip in chips if chip.meter]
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

    # ---- what the meters are told. `pins_s` is the timeline's time. ----

    def note_change(self, name: str, setting: Setting, pins_s: float) -> None:
        if meter := self.channel_meters.get(name):
            meter.note_change(setting, pins_s)

    def update(self, status: Status, is_steady: bool, pins_s: float) -> None:
        """Gives one channel's meter its present status, and collects the meter's samples."""
        if self.is_closed:
            return
        self._look_for_underrun()
        name, measured_a = status.chip.name, None
        if meter := self.channel_meters.get(name):
            meter.update(status.setting, is_steady, pins_s)
            measured_a = meter.measured_a
            if meter.reading and self._is_worth_logging(meter.reading):
                self.log(meter.reading, status)
        time_s = self._journal.stopwatch.time_s
        self.history[name].add(ChartPoint(time_s, _predicted_a(status), measured_a))

    def conclude(self, pins_s: float) -> None:
        """For the end of a run, when no more readings will come."""
        for meter in self.real:
            meter.conclude(pins_s)

    def forget_unchecked(self) -> None:
        """For the start of a test, which must not be warned of the test before it."""
        for meter in self.real:
            meter.unchecked.clear()

    def _look_for_underrun(self) -> None:
        """A gap in the PWM is this computer's fault, and must not be blamed on the board."""
        underrun = next((f for f in self._journal.faults if f.kind == Kind.UNDERRUN), None)
        if underrun and underrun != self._underrun:
            for meter in self.real:
                meter.note_underrun()
        self._underrun = underrun

    # ---- what they found ----

    def with_measurement(self, status: Status) -> Status:
        if (meter := self.channel_meters.get(status.chip.name)) is None:
            return status
        return replace(status, has_meter=True, measured_a=meter.measured_a)

    def identities(self) -> dict[str, str | None]:
        """For each channel with a real meter. None until the meter has given its identity."""
        return {meter.chip.name: meter.queue.identity for meter in self.real}

    def faults(self) -> list[Fault]:
        return [fault for meter in self.channel_meters.values() for fault in meter.faults]

    def unchecked(self) -> list[str]:
        """A warning for each channel on which the meter could have missed a fault."""
        return [
            f"{meter.chip.name}: not checked by its meter: {reason}"
            for meter in self.real
            if (reason := meter.unchecked.reason)
        ]

    # ---- the log ----

    def log(self, reading: Reading, status: Status) -> None:
        """Puts a reading into the journal once, beside the current that `status` predicts."""
        name = reading.chip.name
        if self._logged.get(name) is reading:
            return
        self._logged[name] = reading
        predicted_a = _predicted_a(status)
        text = f"measured {current_text(reading.current_a)}, predicted {current_text(predicted_a)}"
        figures = {
            "measured_a": reading.current_a,
            "predicted_a": predicted_a,
            "source": reading.source,
        }
        time_s = self._journal.stopwatch.time_s
        self._journal.add(Event(time_s, "reading", text, name, figures=figures))

    def _is_worth_logging(self, reading: Reading) -> bool:
        last = self._logged.get(reading.chip.name)
        if last is None or last.source is not reading.source:
            return reading.source is Source.OBSERVED or reading.current_a > 0
        if _lit_share(last.setting) != _lit_share(reading.setting):
            return True
        elapsed_s, change_a = reading.began - last.began, abs(reading.current_a - last.current_a)
        if change_a > _LOG_CHANGE * last.current_a + reading.uncertainty_a:
            return elapsed_s >= _LOG_MOVING_S
        return elapsed_s >= _LOG_STEADY_S and reading.source is Source.OBSERVED


def _predicted_a(status: Status) -> float | None:
    """In the simulator the model is the board, so the prediction comes from the setting alone."""
    if status.source is Source.SIMULATED:
        return _lit_share(status.setting) * status.chip.full_scale_a
    return status.current_a


def _lit_share(setting: Setting) -> float:
    return setting.share if setting.on else 0
