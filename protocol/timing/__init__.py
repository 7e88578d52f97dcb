"""The datasheets' rules for edges, which the simulator and `verify` share.

Times are in seconds.
"""

from typing import NamedTuple


class Violation(NamedTuple):
    time: float
    cause: str
    certain: bool = True
    """False if the capture cannot prove the violation, as when it is within one sample of a limit.
    """
