"""Which channels' meters a script cannot do without."""

from bridge.actions import Fade, Recover, Set
from bridge.script.steps import Expect, Line, Press, Repeat
from protocol.board import Board


def channels_used(lines: tuple[Line, ...], board: Board) -> set[str]:
    """Those that it may light, or has an expectation of. A key may reach any."""
    names: set[str] = set()
    for line in lines:
        match line.step:
            case Repeat(body=body):
                names |= channels_used(body, board)
            case Set(assignments) | Fade(assignments):
                names |= {each.channel for each in assignments if each.number}
            case Expect(channel) | Recover(channel):
                names.add(channel)
            case Press():
                names |= set(board.channels)
    return names
