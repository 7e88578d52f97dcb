"""Compares a whole capture with the run, and lists the differences."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import inf
from typing import BinaryIO

from protocol.capture.against.describe import Description, describe
from protocol.capture.against.follow import Agreement, Difference, follow
from protocol.capture.against.locate import Landmark, locate
from protocol.capture.against.recordings import CommandedRun, Pin, Recordings, pair, read_wires
from protocol.capture.base import Capture
from protocol.capture.matching import match_signals
from protocol.capture.pin_checks import Remark
from protocol.capture.verify import CaptureResult
from protocol.design.rules import Severity
from protocol.units import SECOND, show

MAX_DIFFERENCES = 20
_MAX_GUESSES = 8
_MAX_PASSES, _FREE_EDGES = 3, 200_000
"""All guesses together may check the capture's edges this many times, plus this many edges."""
_MIN_AGREEING = 8
"""Fewer edges than this may agree by chance."""
_MIN_SAMPLES_IN_PERIOD = 10
_FIRST_SKIP_S, _MARGIN_S = 2e-6, 1e-3
_ANYWHERE = (-inf, inf)


@dataclass
class Comparison(CaptureResult):
    """It has passed if the capture agrees with the run."""

    missing_channels: dict[str, str] = field(default_factory=dict)
    """The channel of each pin in `missing`."""
    start_s: float | None = None
    """The time in the run at which the capture starts. Steady PWM fits other times as well."""
    edges: int = 0
    """How many edges agree."""

    def with_checks(self, checked: CaptureResult | None) -> CaptureResult:
        """Adds the checks against the datasheets, if there was a board to check.

        Their findings about the whole file are left out, since the comparison has its own.
        """
        remarks = [each for each in checked.remarks if each.channel] if checked else []
        remarks += [
            Remark(channel, Severity.WARNING, f"{pin} is not in the capture, and was not checked")
            for pin, channel in self.missing_channels.items()
            if not (checked and pin in checked.missing)
        ]
        channels = checked.channels if checked else {}
        return replace(self, channels=channels, remarks=self.remarks + remarks)


def compare(run: CommandedRun, capture: Capture, maps: list[str], scratch: BinaryIO) -> Comparison:
    signals, is_guessed = match_signals(run.outputs, capture, maps)
    names = run.outputs.names
    missing = {name: run.channels[pin] for pin, name in names.items() if pin not in signals}
    result = Comparison(
        {names[pin]: signal.name for pin, signal in sorted(signals.items())},
        is_guessed,
        list(missing),
        capture.sample_s or capture.tick_s,
        missing_channels=missing,
    )
    wires = read_wires(capture, signals, scratch)
    for pin, wire in wires.items():
        if wire.start == inf:
            result.error(f"{names[pin]} never has a level (x or z)", run.channels[pin])
        elif (time := wire.undefined) is not None:
            message = f"{names[pin]} at {time:.6f} s: commanded a level, seen x or z"
            result.error(message, run.channels[pin], time)
    defined = {pin: wire for pin, wire in wires.items() if wire.start < inf}
    earliest = min(wire.start for wire in wires.values())
    for pin, wire in defined.items():
        if wire.start > earliest:
            message = (
                f"{names[pin]} has no level until {wire.start:.6f} s; the comparison starts there"
            )
            result.warn(message, run.channels[pin])
    both = pair(run, capture, defined, scratch)
    if any(_has_pulse(both, pin) for pin in both.pins):
        result.sample_s = both.sample_s
        _compare_edges(both, result)
        _report_coarseness(both, result)
    else:
        result.error("nothing could be compared: no pin has a whole pulse in the capture")
    if capture.damage_warning:
        result.warn(capture.damage_warning)
    if run.damage_warning:
        result.warn(f"in the commanded run, {run.damage_warning}")
    if run.is_simulated and not result.passed:
        result.warn(
            "the commanded file is from a simulation, whose edges may differ from those of a real "
            "run; use the file that --vcd wrote during the captured run"
        )
    return result


def _compare_edges(both: Recordings, result: Comparison) -> None:
    agreement = _align(both, both.start, _ANYWHERE)
    if (not agreement or agreement.difference) and (later := _align_after_idle_levels(both)):
        agreement = later
    if agreement:
        result.start_s = agreement.guess.partner - (agreement.guess.time - both.start)
    differences, longest, is_long = 0, 0, _count_edges(both) > _MIN_AGREEING
    while agreement:
        result.edges += agreement.edges
        longest = max(longest, agreement.edges)
        _report_hidden(both, agreement, result)
        if not (found := agreement.difference):
            break
        description = describe(both, found)
        message = (
            f"{found.pin.name} at {description.time:.6f} s: "
            f"{description.what}: {description.details}"
        )
        agreement = _resume(both, found, description)
        if agreement and description.is_lasting:
            message += f"; it agrees again from {agreement.guess.time:.6f} s"
        result.error(message, found.pin.channel, description.time)
        if (differences := differences + 1) == MAX_DIFFERENCES:
            result.warn(f"the comparison stopped after {differences} differences")
            break
        if not agreement:
            result.warn(f"{found.pin.name} was not compared after that", found.pin.channel)
            both = replace(both, pins=[pin for pin in both.pins if pin is not found.pin])
            agreement = _resume(both, found, description)
    if result.start_s is None or (differences and is_long and longest < _MIN_AGREEING):
        result.error("the capture matches no part of the run")
        result.start_s, result.edges = None, 0


