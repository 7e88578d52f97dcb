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


def limit_violation(time: float, cause: str, certain: bool) -> Violation:
    """A broken limit. If it is uncertain, the cause says that it is within one sample."""
    return Violation(time, cause if certain else f"{cause}, but within a sample of it", certain)
