"""Where ledbench runs. Internal."""

import signal
import sys


def unsupported() -> str | None:
    """The reason that ledbench cannot run on this system, or None."""
    if sys.platform.startswith("win") or not hasattr(signal, "SIGHUP"):
        return "Windows is not supported: hardware needs Linux, and the simulator Linux or macOS"
    return None
