"""The part of `ledbench doctor` that tries each meter as a run would, with no output touched."""

import shlex
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from bridge.faults import MeterError
from bridge.ftdi import udev
from bridge.meter.access import Denied
from bridge.meter.instrument import Input, Instrument
from bridge.meter.sample import Sample
from bridge.status import current_text
from protocol.board.board_file import Board
from protocol.units import SECOND, rounded, show

_SAMPLES, _PAUSE_S = 2, 0.05
"""The second sample shows a meter that sent more than one line for the first."""


@dataclass
class _Trial:
    channel: str
    wanted: Input
    identity: str | None = None
    sample: Sample | None = None
    reading_s: float = 0
    error: MeterError | None = None

    def as_json(self) -> dict[str, Any]:
        sample = self.sample
        return {
            "channel": self.channel,
            "resource": self.wanted.meter.resource,
            "identity": self.identity,
            "problem": self.error and str(self.error),
            "measured_a": sample and rounded(abs(sample.current_a)),
            "window_s": sample and [rounded(sample.window.min_s), rounded(sample.window.max_s)],
            "window_assumed": sample and sample.window.is_assumed,
            "reading_s": sample and rounded(self.reading_s),
        }

    def as_lines(self) -> list[str]:
        heading = f"meter on {self.channel}: {self.wanted.meter.resource}"
        lines = [f"{heading}: {self.identity or self.error}"]
        if sample := self.sample:
            current = current_text(abs(sample.current_a))
            lines.append(f"  reading: {current} in one string, in {show(self.reading_s, SECOND)}")
            lines.append(f"  window: {sample.window}")
        elif self.identity:
            lines.append(f"  {self.error}")
        return lines


class MeterFindings:
    def __init__(self, board: Board) -> None:
        self._trials = [
            _Trial(name, Input(chip.meter, chip.meter.setup_commands(chip.full_scale_a)))
            for name, chip in board.channels.items()
            if chip.meter
        ]
        instruments: dict[str, list[_Trial]] = {}
        for trial in self._trials:
            instruments.setdefault(trial.wanted.meter.resource, []).append(trial)
        with ThreadPoolExecutor(len(instruments) or 1) as pool:
            list(pool.map(_try, instruments.values()))

    @property
    def problem(self) -> str | None:
        if self.commands:
            return "A meter cannot be opened. Run these, and then log in again:"
        problems = [f"The meter on {t.channel} {t.error}." for t in self._trials if t.error]
        return "\n".join(problems) or None

    @property
    def commands(self) -> list[str]:
        denied = [trial.error for trial in self._trials if isinstance(trial.error, Denied)]
        return list(dict.fromkeys(command for each in denied for command in _permit(each)))

    def as_json(self) -> list[dict[str, Any]]:
        return [trial.as_json() for trial in self._trials]

    def as_lines(self) -> list[str]:
        return [line for trial in self._trials for line in trial.as_lines()]


def _try(trials: list[_Trial]) -> None:
    """The channels of one instrument. An error counts for all of them, as it does in a run."""
    instrument = Instrument([trial.wanted for trial in trials])
    try:
        with instrument.connected():
            identity = instrument.identify()
            for trial in trials:
                trial.identity = identity
            instrument.set_up()
            for trial in trials * _SAMPLES:
                time.sleep(_PAUSE_S)
                asked_at = time.monotonic()
                trial.sample = instrument.sample(trial.wanted.meter)
                trial.reading_s = trial.sample.ended - asked_at
    except MeterError as error:
        for trial in trials:
            trial.sample, trial.error = None, error


def _permit(denied: Denied) -> list[str]:
    if denied.usb_ids:
        return udev.install_rules([denied.usb_ids])
    if group := denied.group:
        return [f'sudo usermod --append --groups {shlex.quote(group)} "$USER"']
    return [f'sudo chown "$USER" {shlex.quote(str(denied.node))}  # until a replug']
