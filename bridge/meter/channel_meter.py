"""One channel's meter: which samples count, and when a verdict becomes a fault."""

import math
import time
from abc import ABC, abstractmethod
from dataclasses import replace

from bridge.faults import Fault, Kind, Source
from bridge.meter.reader import NOT_SET_UP, SampleQueue
from bridge.meter.reading import Averager, Mean, Reading, Sample
from bridge.meter.scpi import TIMEOUT_S
from bridge.meter.unread import Unread
from bridge.sim.twin import Twin
from protocol.board.meter_keys import MeterSpec
from protocol.chips.base import Chip, Setting
from protocol.design.rules import Severity
from protocol.units import SECOND, show

# Assumed, on top of the chip's own settling time. Turned off, the output capacitor goes on
# emptying through the LEDs, ever more slowly.
_LIT_MARGIN_S, _DARK_MARGIN_S = 0.1, 0.25
_SIMULATED_READING_S = 0.25
_OVERDUE_S = 0.5
_HUNG_S = 3 * TIMEOUT_S
"""Some calls, such as looking up a host's name, heed no timeout."""
_LONGEST_POLL_S = 0.5


class ChannelMeter(ABC):
    trouble: str | None = None
    """Why there can be no reading just now."""
    suspect: Fault | None = None
    """What one reading found, until the next confirms it or clears it."""

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.reading: Reading | None = None
        """Only ever of the present setting, and recent."""
        self._fault: Fault | None = None
        self._steady_since: float | None = None

    @abstractmethod
    def now(self) -> float:
        """On the clock of its readings."""

    @property
    @abstractmethod
    def measured_a(self) -> float | None: ...

    @property
    def faults(self) -> list[Fault]:
        return [self._fault] if self._fault else []

    def disturb(self) -> None:
        """The channel is changing, so nothing that was read so far speaks for it."""
        self.reading = self._steady_since = None

    def update(self, setting: Setting, is_steady: bool) -> None:
        """`is_steady` says that the channel's last change is wholly on the pins."""
        if not is_steady:
            self.disturb()
        elif self._steady_since is None:
            self._steady_since = self.now()
        self._read(setting)

    @abstractmethod
    def _read(self, setting: Setting) -> None: ...


class SimulatedMeter(ChannelMeter):
    """An ideal meter on the model. It finds no fault in a chip that the model holds to be sound,
    so that the simulator never contradicts itself."""

    def __init__(self, chip: Chip, twin: Twin) -> None:
        super().__init__(chip)
        self._twin, self._model = twin, twin.models[chip.name]

    def now(self) -> float:
        return self._twin.time

    @property
    def measured_a(self) -> float | None:
        return self._model.reading.current_a

    @property
    def faults(self) -> list[Fault]:
        """A repair clears them at once, as it does the model's."""
        return super().faults if self._model.is_troubled else []

    def _read(self, setting: Setting) -> None:
        current_a, now = self.measured_a, self.now()
        if current_a is None:
            self.trouble = "The simulator cannot say what flows in this state"
            self.reading = self._fault = None
            return
        reading = Reading(self.chip, setting, Source.SIMULATED, now, current_a)
        fault = reading.fault if self._model.is_troubled else None
        since, self.trouble = self._steady_since, None
        if since is not None and now - since >= _SIMULATED_READING_S:
            self.reading, self._fault = reading, fault
        elif self._fault and (fault is None or fault.kind != self._fault.kind):
            self._fault = None


