"""Checks a capture of real pins against the datasheets."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from protocol.board.board_file import Board
from protocol.capture.base import Capture, Floats, Signal, Trace
from protocol.capture.edges import LOGIC, LOW, VoltageCheck
from protocol.capture.grid import Grid
from protocol.capture.matching import Outputs, match_signals
from protocol.capture.pin_checks import Measured, PccCheck, PinCheck, PwmCheck, Remark
from protocol.capture.survey import find_grid, find_swings
from protocol.chips.base import InputLimits
from protocol.design.rules import Severity
from protocol.units import SECOND, show

_MIN_PULSE_S, _MIN_PULSE_SAMPLES = 100e-6, 2
"""A single pulse that is narrower may be a spike that a loose probe picked up."""


@dataclass
class CaptureResult:
    signals: dict[str, str]
    """The name of the signal for each pin that is in the capture."""
    is_guessed: bool
    """Whether the signals were matched to the pins by their activity, and not by name."""
    missing: list[str]
    """The pins that are not in the capture."""
    sample_s: float
    channels: dict[str, Measured] = field(default_factory=dict)
    remarks: list[Remark] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return all(remark.severity is not Severity.ERROR for remark in self.remarks)

    def error(self, message: str, channel: str | None = None, time: float | None = None) -> None:
        self.remarks.append(Remark(channel, Severity.ERROR, message, time))

    def warn(self, message: str, channel: str | None = None) -> None:
        self.remarks.append(Remark(channel, Severity.WARNING, message))


def verify(board: Board, capture: Capture, maps: list[str]) -> CaptureResult:
    matched, is_guessed = match_signals(Outputs.of_board(board), capture, maps)
    wired = [(chip, role, pin) for chip, role, pin in board.outputs if pin in matched]
    signals = [matched[pin] for _, _, pin in wired]
    inputs = _inputs(capture, signals, [chip.input(role) for chip, role, _ in wired])
    grid = Grid(capture.tick_s) if capture.sample_s else find_grid(capture, signals, inputs)
    sample_s = max(capture.sample_s or grid.sample_s, capture.tick_s)

    checks = []
    for (chip, role, pin), limits in zip(wired, inputs, strict=True):
        name, is_dimming = board.pin_name(pin), role == chip.signal
        if is_dimming and chip.pwm:
            check: PinCheck = PwmCheck(chip, name, limits, sample_s, bool(capture.origin))
        elif is_dimming and chip.pcc:
            check = PccCheck(chip, name, limits, sample_s, grid.step_s)
        else:
            check = PinCheck(chip, name, limits, sample_s)
        if matched[pin].is_volts and chip.input(role):
            check.voltage_check = VoltageCheck(limits, sample_s, is_dimming)
        elif matched[pin].is_volts:
            check.note("has no known thresholds or rating, so its volts were not checked")
        checks.append(check)
    for traces in capture.read(signals):
        _feed(checks, traces)

    names = {board.pin_name(pin): signal.name for pin, signal in sorted(matched.items())}
    result = CaptureResult(names, is_guessed, [], sample_s)
    for (chip, role, _), check in zip(wired, checks, strict=True):
        is_always_low = not check.edges and check.level == LOW
        if role in ("ce", "power") and role != chip.signal and is_always_low:
            check.note(f"({role}) is low throughout, so the chip is off")
        measured = result.channels.setdefault(chip.name, Measured())
        result.remarks += check.finish(capture.end, measured)
    result.sample_s = max(check.sample_s for check in checks)
    for chip, role, pin in board.outputs:
        if pin not in matched:
            result.missing.append(name := board.pin_name(pin))
            result.warn(f"{name} ({role}) is not in the capture, and was not checked", chip.name)
    if capture.damage_warning:
        result.warn(capture.damage_warning)
    # If ledbench wrote the file, a steady pin is intended, and no pulse is noise from a probe.
    for (chip, role, _), check in zip(wired, checks, strict=True):
        measured = result.channels[chip.name]
        is_switch = role == "ce" and (capture.origin or not chip.pwm)
        if is_switch and not (measured.pwm or measured.pulses.count):
            measured.pulses, measured.pulsed_pin = check.pulses, check.pin
    min_s = sample_s if capture.origin else max(_MIN_PULSE_S, _MIN_PULSE_SAMPLES * sample_s)
    if not any(
        m.pwm or m.levels or m.has_checked_pulses or m.pulses.widest_s > 0.99 * min_s
        for m in result.channels.values()
    ):
        result.error(
            "nothing was measured: the capture has no PWM, no level that latched, "
            f"and no whole pulse of {show(min_s, SECOND)} or more"
        )
    return result


def _inputs(
    capture: Capture, signals: list[Signal], known: list[InputLimits | None]
) -> list[InputLimits]:
    """Returns each signal's thresholds. Unknown ones are derived from the signal's own swing."""
    pairs = list(zip(signals, known, strict=True))
    swings = find_swings(capture, [each for each, limits in pairs if not limits])
    return [
        (limits or swings[signal].thresholds) if signal.is_volts else LOGIC
        for signal, limits in pairs
    ]


def _feed(checks: list[PinCheck], traces: list[Trace]) -> None:
    """Gives a block to each check.

    PWM pins go last, because they need the times at which their chip was disabled.
    """
    falls: dict[str, Floats] = defaultdict(lambda: np.empty(0))
    pairs = zip(checks, traces, strict=True)
    for check, trace in sorted(pairs, key=lambda pair: isinstance(pair[0], PwmCheck)):
        disabled = falls[check.chip.name]
        falls[check.chip.name] = np.append(disabled, check.add(trace, disabled))
