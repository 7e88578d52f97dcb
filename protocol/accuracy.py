"""How far a channel's real current may be from the one that was set."""

from enum import StrEnum
from typing import NamedTuple


class Basis(StrEnum):
    """Where the limits of a band come from."""

    DATASHEET = "datasheet"
    BOARD = "board"
    ASSUMED = "assumed"


class Band(NamedTuple):
    """The range in which the mean current of one LED string lies, on a good board."""

    min_a: float
    max_a: float
    basis: Basis

    @classmethod
    def around(cls, current_a: float, error_a: float, basis: Basis) -> "Band":
        return cls(max(0, current_a - error_a), current_a + error_a, basis)
