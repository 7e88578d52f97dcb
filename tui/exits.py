"""How ledbench ends."""

from enum import IntEnum


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    ADAPTER = 3


class Interrupted(BaseException):
    """A signal came, or the terminal went away."""

    def __init__(self, signal_number: int) -> None:
        self.status = 128 + signal_number