class RealMeter(ChannelMeter):
    """A fault takes two bad readings in a row, or one if a lit channel leaves no time for more."""

    def __init__(self, chip: Chip, meter: MeterSpec) -> None:
        super().__init__(chip)
        self.sample_queue = SampleQueue(meter, meter.setup_commands(chip.full_scale_a))
        self.has_heard = False
        self.unread = Unread()
        self._setting = Setting(False, 1, None)
        self._averager = Averager(meter.floor_a(chip.full_scale_a), None)
        self._samples: list[Sample] = []
        self._doubts_setup = False
        self._was_excused = self._may_leak = False
        self._polled_at = self._sampled_at = self.now()
        self._silent_s = self._stale_at = 0.0

    def now(self) -> float:
        return time.monotonic()

    @property
    def measured_a(self) -> float | None:
        return self.reading.current_a if self.reading and self.now() < self._stale_at else None

    @property
    def unchecked(self) -> str | None:
        """What the readings so far have left open."""
        if self.unread.could_hide_a_fault:
            return (
                f"its last {show(self.unread.seconds, SECOND)} of lit time went unread; "
                "a reading needs a steady setting, at a current that the meter can judge"
            )
        if self._may_leak:
            return "it read current while off, and there was no time for a second reading"
        return None

    def start_afresh(self) -> None:
        self.unread.clear()
        self._may_leak = False

    @property
    def faults(self) -> list[Fault]:
        if self.trouble is None:
            return super().faults
        if self.trouble.endswith(NOT_SET_UP):
            remedy = "Turn the channel off for a second"
        elif self._setting.on:
            remedy = "Nothing is checking these LEDs; look at its power, its cable and its setup"
        else:
            remedy = "Look at its power, its cable and its setup"
        severity = Severity.ERROR if self._setting.on else Severity.WARNING
        return [Fault(self.chip.name, Kind.METER, Source.OBSERVED, self.trouble, remedy, severity)]

    def disturb(self) -> None:
        self.sample_queue.is_dark = self._was_excused = False
        self._make_do()
        super().disturb()

    def excuse(self) -> None:
        """The pins were not as they were meant to be, so the board gets one more chance."""
        if not self._was_excused:
            self._was_excused, self.suspect, self._samples = True, None, []
            if self.reading and self.reading.verdict:
                self.reading = None

    def conclude(self) -> None:
        """No second reading of the lit channel will come, so the first one stands."""
        self._make_do()
        if self.suspect and self.suspect.kind != Kind.LEAKAGE:
            self._fault = self.suspect
            self.unread.clear()
        self.suspect = None

    def _read(self, setting: Setting) -> None:
        self._follow(setting)
        counts_from = math.inf
        if self._steady_since is not None:
            margin_s = _LIT_MARGIN_S if setting.on else _DARK_MARGIN_S
            counts_from = self._steady_since + self.chip.settle_s + margin_s
            self.sample_queue.is_dark |= not setting.on and self.now() >= counts_from
        self._watch_silence()
        while self.sample_queue.news:
            self.has_heard = True
            if isinstance(news := self.sample_queue.news.popleft(), str):
                self._lose(news)
            else:
                self._take(news, counts_from)
        if self.now() >= self._stale_at:
            self.reading = None
        self._vouch()

    def _vouch(self) -> None:
        """A suspect reading does not, since it may yet be excused or lost."""
        if self._setting.on and self.reading and self.reading.is_telling and not self.suspect:
            self.unread.clear()

    def _follow(self, setting: Setting) -> None:
        """A fault outlasts a change of brightness, until a reading says otherwise."""
        if self._fault and setting.on == (self._fault.kind == Kind.LEAKAGE):
            self._fault = None
        if setting.on != self._setting.on:
            self.conclude()
        self._setting = setting
        is_chopped = self.chip.is_chopped and setting.on and self.chip.duty(setting.share) < 1
        self.sample_queue.chop_hz = setting.frequency if is_chopped else None
        self._averager = replace(self._averager, chop_hz=self.sample_queue.chop_hz)

    def _watch_silence(self) -> None:
        """Time that this process spent stopped does not count."""
        now = self.now()
        self._silent_s += min(now - self._polled_at, _LONGEST_POLL_S)
        self._polled_at = now
        if self.sample_queue.news:
            self._silent_s = 0
        elif self._silent_s > _HUNG_S:
            self.sample_queue.news.append("does not answer")

    def _lose(self, trouble: str) -> None:
        self.trouble = f"The meter {self.sample_queue.meter.resource} {trouble}"
        self.reading = self._fault = self.suspect = None
        self._samples = []

    def _take(self, sample: Sample, counts_from: float) -> None:
        if self._doubts_setup and not sample.is_set_up:
            return
        self.trouble, self._doubts_setup = None, False
        pace_s, self._sampled_at = min(sample.ended - self._sampled_at, TIMEOUT_S), sample.ended
        self._stale_at = sample.ended + _OVERDUE_S + 2 * pace_s
        if sample.began >= counts_from:
            self._samples.append(sample)
            if mean := self._averager.finished(self._samples):
                self._judge(mean)

    def _make_do(self) -> None:
        """A setting that ends before its first reading is judged by the samples that there are."""
        if self._setting.on and not self.reading and (mean := self._averager.so_far(self._samples)):
            self._judge(mean)
            self._vouch()
        self._samples = []

    def _judge(self, mean: Mean) -> None:
        (began, _, _, is_set_up), self._samples = self._samples[0], []
        self.reading = Reading(self.chip, self._setting, Source.OBSERVED, began, *mean)
        fault = self.reading.fault
        if fault and not is_set_up:  # it may be reading volts for amperes, so it blames no chip
            self._lose(NOT_SET_UP)
            self._doubts_setup = True
            return
        if fault is None or self.suspect or self._fault:
            self._fault, self.suspect = fault, None
        else:
            self.suspect = fault
        if not self._setting.on:
            self._may_leak = self.suspect is not None
        self._was_excused &= fault is not None
