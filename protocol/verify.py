"""Holds a capture of real pins against the datasheets."""

import re
from dataclasses import dataclass, field

from protocol.board import Board
from protocol.chip import Chip
from protocol.errors import InputError, at, choose, quote
from protocol.pins import parse_pin
from protocol.rules import Severity
from protocol.timing import Violation
from protocol.timing.pcc import PccDecoder
from protocol.timing.pwm import PwmMeter
from protocol.units import HERTZ, show
from protocol.vcd import Header, VcdReader

MOST_FINDINGS = 1000
"""For each pin. The rest are counted."""
_LEAST_SAMPLES_IN_PULSE = 2
_LEAST_SAMPLES_IN_PERIOD = 20

# A bare D1 is not taken for a pin: that is what analysers call their own inputs.
_PIN_IN_NAME = re.compile(r"(?<![A-Z0-9])[AB][DC](?:BUS)?[0-7](?![A-Z0-9])")


@dataclass(frozen=True)
class Remark:
    channel: str | None
    severity: Severity
    message: str
    time_s: float | None = None


@dataclass(frozen=True)
class Margin:
    """The measurement that came nearest to a limit."""

    what: str
    measured_s: float
    limit_s: float


@dataclass
class Measured:
    frequency_hz: float | None = None
    duty: float | None = None
    levels: bytearray | None = None
    margins: list[Margin] = field(default_factory=list)


@dataclass
class Verdict:
    channels: dict[str, Measured]
    remarks: list[Remark]
    signals: dict[str, str]
    """The capture's signal for each pin that it has."""
    missing: list[str]
    sample_s: float

    @property
    def passed(self) -> bool:
        return all(remark.severity is not Severity.ERROR for remark in self.remarks)


def match_signals(board: Board, header: Header, maps: list[str]) -> dict[int, tuple[str, str]]:
    """The name and code of the signal on each of the board's output pins."""
    pins = {pin for _, _, pin in board.outputs}
    mapped: dict[int, tuple[str, str]] = {}
    for text in maps:
        with at(f"--map {text}"):
            pin_text, equals, name = text.partition("=")
            if not equals:
                raise InputError("expected PIN=SIGNAL, such as AD1=Red")
            if (pin := parse_pin(pin_text)[0]) not in pins or pin in mapped:
                cause = "is mapped twice" if pin in mapped else "is not an output of this board"
                raise InputError(f"{board.pin_name(pin)} {cause}")
            codes = dict(header.signals)
            name = name if name in codes else choose("signal", name, codes)
            mapped[pin] = name, codes[name]
    named: dict[int, tuple[str, str]] = {}
    for signal in header.signals:
        if (words := _PIN_IN_NAME.findall(signal[0].upper())) and signal not in mapped.values():
            pin = parse_pin(words[-1])[0]
            if pin in pins - mapped.keys() and named.setdefault(pin, signal)[1] != signal[1]:
                raise InputError(
                    f"both {quote(named[pin][0])} and {quote(signal[0])} name "
                    f"{board.pin_name(pin)}; choose one with --map"
                )
    if not (found := named | mapped):
        names = ", ".join(name for name, _ in header.signals[:16]) or "none"
        raise InputError(
            f"no signal is named after a pin of the board; its signals are {names}. "
            f"Match them as in --map {board.pin_name(min(pins))}=NAME"
        )
    return found


def verify(board: Board, reader: VcdReader, maps: list[str]) -> Verdict:
    signals = match_signals(board, reader.header, maps)
    sample_s = max(reader.header.sample_s or 0, reader.header.tick_s)
    watches = [
        _Watch(chip, role, board.pin_name(pin), sample_s, signals[pin][1])
        for chip, role, pin in board.outputs
        if pin in signals
    ]
    by_code = {watch.code: [w for w in watches if w.code == watch.code] for watch in watches}
    dimmers = {watch.chip.name: watch for watch in watches if watch.is_signal}
    for time, code, level in reader.changes(set(by_code)):
        for watch in by_code[code]:
            watch.change(time, level)
            if level is False and not watch.is_signal and watch.chip.name in dimmers:
                dimmers[watch.chip.name].interrupt()
    channels = {watch.chip.name: Measured() for watch in watches}
    remarks = [r for watch in watches for r in watch.finish(reader.time, channels[watch.chip.name])]
    missing = [
        (c, role, board.pin_name(pin)) for c, role, pin in board.outputs if pin not in signals
    ]
    for chip, role, name in missing:
        message = f"{name} ({role}) is not in the capture, and was not checked"
        remarks.append(Remark(chip.name, Severity.WARNING, message))
    if reader.cut_short:
        remarks.append(Remark(None, Severity.WARNING, "the file is cut off in its last line"))
    names = {board.pin_name(pin): name for pin, (name, _) in sorted(signals.items())}
    return Verdict(channels, remarks, names, [name for _, _, name in missing], sample_s)


