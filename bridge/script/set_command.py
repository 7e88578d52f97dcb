"""`ledbench set` as a script, with or without `--attach`: one `set` step, and a wait."""

import math

from bridge.actions import Set
from bridge.script.parser import parse_duration
from bridge.script.steps import Line, Wait, written_steps
from protocol.board.board_file import Board
from protocol.errors import at
from protocol.values import Assignment, parse_assignments


def parse_set(
    values: str, duration: str | None, board: Board, until_stopped: bool = False
) -> tuple[Line, ...]:
    """With no duration the script ends at once, unless it runs `until_stopped`."""
    line = Line("set", 1, values, Set(parse_assignments(values, board)))
    if duration is not None:
        with at("--for"):
            return line, Line("--for", 1, duration, Wait(parse_duration(duration)))
    return (line, Line("set", 1, "", Wait(math.inf))) if until_stopped else (line,)


def switch_off_after(lines: tuple[Line, ...]) -> Set | None:
    """The action that turns off the channels which the lines gave a value, if there are any."""
    off = tuple(
        Assignment(each.channel, "value", 0)
        for step in written_steps(lines)
        if isinstance(step, Set)
        for each in step.assignments
        if each.field == "value"
    )
    return Set(off) if off else None
