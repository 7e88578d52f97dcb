"""The changes that can be asked of the bench, by a key, a script, a command or a program."""

from dataclasses import dataclass

from bridge.causes import Cause
from protocol.board.board_file import Board
from protocol.values import Assignment, format_assignments


@dataclass(frozen=True)
class Set:
    assignments: tuple[Assignment, ...]


@dataclass(frozen=True)
class Fade:
    assignments: tuple[Assignment, ...]
    seconds: float
    linear: bool


@dataclass(frozen=True)
class AllOff:
    pass


@dataclass(frozen=True)
class Inject:
    channel: str
    cause: Cause


@dataclass(frozen=True)
class Repair:
    channel: str


@dataclass(frozen=True)
class Recover:
    channel: str


Action = Set | Fade | AllOff | Inject | Repair | Recover


def fade(assignments: tuple[Assignment, ...], seconds: float, linear: bool) -> Fade | Set:
    """A fade, or a set if the fade takes no time."""
    return Fade(assignments, seconds, linear) if seconds else Set(assignments)


def source_of(action: Action, board: Board) -> str:
    """The line that parses back to this action."""
    match action:
        case Set(assignments):
            return f"set {format_assignments(assignments, board)}"
        case Fade(assignments, seconds, linear):
            return (
                f"fade {format_assignments(assignments, board)} {seconds:.9g}s{' linear' * linear}"
            )
        case AllOff():
            return "off"
        case Inject(channel, cause):
            return f"inject {channel} {cause}"
        case Repair(channel):
            return f"repair {channel}"
        case Recover(channel):
            return f"recover {channel}"


def describe(action: Action, board: Board) -> str:
    """For the log."""
    match action:
        case Set(assignments):
            return format_assignments(assignments, board)
        case Fade(assignments, seconds):
            return f"fade {format_assignments(assignments, board)} in {seconds:g} s"
        case AllOff():
            return "all off"
        case Recover(channel):
            return f"recover {channel}: {board.channels[channel].recovery}"
        case _:
            return source_of(action, board)


def channel_of(action: Action) -> str | None:
    """The action's channel, or None if it has several."""
    match action:
        case Set(assignments) | Fade(assignments):
            names = {assignment.channel for assignment in assignments}
            return names.pop() if len(names) == 1 else None
        case AllOff():
            return None
        case _:
            return action.channel
