"""What a self-test has seen, and whether each figure is within its limit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import quantiles
from typing import NamedTuple

from bridge.faults import Fault, Kind
from bridge.ftdi.drift import Answer, drift_of, steps_s
from bridge.link import MAX_UNCERTAINTY_NS, Link
from bridge.mpsse.commands import CLOCK_NS, set_pins
from protocol.chips.zled7012 import PCC
from protocol.timing.pcc import MeasuredBurst, show_window
from protocol.units import HERTZ, PERCENT, SECOND, Span, show

LOW_HZ, MIDDLE_HZ, HIGHEST_HZ = 200, 20e3, 300e3
RATES = ("pwm-low", "pwm-middle", "pwm-highest")
_RATE_LIMIT, _FAST_RATE_LIMIT = 1e-3, 1e-2
"""Up to `MIDDLE_HZ`, and above it, as docs/timing.md promises."""
_SHORTEST_GAP_S = 300e-6
"""Two microframes, and a little for the host. A shorter gap cannot be told from a late answer."""
_MAX_UNSEEN_GAP_S = 2e-3
_SCATTERS = 3
"""On an erratic link, a gap must be this many times the scatter of the most regular answers."""


class Check(NamedTuple):
    name: str
    passed: bool | None
    """None if the check could not be made."""
    message: str


class PwmRun(NamedTuple):
    """A time of steady PWM, and the answers to its read-backs."""

    frequency: float
    answers: list[Answer]


@dataclass
class Observations:
    pin: str
    link: Link
    """As it was calibrated."""
    faults: list[Fault] = field(default_factory=list)
    read_at: set[bool] = field(default_factory=set)
    """The levels at which the pin has been driven and read back."""
    pwm: dict[str, PwmRun] = field(default_factory=dict)
    burst: MeasuredBurst | None = None
    """As the twin decoded it, from the bytes that were sent and the measured timing."""

    def faults_of(self, kind: Kind) -> list[Fault]:
        return [fault for fault in self.faults if fault.kind == kind]


def judge(seen: Observations) -> Iterator[Check]:
    yield _read_back(seen, "reads-low", False)
    yield _read_back(seen, "reads-high", True)
    yield _link(seen.link)
    yield _calibration(seen.link)
    yield from (_rate(name, seen.pwm.get(name)) for name in RATES)
    yield _gaps(seen)
    yield _burst(seen)


def _not_run(name: str) -> Check:
    return Check(name, None, "the self-test could not run this check")


def _read_back(seen: Observations, name: str, level: bool) -> Check:
    for fault in seen.faults_of(Kind.READBACK):
        if fault.defeats_off != level:
            return Check(name, False, f"{fault.message} Limit: no wrong reading")
    if level not in seen.read_at:
        return _not_run(name)
    word = "high" if level else "low"
    return Check(name, True, f"0 wrong readings while {seen.pin} was driven {word}; limit 0")


def _link(link: Link) -> Check:
    limit = f"minimum {show(MIDDLE_HZ, HERTZ)} of PWM"
    if link.full_speed:
        text = f"full speed, which is too slow for bursts and for calibration; {limit}"
        return Check("link", False, f"{text} at high speed. Leave out any hub or isolator")
    if math.isfinite(link.bytes_per_s):
        figure = f"{link.bytes_per_s / 1e6:.3g} MB/s, or {show(link.max_pwm_hz, HERTZ)} of PWM"
        return Check("link", link.max_pwm_hz >= MIDDLE_HZ, f"carries {figure} in all; {limit}")
    if not link.calibrated:
        return Check("link", None, f"too erratic to measure; {limit}")
    mb_per_s = len(set_pins(0, 0, 0)) / link.timing.set_ns[0] * 1e3
    return Check("link", True, f"carries all that the adapter takes, {mb_per_s:.3g} MB/s; {limit}")


def _calibration(link: Link) -> Check:
    limit = f"limit {MAX_UNCERTAINTY_NS} ns"
    if not link.calibrated:
        return Check("calibration", False, f"the commands could not be timed; {limit}")
    pace = link.timing.clock_ns / CLOCK_NS
    return Check(
        "calibration",
        link.warning is None,
        f"an edge is uncertain by {link.uncertainty_ns:.1f} ns; {limit}. The clock runs at "
        f"{30 / pace:.3f} MHz +- {show(link.clock_uncertainty, PERCENT, 2)}",
    )


def _rate(name: str, run: PwmRun | None) -> Check:
    if run is None:
        return _not_run(name)
    limit = _RATE_LIMIT if run.frequency <= MIDDLE_HZ else _FAST_RATE_LIMIT
    wanted, allowed = show(run.frequency, HERTZ), f"limit {show(limit, PERCENT)}"
    if (drift := drift_of(run.answers)) is None:
        return Check(name, None, f"{wanted}: too few answers came in time to measure; {allowed}")
    made = run.frequency / (1 + drift.share)
    error = made / run.frequency - 1
    figure = (
        f"{wanted} ran at {show(made, HERTZ, 6, zeros=True)}, off by {abs(error) * 100:.3f} % "
        f"+- {show(drift.uncertainty, PERCENT, 2)}; {allowed}"
    )
    if abs(abs(error) - limit) < drift.uncertainty:
        return Check(name, None, f"{figure}. That is too uncertain to judge")
    return Check(name, abs(error) < limit, figure)


def _gaps(seen: Observations) -> Check:
    """The streamer reports gaps that add up to 1 ms. The answers' times show shorter gaps."""
    if underruns := seen.faults_of(Kind.UNDERRUN):
        text = "limit 0. Give the adapter a USB port of its own, and lighten the computer's load"
        return Check("gaps", False, f"{underruns[-1].cause}; {text}")
    runs = [(run.answers, drift) for run in seen.pwm.values() if (drift := drift_of(run.answers))]
    if not runs:
        return _not_run("gaps")
    scatters_s = [abs(b.epoch - a.epoch) for each, _ in runs for a, b in pairwise(each)]
    shortest_s = max(_SHORTEST_GAP_S, _SCATTERS * quantiles(scatters_s)[0])
    steps = (step for answers, drift in runs for step in steps_s(answers, drift.share))
    gaps = [step for step in steps if step > shortest_s]
    seconds = sum(answers[-1].position_s - answers[0].position_s for answers, _ in runs)
    figure = f"{len(gaps)} of over {show(shortest_s, SECOND, 2)} in {seconds:.1f} s of PWM"
    if gaps:
        return Check("gaps", False, f"{figure}, the longest {show(max(gaps), SECOND, 2)}; limit 0")
    if shortest_s > _MAX_UNSEEN_GAP_S:
        return Check("gaps", None, f"{figure}; limit 0. The answers are too erratic to see more")
    if len(runs) < len(RATES):
        return Check("gaps", None, f"{figure}, but not at every frequency; limit 0")
    return Check("gaps", True, f"{figure}; limit 0")


def _burst(seen: Observations) -> Check:
    if (burst := seen.burst) is None:
        return _not_run("burst")
    margin_s = seen.link.uncertainty_ns / 1e9
    parts, is_good = [f"{burst.rises} of {PCC.levels} pulses"], burst.rises == PCC.levels
    for name, window in (("low", PCC.low), ("high", PCC.high)):
        if widths := burst.widths.get(name):
            span = Span(widths.minimum - margin_s, widths.maximum + margin_s)
            is_good &= window.minimum <= span.minimum and span.maximum <= window.maximum
            parts.append(f"{name} {show_window(span)} (limit {show_window(window)})")
    figure = f"{', '.join(parts)}, as predicted from the calibration"
    return Check("burst", is_good if seen.link.calibrated else None, figure)
