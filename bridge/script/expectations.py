"""Parses and checks `expect` steps."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace

from bridge.bench import Bench
from bridge.faults import Kind, MeterError, Source, State
from bridge.meter.reading import Reading
from bridge.playback.clock import Clock
from bridge.playback.meter_wait import fresh_reading
from bridge.records.journal import Event
from bridge.records.verdict import UNMEASURED
from bridge.script.steps import Expect, Line
from bridge.status import Status
from protocol.board.board_file import Board
from protocol.errors import InputError, choose, quote
from protocol.units import AMPERE, HERTZ, PERCENT, parse, show, unit_of

DEFAULT_TOLERANCE = 0.01
MAX_LISTED = 10_000
"""This many passes are listed, and this many failures. The rest are only counted."""

_UNITS = {"current": AMPERE, "duty": PERCENT, "frequency": HERTZ}
_OBSERVED = (Kind.READBACK, Kind.FAULT_INPUT, Kind.UNDERRUN, Kind.ADAPTER)
_MEASURED = (Kind.NO_CURRENT, Kind.WRONG_CURRENT, Kind.LEAKAGE)
_PLAIN_STATES = (State.ON, State.OFF, State.STANDBY)
"""The states that a meter can confirm."""


def parse_expect(rest: str, board: Board) -> Expect:
    words = rest.split(maxsplit=2)
    if len(words) < 3:
        raise InputError("expected a channel, a subject and a value: expect panel state on")
    chip, value = board.channel(words[0]), words[2]
    subject = choose(
        "subject", words[1], ("state", "current", "duty", "frequency", "level", "fault")
    )
    if subject == "state":
        return Expect(chip.name, "state", choose("state", value, State))
    if subject == "fault":
        return Expect(chip.name, "fault", choose("fault", value, ("none", *Kind)))
    if not {"level": chip.pcc, "duty": chip.pwm, "frequency": chip.pwm}.get(subject, True):
        raise InputError(f"{chip.name} has no {subject}")
    if subject == "level":
        level = re.fullmatch(r"l?\s*([0-9]{1,4})", re.sub(r"^l?\s*off$", "0", value.lower()))
        if level is None or int(level[1]) > len(chip.steps):
            raise InputError(f"{quote(value)} is not a level from L1 to L{len(chip.steps)}, or off")
        return Expect(chip.name, "level", int(level[1]))
    number, *margin = re.split(r"\+/?-|±", value, maxsplit=1)
    has_bare_margin = re.search(r"[az%]\s*[\s+-][\d.]", number, re.I)  # as in 8mA 5%
    if has_bare_margin or (margin and not unit_of(margin[0], PERCENT)):
        raise InputError(f"{quote(value)}: write a tolerance as a percentage, like +-5%")
    wanted = parse(number, _UNITS[subject])
    tolerance = parse(margin[0], PERCENT) if margin else DEFAULT_TOLERANCE
    if wanted < 0 or tolerance < 0:
        raise InputError(f"{quote(value)} cannot be negative")
    return Expect(chip.name, subject, wanted, tolerance)


@dataclass(frozen=True)
class Outcome:
    line: Line
    expect: Expect
    passed: bool
    actual: str | float | None
    source: str
    """Simulated or, on hardware, commanded, predicted or observed."""
    time_s: float
    outside: str | None = None
    """The band that a current is outside of, although the script's own tolerance is met."""

    @property
    def message(self) -> str:
        expect, unit = self.expect, _UNITS.get(self.expect.subject)

        def text_of(value: str | float | None) -> str:
            if value is None or isinstance(value, str):
                return value or "nothing"
            return show(value, unit, 5) if unit else f"{value}"

        margin = f" +-{show(expect.tolerance, PERCENT)}" if unit else ""
        caveat = ", not measured" if self.source in UNMEASURED else ""
        outside = f"; but {self.outside}, so this is a fault" if self.outside else ""
        return (
            f"{expect.channel} {expect.subject}: wanted {text_of(expect.wanted)}{margin}, "
            f"got {text_of(self.actual)} ({self.source}{caveat}){outside}"
        )

    @property
    def report(self) -> str:
        """The message, after its place in the script and the verdict."""
        verdict = "ok" if self.passed else "FAILED"
        return f"{self.line.place}{self.line.round_text}: {verdict}: {self.message}"

    @property
    def event(self) -> Event:
        figures = {
            "line": self.line.number,
            "rounds": list(self.line.rounds),
            "subject": self.expect.subject,
            "wanted": self.expect.wanted,
            "actual": self.actual,
            "passed": self.passed,
            "source": self.source,
        }
        return Event(self.time_s, "expectation", self.report, self.expect.channel, figures=figures)


