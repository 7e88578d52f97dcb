"""Exit statuses, and which error gives which."""

from enum import IntEnum

from bridge.faults import AdapterError, MeterError
from bridge.signals import Interrupted
from protocol.errors import InputError


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    ADAPTER = 3


def status_of(error: BaseException) -> int:
    match error:
        case Interrupted():
            return error.status
        case InputError():
            return Exit.BAD_INPUT
        case AdapterError() | MeterError():
            return Exit.ADAPTER
    return Exit.FAILED
