"""The one check before a run. It moves no pin.

The command line, the app, the API and `--attach` all play what `check_script` returns.
"""

from dataclasses import dataclass

from bridge.actions import AllOff, Fade, Inject, Recover, Repair, Set
from bridge.bench import Bench
from bridge.changes import PinAction
from bridge.faults import Kind
from bridge.outputs import PICTURE, OutputGuard
from bridge.script.expectations import needs_reading
from bridge.script.lengthened_waits import long_lit_times, long_waits
from bridge.script.steps import Expect, Line, Press, Repeat, Screenshot, written_steps
from bridge.settings import Rules, Settings, initial_settings, switched_off
from protocol.errors import InputError, at


@dataclass(frozen=True)
class CheckedScript:
    lines: tuple[Line, ...]
    rules: Rules
    start: Settings
    end: Settings
    """The settings after the last step. The effect of a `press` is not known, and is left out."""

    @property
    def needed_meters(self) -> set[str]:
        """The channels that the script may light or has an `expect` for. A key may light any.

        A channel is left out if the script expects its meter to fail.
        """
        names: set[str] = set()
        for step in written_steps(self.lines):
            match step:
                case Set(assignments) | Fade(assignments):
                    names |= {each.channel for each in assignments if each.number}
                case Expect(channel) | Recover(channel):
                    names.add(channel)
                case Press():
                    names |= set(self.rules.board.channels)
        return names - self.expected_meter_faults

    @property
    def expected_meter_faults(self) -> set[str]:
        """The channels that have an `expect ... fault meter`."""
        steps = written_steps(self.lines)
        return {s.channel for s in steps if isinstance(s, Expect) and s.wanted == Kind.METER}

    def warnings(self, final_action: PinAction | None = None) -> list[str]:
        """The waits that will be longer than written. This takes seconds for a long script."""
        last = [Line("", 0, "off", final_action)] if final_action else []
        return long_waits((*self.lines, *last), self.rules, self.start)

    def meter_warnings(self, bench: Bench) -> list[str]:
        """The lit times that this bench's meters will make longer than written."""
        if not bench.meters.real:
            return []
        return long_lit_times(self.lines, self.start, lambda step: needs_reading(step, bench))


def check_script(
    lines: tuple[Line, ...],
    rules: Rules,
    *,
    on_hardware: bool = False,
    start: Settings | None = None,
    guard: OutputGuard | None = None,
) -> CheckedScript:
    """Raises InputError, with the line's place, for the first step that would be refused."""
    start = start or initial_settings(rules.board)
    end = _DryRun(rules, on_hardware, guard or OutputGuard()).run(lines, start)
    return CheckedScript(lines, rules, start, end)


class _DryRun:
    def __init__(self, rules: Rules, on_hardware: bool, guard: OutputGuard) -> None:
        self._rules, self._on_hardware, self._guard = rules, on_hardware, guard
        self._rounds: dict[tuple[str, tuple[object, ...]], Settings] = {}

    def run(self, lines: tuple[Line, ...], settings: Settings) -> Settings:
        for line in lines:
            if isinstance(line.step, Repeat):
                # Steps set absolute values, so all later rounds are like the second.
                for _ in range(min(line.step.times, 2)):
                    key = line.place, tuple(settings.values())
                    if key not in self._rounds:
                        self._rounds[key] = self.run(line.step.body, settings)
                    settings = self._rounds[key]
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
                self._guard.allow(path, PICTURE)
        return settings
