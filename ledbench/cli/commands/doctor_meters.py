"""The part of `ledbench doctor` that is about the board's meters."""

from typing import Any

from bridge.meter.scpi import identify
from protocol.board.board_file import Board


class MeterFindings:
    def __init__(self, board: Board) -> None:
        self._meters = identify(board)
        self.problem: str | None = None
        self.commands: list[str] = []
        if any(meter.problem for meter in self._meters):
            self.problem = "A meter does not answer. Check that it is on, and check its `resource`."

    def as_json(self) -> list[dict[str, Any]]:
        return [meter._asdict() for meter in self._meters]

    def as_lines(self) -> list[str]:
        return [
            f"meter on {meter.channel}: {meter.resource}: {meter.identity or meter.problem}"
            for meter in self._meters
        ]
