"""Exit statuses, and which error gives which."""

from enum import IntEnum

from bridge.faults import AdapterError, MeterError, Stopped
from bridge.signals import Interrupted
from ledbench import errors
from protocol.errors import InputError


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    ADAPTER = 3


# The API has errors of its own, since a user's process imports none of the layers below.
_ENDINGS: tuple[tuple[type[Exception], type[errors.Error], Exit], ...] = (
    (InputError, errors.InputError, Exit.BAD_INPUT),
    (AdapterError, errors.AdapterError, Exit.ADAPTER),
    (MeterError, errors.MeterError, Exit.ADAPTER),
    (Stopped, errors.Error, Exit.FAILED),
)
FORESEEN = (InputError, AdapterError, MeterError, Stopped, errors.Error, Interrupted)
"""These errors end a command with a message and a status, and not with a traceback."""


def status_of(error: BaseException) -> int:
    if isinstance(error, Interrupted):
        return error.status
    return next(status for *kinds, status in _ENDINGS if isinstance(error, tuple(kinds)))


def as_reply(error: BaseException) -> dict[str, str]:
    """The error as the message that is sent to a client."""
    kinds = (public for own, public, _ in _ENDINGS if isinstance(error, own | public))
    return {"error": next(kinds, errors.AdapterError).__name__, "message": str(error)}


def tell(error: BaseException | None) -> str | None:
    """The line for stderr. A signal gets none."""
    return None if error is None or isinstance(error, Interrupted) else f"ledbench: {error}"
