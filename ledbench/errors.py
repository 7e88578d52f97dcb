"""The errors of the Python API."""


class Error(Exception):
    """The base of ledbench's errors. It is raised itself when an all-off cuts a call short."""


class InputError(Error):
    """A value, a script or a board was refused. Nothing has changed."""


class AdapterError(Error):
    """The adapter is absent, busy, denied or lost, or the bench is not running."""


class MeterError(Error):
    """The channel has no meter, or its meter gave no reading."""


def hide_from_pytest(raised: object) -> bool:
    """A module's `__tracebackhide__`. pytest then shows the user's own line, and not our frames.

    Any other exception is a bug in ledbench, and keeps its frames.
    """
    return isinstance(getattr(raised, "value", None), Error)