def _has_pulse(both: Recordings, pin: Pin) -> bool:
    return len(pin.seen) - pin.seen.index(both.start) > 1


def _count_edges(both: Recordings) -> int:
    return sum(len(pin.seen) for pin in both.pins)


def _report_coarseness(both: Recordings, result: Comparison) -> None:
    for pin in both.pins:
        periods = (times[2:] - times[:-2] for times in pin.seen.pages(pin.seen.index(both.start)))
        shortest_s = min((each.min(initial=inf) for each in periods), default=inf)
        if shortest_s < _MIN_SAMPLES_IN_PERIOD * both.sample_s:
            message = (
                f"{pin.name} has a period of {show(shortest_s, SECOND)} and a sample every "
                f"{show(both.sample_s, SECOND)}, too coarse to check its widths; capture faster"
            )
            result.warn(message, pin.channel)


def _report_hidden(both: Recordings, agreement: Agreement, result: Comparison) -> None:
    for pin, count in agreement.hidden.items():
        message = (
            f"{pin.name} lacks {count} commanded pulses that may have fallen between two samples, "
            f"{show(both.sample_s, SECOND)} apart. They were not checked; capture faster"
        )
        (result.warn if _has_pulse(both, pin) else result.error)(message, pin.channel)


def _align(both: Recordings, begin: float, window: tuple[float, float]) -> Agreement | None:
    """Returns an alignment that agrees to the end, or else the one that agrees for longest.

    Where a guess fails, the next guess gets more landmarks.
    """
    tries: list[Agreement] = []
    landmarks: list[Landmark] = []
    budget = _MAX_PASSES * _count_edges(both) + _FREE_EDGES
    while len(tries) < _MAX_GUESSES and sum(each.edges for each in tries) < budget:
        guess = locate(both, begin, window, landmarks, [each.guess.partner for each in tries])
        if not guess:
            break
        tries.append(agreement := follow(both, begin, guess))
        if not (found := agreement.difference):
            return agreement
        # If no pulse can be hidden, landmarks are exact, so no later guess can agree either.
        if not guess.fits and not any(len(pin.narrow) for pin in both.pins):
            break
        steps = [0, *(sign * 2**power for power in range(1, 17) for sign in (-1, 1))]
        landmarks += (
            Landmark(found.pin, found.edge + step - back) for step in steps for back in (0, 1)
        )
    return max(tries, key=lambda each: each.edges, default=None)


def _align_after_idle_levels(both: Recordings) -> Agreement | None:
    """Pins may be high until ledbench opens the adapter. That is before the run, and no fault."""
    high = [pin for pin in both.pins if pin.seen.at(0) <= both.start]
    begin = max((pin.seen.at(1) for pin in high), default=inf)
    if begin == inf or any(pin.seen.at(2 if pin in high else 0) <= begin for pin in both.pins):
        return None
    first_edge = min(pin.seen.at(pin.seen.index(begin)) for pin in both.pins)
    agreement = _align(both, begin, (-inf, first_edge - begin))
    return agreement if agreement and agreement.edges > 1 else None


def _resume(both: Recordings, found: Difference, description: Description) -> Agreement | None:
    """Finds where the capture agrees again after a difference."""
    for begin in _later_starts(both, found.time):
        # A stall delays the rest of the run, and a lost pulse does not. In both cases, the earlier
        # alignment may be wrong by as much as the length of the fault.
        expected, reach_s = begin - found.offset, 2 * (begin - description.time) + _MARGIN_S
        agreement = _align(both, begin, (expected - reach_s, expected + reach_s))
        if not agreement or agreement.edges < 2:
            continue
        if not (again := agreement.difference):
            return agreement
        # A slightly wrong setting agrees for a while each time, and is still the same fault.
        is_same = description.is_lasting and again.time - begin < 2 * (begin - description.time)
        if agreement.edges >= _MIN_AGREEING and not is_same:
            return agreement
    return None


def _later_starts(both: Recordings, time: float) -> Iterator[float]:
    """Yields times just before an edge, each about twice as far from `time` as the last."""
    skip_s = _FIRST_SKIP_S
    while True:
        edge = min((pin.seen.at(pin.seen.index(time + skip_s)) for pin in both.pins), default=inf)
        if edge == inf:
            return
        yield edge - both.sample_s / 2
        skip_s = max(skip_s * 2, edge - time) + _FIRST_SKIP_S
