"""Where ledbench runs. Internal."""

import signal
import sys


def unsupported() -> str | None:
    """Why it cannot run here, if it cannot."""
    if sys.platform.startswith("win") or not hasattr(signal, "SIGHUP"):
        return "Windows is not supported: hardware needs Linux, and the simulator Linux or macOS"
    return None
