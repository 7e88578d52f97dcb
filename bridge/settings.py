"""The rules for changing a channel's setting. Pure, so a whole script can be tried first."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from bridge.link import Link
from protocol.board.board_file import Board
from protocol.chips.base import Chip, Setting
from protocol.design.rules import Severity
from protocol.errors import InputError, at
from protocol.values import Assignment, nearest

Settings = dict[str, Setting]

FINE, NORMAL, COARSE = 0.001, 0.01, 0.1
_COARSE_STEPS = 3
_FIRST_SHARE = 0.25
_MIN_SHARE = 1e-6
_RATIO_STEPS = tuple(float(f"{10 ** (n / 48):.3g}") for n in range(48))
"""A decade of brightness in steps of about 5 %, which is just enough to see."""
_FREQUENCY_STEPS = (1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.3, 8)
_MIN_RATIO = 1.02
"""A key skips the next step if that step is less than this ratio away."""


def initial_settings(board: Board) -> Settings:
    return {
        name: Setting(False, nearest(chip, max(_FIRST_SHARE, chip.min_share)), chip.frequency)
        for name, chip in board.channels.items()
    }


def carried_over(settings: Settings, old: Board, new: Board) -> Settings:
    """All off, with the set-points, and any frequency that the user chose, where they still fit."""
    result = initial_settings(new)
    for name in settings.keys() & result.keys():
        chip, kept = new.channels[name], settings[name]
        result[name] = replace(result[name], share=nearest(chip, max(kept.share, chip.min_share)))
        if kept.frequency and kept.frequency != old.channels[name].frequency:
            with suppress(InputError):
                chip.check_frequency(kept.frequency)
                result[name] = replace(result[name], frequency=kept.frequency)
    return result


def switched_off(settings: Settings) -> Settings:
    return {name: replace(setting, on=False) for name, setting in settings.items()}


@dataclass(frozen=True)
class Rules:
    board: Board
    link: Link
    force: bool = False

    def resolve(self, settings: Settings, assignments: Iterable[Assignment]) -> Settings:
        """The settings after all of the assignments, or an error if any one cannot be made."""
        result, touched = dict(settings), {}
        for assignment in assignments:
            name, number = assignment.channel, assignment.number
            if assignment.field == "frequency":
                result[name] = replace(result[name], frequency=number)
            elif assignment.field == "setpoint":
                result[name] = replace(result[name], share=number)
            else:
                result[name] = replace(
                    result[name], on=number > 0, share=number or result[name].share
                )
            touched[name] = self.board.channels[name]
            if assignment.field != "frequency" and number > 0 and not self.force:
                with at(name):
                    touched[name].check_share(number)
        for name, chip in touched.items():
            if result[name].on:
                with at(name):
                    self._check_ratings(chip)
                    self.link.check(chip, result[name])
        self.link.check_load(self.pwm_frequencies(result).values())
        return result

    def resolve_fade(self, settings: Settings, assignments: Sequence[Assignment]) -> Settings:
        for assignment in assignments:
            chip = self.board.channels[assignment.channel]
            if assignment.field != "value":
                raise InputError(f"{chip.name}.{assignment.field} cannot fade; only a value can")
            if not chip.pwm and not chip.steps:
                raise InputError(f"{chip.name}: its voltage is applied by hand, so it cannot fade")
        result = self.resolve(settings, assignments)
        fading = {assignment.channel for assignment in assignments}
        during = {name: result[name].frequency or 0 for name in fading}
        self.link.check_load((self.pwm_frequencies(result) | during).values())
        return result

    def pwm_frequencies(self, settings: Settings) -> dict[str, float]:
        """The frequencies of the channels whose pins are in PWM."""
        return {
            name: setting.frequency
            for name, setting in settings.items()
            if setting.on
            and setting.frequency
            and 0 < self.board.channels[name].duty(setting.share) < 1
        }

    def min_share(self, chip: Chip, setting: Setting) -> float:
        """The dimmest that the slider goes, and where a fade from off begins."""
        if chip.steps:
            return chip.steps[-1]
        return self.makeable(chip, setting, max(chip.min_share, FINE))

    def slide(self, chip: Chip, setting: Setting, share: float) -> float:
        """The place nearest to `share` where the slider can stand."""
        share = nearest(chip, min(max(share, self.min_share(chip, setting)), 1))
        return self.makeable(chip, setting, share)

    def stop_of_fade(self, name: str, settings: Settings, share: float) -> float:
        """The value that can be set nearest to `share`, which a fade passes on its way."""
        chip, share = self.board.channels[name], float(f"{share:.4g}")
        minimum = chip.floor_share if self.force else chip.min_share
        share = nearest(chip, max(share, minimum))
        return self.makeable(chip, replace(settings[name], share=share), share)

    def nudge(self, chip: Chip, setting: Setting, size: float, direction: int) -> float:
        """One key's worth brighter (1) or dimmer (-1)."""
        if chip.steps:
            index = chip.steps.index(setting.share)
            index -= direction * (_COARSE_STEPS if size == COARSE else 1)
            return chip.steps[min(max(index, 0), len(chip.steps) - 1)]
        share = setting.share + direction * size
        if setting.share == self.min_share(chip, setting) and direction > 0:
            share = math.floor(share / size + 1e-6) * size  # back onto round numbers
        return _never_back(setting.share, self.slide(chip, setting, round(share, 6)), direction)

    def limit(self, chip: Chip, setting: Setting, direction: int) -> float:
        """The bright (1) or the dim (-1) end of the slider."""
        return _never_back(setting.share, self.slide(chip, setting, max(direction, 0)), direction)

    def scale(self, chip: Chip, setting: Setting, direction: int) -> float:
        """Brighter or dimmer by a ratio. This goes on below the end of the slider."""
        if chip.steps:
            return self.nudge(chip, setting, NORMAL, direction)
        minimum = max(chip.floor_share if self.force else chip.min_share, _MIN_SHARE)
        share = min(max(_next_step(_RATIO_STEPS, setting.share, direction), minimum), 1)
        return _never_back(setting.share, self.makeable(chip, setting, share), direction)

    def makeable(self, chip: Chip, setting: Setting, share: float) -> float:
        """The share, or the nearest whose pulse and gap the adapter can make."""
        duty, frequency = chip.duty(share), setting.frequency
        if frequency is None or self.link.can_make(duty, frequency):
            return share
        if duty > 0.5 and chip.duty(1) == 1 and share > setting.share:
            return 1  # over the gap that is too short to make
        return float(f"{chip.share(self.link.duty(duty, frequency)):.6g}")

    def _check_ratings(self, chip: Chip) -> None:
        for finding in chip.own_review.findings:
            if finding.severity is Severity.ERROR and not self.force:
                raise InputError(f"not lit: {finding.message} --force lights it anyway.")


def step_frequency(chip: Chip, setting: Setting, direction: int) -> float:
    """The next round frequency above (1) or below (-1), as far as the chip's range goes."""
    minimum, maximum = chip.frequencies  # raises for a channel that has no PWM
    frequency = _next_step(_FREQUENCY_STEPS, setting.frequency or minimum, direction)
    return min(max(frequency, minimum), maximum)


def _next_step(decade: tuple[float, ...], value: float, direction: int) -> float:
    power = math.floor(math.log10(value))
    steps = [float(f"{step}e{power + shift}") for shift in (-1, 0, 1) for step in decade]
    if direction > 0:
        return min(step for step in steps if step > value * _MIN_RATIO)
    return max(step for step in steps if step < value / _MIN_RATIO)


def _never_back(before: float, after: float, direction: int) -> float:
    """A typed value can lie beyond a key's limit. The key then leaves it there."""
    return max(before, after) if direction > 0 else min(before, after)
