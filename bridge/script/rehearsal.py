"""Tries a whole script against the rules, with no pin moving."""

from bridge import files
from bridge.actions import AllOff, Fade, Inject, Repair, Set
from bridge.script.steps import Line, Press, Repeat, Screenshot, written_steps
from bridge.settings import Rules, Settings, initial_settings, switched_off
from protocol.errors import InputError, at


def rehearse(
    lines: tuple[Line, ...], rules: Rules, on_hardware: bool = False, start: Settings | None = None
) -> Settings:
    """Returns the settings at the end. What keys will do is not known here."""
    return _Rehearsal(rules, on_hardware).run(lines, start or initial_settings(rules.board))


def needs_app(lines: tuple[Line, ...]) -> bool:
    return any(isinstance(step, Press | Screenshot) for step in written_steps(lines))


class _Rehearsal:
    def __init__(self, rules: Rules, on_hardware: bool) -> None:
        self._rules, self._on_hardware = rules, on_hardware
        self._turns: dict[tuple[str, tuple[object, ...]], Settings] = {}

    def run(self, lines: tuple[Line, ...], settings: Settings) -> Settings:
        for line in lines:
            if isinstance(line.step, Repeat):
                # Steps set absolute values, so every turn after the second is the same as it.
                for _ in range(min(line.step.times, 2)):
                    key = line.place, tuple(settings.values())
                    if key not in self._turns:
                        self._turns[key] = self.run(line.step.body, settings)
                    settings = self._turns[key]
            else:
                with at(line.place):
                    settings = self._try(line, settings)
        return settings

    def _try(self, line: Line, settings: Settings) -> Settings:
        match line.step:
            case Set(assignments):
                return self._rules.resolve(settings, assignments)
            case Fade(assignments):
                return self._rules.resolve_fade(settings, assignments)
            case AllOff():
                return switched_off(settings)
            case Inject() | Repair() if self._on_hardware:
                raise InputError("inject and repair need the simulator; add --sim")
            case Screenshot(path):
                files.check_output(path)
        return settings