class _Watch:
    """One pin."""

    def __init__(self, chip: Chip, role: str, pin: str, sample_s: float, code: str) -> None:
        self.chip, self.code = chip, code
        self._pin, self._sample_s = pin, sample_s
        self.is_signal = is_signal = role == chip.signal
        self._meter = (
            PwmMeter(chip.pwm, self._violated, sample_s) if chip.pwm and is_signal else None
        )
        self._decoder = None
        if chip.pcc and is_signal:
            self._decoder = PccDecoder(chip.pcc, self._latched, self._violated, sample_s)
        self._remarks: list[Remark] = []
        self._unlisted = dict.fromkeys(Severity, 0)
        self._levels = bytearray()
        self._level: bool | None = None
        self._last_edge: float | None = None
        self._shortest_s = float("inf")
        self._edges = 0

    def change(self, time: float, level: bool | None) -> None:
        if level == self._level:
            return
        was, self._level = self._level, level
        if level is None or was is None:
            self._restart(time, level)
            return
        if self._last_edge is not None:
            self._shortest_s = min(self._shortest_s, time - self._last_edge)
        self._last_edge = time
        self._edges += 1
        if checker := self._meter or self._decoder:
            checker.edge(time, level)

    def interrupt(self) -> None:
        """The chip has been disabled, so the gap before the next pulse is no period."""
        if self._meter:
            self._meter.restart(bool(self._level))

    def finish(self, time: float, measured: Measured) -> list[Remark]:
        self._stop(time)
        notes = []
        too_coarse = self._shortest_s < _LEAST_SAMPLES_IN_PULSE * self._sample_s * 0.99
        if self._meter and (run := self._meter.longest_run).number:
            measured.frequency_hz, measured.duty = run.frequency, run.duty
            too_coarse |= run.frequency * self._sample_s * _LEAST_SAMPLES_IN_PERIOD > 1
            measured.margins = _pwm_margins(self._meter)
        elif self._meter:
            notes.append("has no PWM to check")
        if self._decoder:
            measured.levels, measured.margins = self._levels, _pcc_margins(self._decoder)
            too_coarse |= self._sample_s > self._decoder.spec.low[1] / 10
            notes += [] if self._edges else ["never changes, so there is no burst to check"]
        if too_coarse and (self._meter or self._decoder):
            rate = show(1 / self._sample_s, HERTZ)
            notes.append(f"is sampled at {rate}, too coarse to judge its pulses; capture faster")
        remarks = [self._remark(Severity.WARNING, note) for note in notes]
        for severity, count in self._unlisted.items():
            remarks += [self._remark(severity, f"has {count} more, not listed")] if count else []
        return self._remarks + remarks

    def _restart(self, time: float, level: bool | None) -> None:
        """At the start, and on either side of an x or z."""
        self._stop(time)
        self._last_edge = None
        if level is None:
            self._violated(Violation(time, "undefined or floating (x or z)", certain=False), "")
        if self._decoder:
            self._decoder.restart(time, bool(level))

    def _stop(self, time: float) -> None:
        self.interrupt()
        if self._decoder:
            self._decoder.advance(time)
            if burst := self._decoder.burst:
                self._decoder.judge_count(burst)
                cause = "a burst is cut off before its time-out, and was not counted"
                self._violated(Violation(burst.start, cause, certain=False), "")

    def _latched(self, time: float, level: int | None) -> None:
        burst = self._decoder and self._decoder.last_burst
        if level is not None:
            self._levels.append(level)
        elif burst and not burst.whole:
            cause = "a burst may have begun before the capture did, so its level is unknown"
            self._violated(Violation(burst.start, cause, certain=False), "")

    def _violated(self, violation: Violation, doubt: str = ", but within a sample of it") -> None:
        severity = Severity.ERROR if violation.certain else Severity.WARNING
        if len(self._remarks) >= MOST_FINDINGS:
            self._unlisted[severity] += 1
            return
        message = (
            f"at {violation.time:.6f} s: {violation.cause}{'' if violation.certain else doubt}"
        )
        self._remarks.append(self._remark(severity, message, violation.time))

    def _remark(self, severity: Severity, text: str, time: float | None = None) -> Remark:
        return Remark(self.chip.name, severity, f"{self._pin} {text}", time)


def _pwm_margins(meter: PwmMeter) -> list[Margin]:
    return [
        Margin("shortest period", meter.shortest_period, 1 / meter.spec.most_hz),
        Margin("longest period", meter.longest_period, 1 / meter.spec.least_hz),
    ]


def _pcc_margins(decoder: PccDecoder) -> list[Margin]:
    spec, widths = decoder.spec, decoder.widths
    margins = []
    for name, (least, most) in (("low", spec.low), ("high", spec.high)):
        if name in widths:
            margins.append(Margin(f"shortest {name}", widths[name].shortest, least))
            margins.append(Margin(f"longest {name}", widths[name].longest, most))
    for name in ("latch", "off"):
        if name in widths:
            margins.append(Margin(f"shortest {name}", widths[name].shortest, spec.timeout))
    return margins
