"""A tiny process that puts the terminal back if the app dies without doing so, as by SIGKILL.

It runs as a script, and so imports only the standard library.
"""

import os
import signal
import sys
import termios
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

# Keyboard protocol, mouse, focus, paste and resize reports off; wrap, cursor and main screen on.
_RESET = (
    b"\x1b[<u\x1b[?1000l\x1b[?1003l\x1b[?1015l\x1b[?1006l\x1b[?1016l\x1b[?1004l\x1b[?2004l"
    b"\x1b[?2048l\x1b[?2026l\x1b[?7h\x1b[0m\x1b[?1049l\x1b[?25h"
)
_IFLAG, _LFLAG = 0, 3  # all that the app changes


@contextmanager
def guarding_terminal() -> Iterator[Callable[[], None]]:
    """Starts the guard, and yields a function that cancels it.

    Unless it is cancelled, the guard restores the terminal when the block or the process ends.
    """
    import subprocess

    modes = termios.tcgetattr(0)
    command = [sys.executable, "-I", "-S", __file__, str(modes[_IFLAG]), str(modes[_LFLAG])]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True
    ) as guard:
        yield guard.kill


def _restore_when_orphaned(iflag: int, lflag: int) -> None:
    os.read(0, 1)
    signal.alarm(1)  # the terminal may not be reading
    with suppress(OSError, termios.error):
        modes = termios.tcgetattr(2)
        if not modes[_LFLAG] & termios.ISIG:  # otherwise the shell has already set its own modes
            modes[_IFLAG], modes[_LFLAG] = iflag, lflag
            termios.tcsetattr(2, termios.TCSANOW, modes)
        os.write(2, _RESET)


if __name__ == "__main__":
    _restore_when_orphaned(*map(int, sys.argv[1:]))
