"""A multimeter on one channel: which samples count, and when a bad reading becomes a fault.

A fault is reported after two bad readings in a row. If a lit channel goes off first, or the run
ends, one is enough. The states:

    from            when                                              to
    STARTING        a sample comes                                    GOOD
    GOOD            a reading is bad                                  UNCONFIRMED
    UNCONFIRMED     the next reading is bad too                       FAULTY
    UNCONFIRMED     the lit channel goes off, or the run ends         FAULTY
    UNCONFIRMED     the dark channel goes on, or the run ends         GOOD
    UNCONFIRMED     a reading is good, or an underrun may explain it  GOOD
    FAULTY          a reading is good, or the channel goes on or off  GOOD
    any             the meter gives no sample                         LOST
    LOST            a sample comes                                    GOOD
    any             a reading is bad, and the meter may have reset    NEEDS_SETUP
    NEEDS_SETUP     a sample comes after a new setup                  GOOD

Only a new setup ends NEEDS_SETUP. FAULTY reports a fault of the LEDs. LOST and NEEDS_SETUP report
a fault of the meter, and `trouble` gives its cause.
"""

import time
from dataclasses import replace
from enum import Enum, auto

from bridge.faults import Fault, Kind, Source
from bridge.meter.channel_meter import ChannelMeter
from bridge.meter.reader import NOT_SET_UP, SampleQueue
from bridge.meter.reading import Averager, Mean, Reading, Sample
from bridge.meter.scpi import TIMEOUT_S
from bridge.meter.unchecked import Unchecked
from protocol.board.meter_keys import MeterSpec
from protocol.chips.base import Chip, Setting
from protocol.design.rules import Severity

# Assumed, on top of the chip's own settling time. After the channel goes off, the output capacitor
# still empties through the LEDs, more and more slowly.
_LIT_MARGIN_S, _DARK_MARGIN_S = 0.1, 0.25
_OVERDUE_S = 0.5
"""A reading expires when no sample has come for this long, plus two of the usual intervals."""


class MeterState(Enum):
    STARTING = auto()
    GOOD = auto()
    UNCONFIRMED = auto()
    FAULTY = auto()
    LOST = auto()
    NEEDS_SETUP = auto()


