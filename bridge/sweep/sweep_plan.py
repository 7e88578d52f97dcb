"""The settings that a sweep visits."""

from dataclasses import dataclass
from typing import NamedTuple

from bridge.actions import Set
from bridge.settings import Rules, initial_settings
from protocol.board.meter_keys import NOISE_OF_FULL_SCALE
from protocol.chips.base import Chip, Setting
from protocol.errors import InputError, at
from protocol.units import parse_whole
from protocol.values import Assignment, parse_assignment

_DEFAULT_POINTS, _MAX_POINTS = 25, 1000
_FAINTEST = 2.5 * NOISE_OF_FULL_SCALE


@dataclass(frozen=True)
class SweepPlan:
    chip: Chip
    first: float | None
    """None for the dimmest, which depends on the frequency and the adapter."""
    last: float
    points: int | None
    frequencies: tuple[float | None, ...]

    def settings(self, rules: Rules) -> list[Setting]:
        """All the settings, curve by curve. Raises InputError if any would be refused."""
        settings = [
            Setting(True, share, frequency)
            for frequency in self.frequencies
            for share in dict.fromkeys(self._shares(rules, Setting(True, 1, frequency)))
        ]
        at_rest = initial_settings(rules.board)
        for setting in settings:
            rules.resolve(at_rest, action_for(self.chip, setting).assignments)
        return settings

    def _shares(self, rules: Rules, full: Setting) -> list[float]:
        """`full` is full scale, at the curve's frequency."""
        first, last = self.first or min(self._dimmest(rules, full), self.last), self.last
        if self.chip.steps:
            low, high = sorted((first, last))
            steps = sorted((s for s in self.chip.steps if low <= s <= high), reverse=last < first)
            gaps = max((self.points or len(steps)) - 1, 1)
            return [steps[round(n * (len(steps) - 1) / gaps)] for n in range(gaps + 1)]
        gaps = (self.points or _DEFAULT_POINTS) - 1
        between = (float(f"{first * (last / first) ** (n / gaps):.6g}") for n in range(1, gaps))
        # Just under 100 % there are gaps that are too short for the adapter.
        return [first, *(rules.makeable(self.chip, full, share) for share in between), last]

    def _dimmest(self, rules: Rules, full: Setting) -> float:
        """The lowest share that the adapter can make, a meter can see, and the chip specifies."""
        minimum = rules.min_share(self.chip, full)
        if self.chip.steps:
            return minimum
        share = max(minimum, _FAINTEST)
        while self.chip.current_band(share, full.frequency) is None:
            if (share := float(f"{share * 1.1:.2g}")) >= 1:
                return minimum
        return share


def action_for(chip: Chip, setting: Setting) -> Set:
    value = Assignment(chip.name, "value", setting.share)
    if setting.frequency is None:
        return Set((value,))
    return Set((value, Assignment(chip.name, "frequency", setting.frequency)))


class Names(NamedTuple):
    """What an error calls each argument."""

    first: str
    last: str
    points: str
    frequencies: str


_OPTIONS = Names("--from", "--to", "--points", "--frequency")


def parse_plan(
    chip: Chip,
    first: str | None,
    last: str | None,
    points: str | None,
    frequencies: list[str],
    names: Names = _OPTIONS,
) -> SweepPlan:
    if not chip.pwm and not chip.steps:
        raise InputError(f"{chip.name}: its voltage is applied by hand, so it cannot be swept")
    with at(names.frequencies):
        hertz = [parse_assignment(chip, "frequency", text).number for text in frequencies]
    with at(names.points):
        count = None if points is None else parse_whole(points, 2, _MAX_POINTS)
    return SweepPlan(
        chip,
        _parse_end(chip, names.first, first),
        _parse_end(chip, names.last, last) or 1.0,
        count,
        tuple(dict.fromkeys(hertz)) or (chip.frequency,),
    )


def _parse_end(chip: Chip, option: str, text: str | None) -> float | None:
    if text is None:
        return None
    with at(option):
        if share := parse_assignment(chip, "value", text).number:
            return share
        raise InputError("a log scale has no zero; leave it out to sweep from the dimmest setting")
