"""Says what a difference is, with what was commanded and what was seen."""

from math import inf
from typing import NamedTuple

import numpy as np

from protocol.capture.against.follow import Difference, DifferenceKind
from protocol.capture.against.recordings import Recordings
from protocol.capture.against.times import PAGE, Times
from protocol.capture.against.tolerance import JITTER_S
from protocol.units import HERTZ, PERCENT, SECOND, show

_PERIODS, _MIN_PERIODS = 16, 3
_EVEN = 0.2
"""The periods of PWM differ from each other by less than this share."""


class Description(NamedTuple):
    time: float
    what: str
    details: str
    is_lasting: bool = False
    """Whether the fault is a wrong setting, which goes on for many edges."""


class _MeanPwm(NamedTuple):
    period: float
    high: float

    def __str__(self) -> str:
        return f"{show(1 / self.period, HERTZ, 5)} at {show(self.high / self.period, PERCENT, 4)}"


def describe(both: Recordings, found: Difference) -> Description:
    pin, level = found.pin, _level(found.edge)
    if found.kind is DifferenceKind.LEVEL:
        details = f"commanded {_level(found.partner)}, seen {level}"
        return Description(found.time, "a wrong level", details)
    if found.kind is DifferenceKind.COARSE:
        period_s = pin.commanded.at(found.partner + 2) - pin.commanded.at(found.partner)
        details = (
            f"commanded a period of {show(period_s, SECOND)}, seen with a sample every "
            f"{show(both.sample_s, SECOND)}; capture faster"
        )
        return Description(found.time, "too few samples to compare", details, is_lasting=True)
    return _wrong_setting(both, found) or _wrong_edge(both, found)


def _level(edge: int) -> str:
    """The level before an edge."""
    return "high" if edge % 2 else "low"


def _wrong_setting(both: Recordings, found: Difference) -> Description | None:
    """Describes a wrong frequency or duty, if that is the difference.

    A large error shows in the next periods. A small one shows in the periods over which it grew.
    """
    pin, uncertainty_s = found.pin, both.uncertainty_s + JITTER_S / 2
    grown = min(max(found.edge - pin.seen.index(found.since), 0), PAGE)
    for back, kind in ((0, DifferenceKind.EDGE), (grown, found.kind)):
        count = max(back, 2 * _PERIODS)
        seen = _pwm(pin.seen, found.edge - back, count)
        commanded = _pwm(pin.commanded, found.partner - back, count)
        if not (seen and commanded):
            continue
        time, details = found.since if back else found.time, f"commanded {commanded}, seen {seen}"
        if kind is DifferenceKind.FREQUENCY or abs(seen.period - commanded.period) > uncertainty_s:
            return Description(time, "a wrong frequency", details, is_lasting=True)
        if kind is DifferenceKind.DUTY or abs(seen.high - commanded.high) > uncertainty_s:
            return Description(time, "a wrong duty", details, is_lasting=True)
    return None


def _pwm(edges: Times, first: int, count: int) -> _MeanPwm | None:
    """The mean of the PWM from an edge on. None if the periods there are few or uneven."""
    first += first % 2
    times = edges.between(first, first + count + 1)
    periods = np.diff(times[::2])
    if len(periods) < _MIN_PERIODS or np.ptp(periods) >= _EVEN * periods.min():
        return None
    return _MeanPwm(float(periods.mean()), float(np.diff(times)[::2][: len(periods)].mean()))


def _wrong_edge(both: Recordings, found: Difference) -> Description:
    """Describes an edge that is early, late, missing or extra. All times are the capture's."""
    pin, level = found.pin, _level(found.edge)
    since = max(pin.seen.at(found.edge - 1), both.start)
    seen, due = pin.seen.at(found.edge), pin.commanded.at(found.partner) + found.offset

    def lasts(until: float) -> str:
        return f"{level} to the end" if until == inf else f"{level} for {_seconds(until - since)}"

    details = f"commanded {lasts(due)}, seen {lasts(seen)}"
    if seen > due:
        until = min(seen, both.end) - found.offset
        pulses = (pin.commanded.index(until - both.uncertainty_s - JITTER_S) - found.partner) // 2
        if pulses > 1 and seen < inf and _pwm(pin.commanded, found.partner, 2 * _MIN_PERIODS):
            what = f"a gap of {_seconds(seen - due)}"
        elif pulses:
            what = "a missing pulse" if pulses == 1 else f"{pulses} missing pulses"
        elif seen == inf:
            what = "a missing edge"
        else:
            what = f"an edge {_seconds(seen - due)} late"
    elif (following := pin.seen.at(found.edge + 1)) < due - min(both.slack_s(), (due - seen) / 10):
        what = "an extra pulse"
        details += f", then {_level(found.edge + 1)} for {_seconds(following - seen)}"
    else:
        what = "an extra edge" if due > both.end else f"an edge {_seconds(due - seen)} early"
    return Description(min(seen, due), what, details)


def _seconds(seconds: float) -> str:
    return show(max(seconds, 0), SECOND, 5)
