"""Checkers that read edges by the datasheets. The simulator and `verify` share them.

Times are in seconds.
"""

from typing import NamedTuple


class Violation(NamedTuple):
    time: float
    cause: str
    certain: bool = True
    """False if the measurement is within one sample of the limit."""
