"""A multimeter on one channel: how samples become readings, and when a bad one becomes a fault.

Every sample is checked against the bounds that the pins give it, in a fade or a blink too. The
samples of a setting that has settled are also averaged. That mean has a narrower band, and is the
reading that users see. A fault is reported after two bad readings in a row. The states:

    from            when                                              to
    STARTING        a sample comes                                    GOOD
    GOOD            a reading is bad                                  UNCONFIRMED
    UNCONFIRMED     another reading is bad                            FAULTY
    UNCONFIRMED     the lit channel stays off, or the run ends        FAULTY
    UNCONFIRMED     the dark channel goes on, or the run ends         GOOD
    UNCONFIRMED     a reading as exact is good, or an underrun came   GOOD
    FAULTY          a mean is good, or dead LEDs show current again   GOOD
    any             the meter gives no sample                         LOST
    LOST            a sample comes                                    GOOD
    any             a reading is bad, and the meter may have reset    NEEDS_SETUP
    NEEDS_SETUP     a sample comes after a new setup                  GOOD

Only a new setup ends NEEDS_SETUP. FAULTY reports a fault of the LEDs. LOST and NEEDS_SETUP report
a fault of the meter, and `trouble` gives its cause. That fault is only a warning while ledbench
still tries to reach a meter that has worked; see `gaps`.

Two findings about the dark channel outlast these states, because no reading of the lit channel can
disprove them: `leakage_a` from FAULTY, and `Unchecked.may_leak` from UNCONFIRMED.
"""

from collections import deque
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

from bridge.faults import Fault, Kind, MeterError, Source
from bridge.meter.averager import Averager, Mean
from bridge.meter.bounds import DARK_MARGIN_S, LIT_MARGIN_S, Bounds, sample_bounds
from bridge.meter.channel_meter import ChannelMeter
from bridge.meter.pin_clock import PinClock, PinTimes
from bridge.meter.pin_log import PinLog
from bridge.meter.reader_thread import NOT_SET_UP, SampleQueue
from bridge.meter.reading import Reading
from bridge.meter.sample import Sample
from bridge.meter.unchecked import Unchecked
from protocol.board.meter_keys import MeterSpec
from protocol.chips.base import Setting
from protocol.design.rules import Severity
from protocol.units import SECOND, show

_OVERDUE_S = 0.5
"""A reading expires when no sample has come for this long, plus two of the usual intervals."""
_UNDERRUN_SHOWS_S = 0.2
"""A bad sample waits this long, because the adapter reports an underrun only afterwards."""
_PINS_OVERDUE_S = 1.0
"""A sample is dropped if the pins of its time are still not known this long after it."""
_SAMPLE_SCATTER = 2
"""How much more noise a single sample may have than a mean, in multiples of the meter's noise."""


class MeterState(Enum):
    STARTING = auto()
    GOOD = auto()
    UNCONFIRMED = auto()
    FAULTY = auto()
    LOST = auto()
    NEEDS_SETUP = auto()


class _Evidence(NamedTuple):
    reading: Reading
    times: PinTimes
    sample: Sample
    """For a mean, this spans all of its samples."""
    is_mean: bool = False


@dataclass
class _Series:
    """The samples of a settled setting, from which the next mean is made."""

    evidence: list[_Evidence] = field(default_factory=list)
    is_second_try: bool = False
    """Whether it replaces a series that an underrun has spoiled."""

    @property
    def samples(self) -> list[Sample]:
        return [each.sample for each in self.evidence]


