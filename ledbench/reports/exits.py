"""How an error ends a command, or a request from another process."""

from bridge.faults import AdapterError, MeterError, Stopped
from bridge.records import exit_status
from bridge.signals import Interrupted
from ledbench import errors
from ledbench.reports import output
from protocol.errors import InputError

# The API has errors of its own, since a user's process imports none of the layers below.
_PUBLIC: dict[type[Exception], type[errors.Error]] = {
    InputError: errors.InputError,
    AdapterError: errors.AdapterError,
    MeterError: errors.MeterError,
    Stopped: errors.Error,
}
FORESEEN = (InputError, AdapterError, MeterError, Stopped, errors.Error, Interrupted)
"""These errors end a command with a message and a status, and not with a traceback."""


def status_of(error: BaseException) -> int:
    """An error of the API gives the same status as the error that it stands for."""
    as_own = (own() for own, public in _PUBLIC.items() if isinstance(error, public))
    return exit_status.status_of(next(as_own, error))


def as_reply(error: BaseException) -> dict[str, str]:
    """The error as the message that is sent to a client."""
    kinds = (public for own, public in _PUBLIC.items() if isinstance(error, own | public))
    return {"error": next(kinds, errors.AdapterError).__name__, "message": str(error)}


def tell(error: BaseException | None) -> None:
    """Prints the error on stderr. A signal needs no message."""
    if error and not isinstance(error, Interrupted):
        output.note(f"ledbench: {error}")
