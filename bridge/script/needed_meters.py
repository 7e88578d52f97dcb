"""Which channels' meters a script cannot do without."""

from bridge.actions import Fade, Recover, Set
from bridge.script.steps import Expect, Line, Press, written_steps
from protocol.board.board_file import Board


def channels_used(lines: tuple[Line, ...], board: Board) -> set[str]:
    """Those that it may light, or has an expectation of. A key may reach any."""
    names: set[str] = set()
    for step in written_steps(lines):
        match step:
            case Set(assignments) | Fade(assignments):
                names |= {each.channel for each in assignments if each.number}
            case Expect(channel) | Recover(channel):
                names.add(channel)
            case Press():
                names |= set(board.channels)
    return names