class RealMeter(ChannelMeter):
    def __init__(self, meter: MeterSpec, log: PinLog, clock: PinClock) -> None:
        super().__init__(log.chip)
        self.state = MeterState.STARTING
        self.queue = SampleQueue(meter, meter.setup_commands(log.chip.full_scale_a))
        self.unchecked = Unchecked(log)
        self.leakage_a: float | None = None
        """The current that flowed when the channel was last measured while off, if any did."""
        self.last_sample: Sample | None = None
        self._log, self._clock = log, clock
        self._setting = Setting(False, 1, None)
        self._averager = Averager(meter.floor_a(log.chip.full_scale_a), None)
        self._waiting: deque[Sample] = deque()
        """Samples that wait until the pins of their time are known."""
        self._series = _Series()
        self._bad: _Evidence | None = None
        """The bad reading, in UNCONFIRMED and FAULTY. None in the other states."""
        self._sampled_at = self._expires_at = self.now()

    def now(self) -> float:
        return self._clock.now()

    @property
    def measured_a(self) -> float | None:
        return self.reading.current_a if self.reading and self.now() < self._expires_at else None

    @property
    def confirmed_reading(self) -> Reading | None:
        return None if self.state is MeterState.UNCONFIRMED else self.reading

    @property
    def is_retrying(self) -> bool:
        return self.queue.gaps.is_retrying(self.now())

    @property
    def has_answered(self) -> bool:
        """Whether it has ever given a sample, even if it has failed since."""
        return self.last_sample is not None

    @property
    def is_ready(self) -> bool:
        """Whether it has answered or failed. Current in a dark channel must be judged first."""
        if self.trouble or self.last_sample is None:
            return self.trouble is not None
        noise_a = (1 + _SAMPLE_SCATTER) * self._averager.floor_a + self.chip.dark_band.max_a
        is_in_use = self._setting.on or self._steady_at > self.now()
        is_dark = abs(self.last_sample.current_a) <= noise_a
        return is_dark or is_in_use or self.confirmed_reading is not None

    @property
    def faults(self) -> list[Fault]:
        if self.trouble is None:
            fault = self._bad and self._bad.reading.fault
            return [fault] if fault and self.state is MeterState.FAULTY else []
        gaps = self.queue.gaps
        is_error = (self._setting.on or gaps.misses_lit_time) and not self.is_retrying
        if self.trouble.endswith(NOT_SET_UP):
            remedy = "Turn the channel off for a second"
        elif self.is_retrying:
            remedy = f"ledbench tries again for {show(gaps.retry_s, SECOND)}"
        elif is_error:
            remedy = "Nothing is checking these LEDs; look at its power, its cable and its setup"
        else:
            remedy = "Look at its power, its cable and its setup"
        severity = Severity.ERROR if is_error else Severity.WARNING
        return [Fault(self.chip.name, Kind.METER, Source.OBSERVED, self.trouble, remedy, severity)]

    def note_underrun(self, began: float) -> None:
        """A reading that was judged before the underrun was known is taken back.

        The mean starts again only once, or a link with many underruns would give no reading.
        """
        bad = self._bad
        is_explained = bad and bad.sample.ended >= began and not bad.times.stalled_s
        if self.state is MeterState.UNCONFIRMED and is_explained:
            self._enter(MeterState.GOOD)
            self.reading = None
        if not self._series.is_second_try:
            self._series = _Series(is_second_try=True)

    def conclude(self) -> None:
        """The run ends, so no more readings will come."""
        self.queue.gaps.give_up()
        self._read(self._setting, is_last=True)
        self._use_remaining_samples()
        self._decide_on_one_reading()

    def forget(self, pins_time: float) -> None:
        """For the start of a test, which must not be blamed for the LEDs of the test before it."""
        self._waiting.clear()
        self.unchecked.clear(pins_time)
        if self._bad and self._bad.reading.fault_kind is not Kind.LEAKAGE:
            self._enter(MeterState.GOOD)

    # ---- the states ----

    def _enter(self, state: MeterState, bad: _Evidence | None = None) -> None:
        self.state, self._bad, self.trouble = state, bad, None
        if bad and state is MeterState.FAULTY:
            if bad.reading.must_be_dark:
                self.leakage_a, self.unchecked.may_leak = bad.reading.current_a, False
            else:
                self.unchecked.note_check(bad.times.start, bad.times.end)

    def _lose(self, problem: str, state: MeterState = MeterState.LOST) -> None:
        self._enter(self.state if self.state is MeterState.NEEDS_SETUP else state)
        self.trouble = f"The meter {self.queue.meter.resource} {problem}"
        self.reading, self._series = None, _Series()
        self._waiting.clear()

    def _judge(self, evidence: _Evidence) -> None:
        reading = evidence.reading
        if reading.fault_kind is None:
            self._accept(evidence)
        elif not evidence.sample.is_set_up:  # it may be measuring volts in place of amperes
            self._lose(NOT_SET_UP, MeterState.NEEDS_SETUP)
        elif self._bad and self._bad.reading.must_be_dark == reading.must_be_dark:
            self._enter(MeterState.FAULTY, evidence)
        elif self.state is MeterState.UNCONFIRMED and reading.must_be_dark:
            self._decide_on_one_reading()
        elif self.state is MeterState.FAULTY and not evidence.is_mean:
            return  # one sample does not replace a confirmed fault by an unconfirmed one
        else:
            self._enter(MeterState.UNCONFIRMED, evidence)
            self.unchecked.may_leak |= reading.must_be_dark

    def _accept(self, good: _Evidence) -> None:
        """A good reading clears a bad one only if it could have shown the same fault."""
        reading, bad = good.reading, self._bad
        if reading.checks_leds and not good.times.stalled_s:
            self.unchecked.note_check(good.times.start, good.times.end)
        if reading.must_be_dark and (good.is_mean or (bad and not bad.is_mean)):
            self.unchecked.may_leak = False
        if reading.must_be_dark and good.is_mean:
            self.leakage_a = None
        if bad is None:
            return
        is_alike = reading.must_be_dark if bad.reading.must_be_dark else reading.checks_leds
        if self.state is MeterState.FAULTY:
            is_lit_again = bad.reading.fault_kind is Kind.NO_CURRENT and reading.checks_leds
            if good.is_mean or is_lit_again:
                self._enter(MeterState.GOOD)
        elif good.is_mean and reading.must_be_dark and not is_alike:
            self._decide_on_one_reading()
        elif good.is_mean or (is_alike and not bad.is_mean):
            self._enter(MeterState.GOOD)

    def _decide_on_one_reading(self) -> None:
        if self.state is MeterState.UNCONFIRMED and self._bad:
            if self._bad.reading.must_be_dark:
                self._enter(MeterState.GOOD)
            else:
                self._enter(MeterState.FAULTY, self._bad)

    # ---- from samples to readings ----

    def _read(self, setting: Setting, is_last: bool = False) -> None:
        self._follow(setting)
        margin_s = LIT_MARGIN_S if setting.on else DARK_MARGIN_S
        settled_at = self._steady_at + self.chip.settle_s + margin_s
        self.queue.is_dark |= not setting.on and self.now() >= settled_at
        for answer in self.queue.collect():
            if isinstance(answer, MeterError):
                self._take_waiting(settled_at, is_last=True)
                self._lose(str(answer))
            elif answer.is_set_up or self.state is not MeterState.NEEDS_SETUP:
                self._receive(answer)
        if setting.on:
            self.queue.gaps.note_lit()
        self._take_waiting(settled_at, is_last)
        if self.now() >= self._expires_at:
            self.reading = None

    def _follow(self, setting: Setting) -> None:
        if setting.on != self._setting.on and self._bad and self._bad.is_mean:
            self._decide_on_one_reading()
        self._setting = setting
        is_chopped = self.chip.is_chopped and setting.on and self.chip.duty(setting.share) < 1
        self.queue.chop_hz = setting.frequency if is_chopped else None
        self._averager = replace(self._averager, chop_hz=self.queue.chop_hz)

    def _receive(self, sample: Sample) -> None:
        if self.state in (MeterState.STARTING, MeterState.LOST, MeterState.NEEDS_SETUP):
            self._enter(MeterState.GOOD)
        interval_s = min(sample.ended - self._sampled_at, self.queue.meter.timeout_s)
        self._sampled_at, self.last_sample = sample.ended, sample
        self._expires_at = sample.ended + _OVERDUE_S + 2 * interval_s
        self._waiting.append(sample)

    def _take_waiting(self, settled_at: float, is_last: bool) -> None:
        while self._waiting:
            sample = self._waiting[0]
            times, age_s = self._clock.locate(sample), self.now() - sample.ended
            if times.end > self._clock.known_until:
                if age_s < _PINS_OVERDUE_S:
                    return
                self._waiting.popleft()
                continue
            evidence = _Evidence(self._reading_of(sample, times), times, sample)
            if evidence.reading.fault_kind and age_s < _UNDERRUN_SHOWS_S and not is_last:
                return
            self._waiting.popleft()
            self._take(evidence, is_settled=sample.began >= settled_at)

    def _reading_of(self, sample: Sample, times: PinTimes) -> Reading:
        floor_a = self._averager.floor_a
        return Reading(
            self.chip,
            self._setting,
            Source.OBSERVED,
            sample.began,
            abs(sample.current_a),
            floor_a,
            _SAMPLE_SCATTER * floor_a,
            sample_bounds(self._log, times, sample.window.min_s),
            may_be_dark=False,
        )

    def _take(self, evidence: _Evidence, is_settled: bool) -> None:
        if is_settled:
            self._series.evidence.append(evidence)
            samples = self._series.samples
            mean = self._averager.finished(samples)
            if mean and not (self._averager.can_narrow(samples) and self._is_undecided(mean)):
                self._judge_mean(mean)
                return
        self._judge(evidence)

    def _is_undecided(self, mean: Mean) -> bool:
        """Whether the mean is inside the band only because of its uncertainty."""
        current_a, uncertainty_a = mean.current_a, mean.uncertainty_a
        wide = Reading(self.chip, self._setting, Source.OBSERVED, 0, current_a, uncertainty_a)
        narrow = replace(wide, uncertainty_a=self._averager.floor_a)
        return wide.fault_kind is None and narrow.fault_kind is not None

    def _judge_mean(self, mean: Mean) -> None:
        evidence, self._series = self._series.evidence, _Series()
        first, last, used = evidence[0], evidence[-1], evidence[-mean.sample_count :]
        stalled_s = max(each.times.stalled_s for each in used)
        self.reading = Reading(
            self.chip,
            self._setting,
            Source.OBSERVED,
            first.reading.began,
            mean.current_a,
            mean.uncertainty_a,
            from_pins=Bounds.mean([each.reading.bounds for each in used]) if stalled_s else None,
            may_be_dark=self._log.at(last.times.start).may_be_dark,
        )
        times = PinTimes(first.times.start, last.times.end, stalled_s)
        span = first.sample._replace(ended=last.sample.ended)
        self._judge(_Evidence(self.reading, times, span, is_mean=True))

    def _drop_reading(self) -> None:
        self.queue.is_dark = False
        self._use_remaining_samples()
        super()._drop_reading()

    def _use_remaining_samples(self) -> None:
        """A lit setting that ends before its first mean is judged by the samples so far."""
        samples = self._series.samples
        if self._setting.on and not self.reading and (mean := self._averager.so_far(samples)):
            self._judge_mean(mean)
        self._series = _Series()