async def check(line: Line, expect: Expect, bench: Bench, clock: Clock) -> Outcome:
    """Checks the expectation, with a new reading if the channel's meter can confirm it."""
    name, reading = expect.channel, None
    if needs_reading(expect, bench):
        if bench.is_simulated or expect.wanted == Kind.METER:
            with suppress(MeterError):
                await fresh_reading(bench, clock, name)
        else:
            reading = await fresh_reading(bench, clock, name)
    status = bench.status(name)
    pcc = status.chip.pcc
    if not bench.timeline.is_steady(name, max(pcc.burst_ends_s, pcc.shutdown_s) if pcc else 0):
        status = _with_commanded_signal(status)
    return _judge(line, expect, status, reading, bench.time_s)


def _with_commanded_signal(status: Status) -> Status:
    """An `expect` sees the step before it, even before its PWM starts or its burst is latched."""
    chip, setting = status.chip, status.setting
    if chip.pcc:
        return replace(status, level=chip.level(setting.share) if setting.on else 0)
    duty = chip.duty(setting.share) if setting.on else 0
    return replace(status, duty=duty, frequency_hz=setting.frequency if 0 < duty < 1 else None)


def needs_reading(expect: Expect, bench: Bench) -> bool:
    """Whether the check waits for a meter, and so adds time to the script."""
    if bench.is_simulated or expect.wanted == Kind.METER:
        return expect.wanted in (*_MEASURED, Kind.METER)
    return expect.channel in bench.meters.channel_meters and _is_measurable(expect)


def _is_measurable(expect: Expect) -> bool:
    return expect.subject == "current" or expect.wanted in ("none", *_MEASURED, *_PLAIN_STATES)


def _judge(
    line: Line, expect: Expect, status: Status, reading: Reading | None, time_s: float
) -> Outcome:
    actual: str | float | None
    wanted, outside = expect.wanted, None
    if expect.subject == "state":
        actual = status.state
        passed = wanted in (status.state, status.detail)  # a chip that is off may be in standby
        if reading and reading.fault_kind in (Kind.NO_CURRENT, Kind.LEAKAGE):
            actual, passed = reading.fault_kind, False
    elif expect.subject == "fault":
        if_none = "unknown" if status.state is State.UNKNOWN else "none"
        kinds = [fault.kind for fault in status.faults] or [if_none]
        actual, passed = ", ".join(kinds), wanted in kinds
    else:
        actual = {
            "current": reading.current_a if reading else status.current_a,
            "duty": status.duty,
            "frequency": status.frequency_hz,
            "level": status.level,
        }[expect.subject]
        margin = float(wanted) * (expect.tolerance + 1e-9)
        if reading and not wanted:  # a percentage of zero would allow no noise
            margin = reading.uncertainty_a + status.chip.dark_band.max_a
        passed = actual is not None and abs(actual - float(wanted)) <= margin
        if passed and reading and reading.fault_kind is Kind.WRONG_CURRENT:
            outside = reading.allowed_text
    source = _source(expect, status, reading)
    return Outcome(line, expect, passed, actual, source, time_s, outside)


def _source(expect: Expect, status: Status, reading: Reading | None) -> str:
    if status.source is not Source.PREDICTED:
        return status.source
    if expect.subject in ("duty", "frequency", "level"):
        return "commanded"
    if reading and (expect.subject == "current" or reading.is_conclusive or reading.checks_leds):
        return Source.OBSERVED
    if expect.subject == "fault":
        deciding = [fault for fault in status.faults if expect.wanted in (fault.kind, "none")]
        if expect.wanted in _OBSERVED or any(f.source is Source.OBSERVED for f in deciding):
            return Source.OBSERVED
    return Source.PREDICTED


@dataclass
class Tally:
    outcomes: list[Outcome] = field(default_factory=list)
    passed: int = 0
    failed: int = 0
    measured: int = 0
    predicted: int = 0
    """The number of expectations on hardware that no measurement confirmed."""

    def add(self, outcome: Outcome) -> None:
        self.passed += outcome.passed
        self.failed += not outcome.passed
        self.measured += outcome.source == Source.OBSERVED
        self.predicted += outcome.source in UNMEASURED
        if (self.passed if outcome.passed else self.failed) <= MAX_LISTED:
            self.outcomes.append(outcome)