class RealMeter(ChannelMeter):
    def __init__(self, chip: Chip, meter: MeterSpec) -> None:
        super().__init__(chip)
        self.state = MeterState.STARTING
        self.queue = SampleQueue(meter, meter.setup_commands(chip.full_scale_a))
        self.unchecked = Unchecked()
        self._setting = Setting(False, 1, None)
        self._averager = Averager(meter.floor_a(chip.full_scale_a), None)
        self._samples: list[Sample] = []
        """Collected for the next reading."""
        self._sampled_at = self._expires_at = self.now()
        self._has_retried = False
        """Whether an underrun has discarded samples since the last change or good reading."""

    def now(self) -> float:
        return time.monotonic()

    @property
    def measured_a(self) -> float | None:
        return self.reading.current_a if self.reading and self.now() < self._expires_at else None

    @property
    def confirmed_reading(self) -> Reading | None:
        return None if self.state is MeterState.UNCONFIRMED else self.reading

    @property
    def faults(self) -> list[Fault]:
        if self.trouble is None:
            return [self._fault] if self._fault and self.state is MeterState.FAULTY else []
        if self.trouble.endswith(NOT_SET_UP):
            remedy = "Turn the channel off for a second"
        elif self._setting.on:
            remedy = "Nothing is checking these LEDs; look at its power, its cable and its setup"
        else:
            remedy = "Look at its power, its cable and its setup"
        severity = Severity.ERROR if self._setting.on else Severity.WARNING
        return [Fault(self.chip.name, Kind.METER, Source.OBSERVED, self.trouble, remedy, severity)]

    def note_change(self, setting: Setting, pins_s: float) -> None:
        super().note_change(setting, pins_s)
        self.unchecked.follow(pins_s, setting)  # a flash may come and go between two updates

    def update(self, setting: Setting, is_steady: bool, pins_s: float) -> None:
        self.unchecked.follow(pins_s, setting)
        super().update(setting, is_steady, pins_s)

    def note_underrun(self) -> None:
        """A gap in the PWM spoils a reading, so the reading is taken again.

        This happens only once, or a link with many underruns would hide a bad board.
        """
        if self._has_retried:
            return
        self._has_retried, self._samples = True, []
        if self.state is MeterState.UNCONFIRMED:
            self._enter(MeterState.GOOD)
        if self.reading and self.reading.fault:
            self.reading = None

    def conclude(self, pins_s: float) -> None:
        """The run ends, so no more readings will come."""
        self.unchecked.follow(pins_s, self._setting)
        self._decide_on_one_reading()

    # ---- the states ----

    def _enter(self, state: MeterState, fault: Fault | None = None) -> None:
        self.state, self._fault, self.trouble = state, fault, None

    def _lose(self, problem: str, state: MeterState = MeterState.LOST) -> None:
        self._enter(self.state if self.state is MeterState.NEEDS_SETUP else state)
        self.trouble = f"The meter {self.queue.meter.resource} {problem}"
        self.reading, self._samples = None, []

    def _judge(self, mean: Mean) -> None:
        first, self._samples = self._samples[0], []
        self.reading = Reading(self.chip, self._setting, Source.OBSERVED, first.began, *mean)
        if (fault := self.reading.fault) is None:
            self._enter(MeterState.GOOD)
            self._has_retried = False
        elif not first.is_set_up:  # the meter may be measuring volts in place of amperes
            self._lose(NOT_SET_UP, MeterState.NEEDS_SETUP)
            return
        elif self.state is MeterState.GOOD:
            self._enter(MeterState.UNCONFIRMED, fault)
        else:
            self._enter(MeterState.FAULTY, fault)
        if not self._setting.on:
            self.unchecked.may_leak = self.state is MeterState.UNCONFIRMED

    def _decide_on_one_reading(self) -> None:
        self._use_remaining_samples()
        if self.state is not MeterState.UNCONFIRMED:
            return
        if self._setting.on:
            self._enter(MeterState.FAULTY, self._fault)
            self.unchecked.clear_lit_time()
        else:
            self._enter(MeterState.GOOD)

    # ---- from samples to readings ----

    def _read(self, setting: Setting) -> None:
        self._follow(setting)
        margin_s = _LIT_MARGIN_S if setting.on else _DARK_MARGIN_S
        settled_at = self._steady_at + self.chip.settle_s + margin_s
        self.queue.is_dark |= not setting.on and self.now() >= settled_at
        for answer in self.queue.collect():
            if isinstance(answer, str):
                self._lose(answer)
            elif answer.is_set_up or self.state is not MeterState.NEEDS_SETUP:
                self._take(answer, settled_at)
        if self.now() >= self._expires_at:
            self.reading = None
        self._count_as_check()

    def _follow(self, setting: Setting) -> None:
        """A change of brightness alone does not clear a fault. A good reading must do that."""
        if self.state is MeterState.FAULTY and self._fault:
            needs_lit_channel = self._fault.kind != Kind.LEAKAGE
            if setting.on != needs_lit_channel:
                self._enter(MeterState.GOOD)
        if setting.on != self._setting.on:
            self._decide_on_one_reading()  # a fault from this lasts until the next update
        self._setting = setting
        is_chopped = self.chip.is_chopped and setting.on and self.chip.duty(setting.share) < 1
        self.queue.chop_hz = setting.frequency if is_chopped else None
        self._averager = replace(self._averager, chop_hz=self.queue.chop_hz)

    def _take(self, sample: Sample, settled_at: float) -> None:
        if self.state in (MeterState.STARTING, MeterState.LOST, MeterState.NEEDS_SETUP):
            self._enter(MeterState.GOOD)
        interval_s = min(sample.ended - self._sampled_at, TIMEOUT_S)
        self._sampled_at = sample.ended
        self._expires_at = sample.ended + _OVERDUE_S + 2 * interval_s
        if sample.began >= settled_at:
            self._samples.append(sample)
            if mean := self._averager.finished(self._samples):
                self._judge(mean)

    def _drop_reading(self) -> None:
        self.queue.is_dark = self._has_retried = False
        self._use_remaining_samples()
        super()._drop_reading()

    def _use_remaining_samples(self) -> None:
        """A lit setting that ends before its first reading is judged by the samples so far."""
        if self._setting.on and not self.reading and (mean := self._averager.so_far(self._samples)):
            self._judge(mean)
            self._count_as_check()
        self._samples = []

    def _count_as_check(self) -> None:
        """An unconfirmed bad reading does not count as a check of the LEDs."""
        if self._setting.on and (reading := self.confirmed_reading) and reading.is_conclusive:
            self.unchecked.clear_lit_time()
