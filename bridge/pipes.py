"""Opens an output so that, if it is a pipe, its reader cannot make ledbench wait for ever.

LEDs may be lit while an output is written. The limit is on silence, and not on the whole file, so a
slow but steady reader may take any time. Inputs need no limit: they are read before any pin moves.
"""

import errno
import io
import os
import select
import time
from pathlib import Path
from typing import Any, BinaryIO

SILENCE_S = 10.0
"""Shorter than a client waits for a silent bench, because a bench is silent while it writes."""
_RETRY_S = 0.02


def open_to_write(path: Path, mode: str) -> BinaryIO:
    return io.BufferedWriter(_LimitedFile(path, mode, opener=_open_descriptor))


def _open_descriptor(path: str | Path, flags: int) -> int:
    """Returns a descriptor that never blocks. Waits until a pipe has a reader."""
    deadline = time.monotonic() + SILENCE_S
    while True:
        try:
            return os.open(path, flags | os.O_NONBLOCK, 0o666)
        except OSError as error:
            if error.errno != errno.ENXIO or not Path(path).is_fifo():
                raise
        if time.monotonic() > deadline:
            raise _timeout("no program opened this pipe to read it")
        time.sleep(_RETRY_S)


class _LimitedFile(io.FileIO):
    _has_stalled = False
    """After one timeout, later writes fail at once. Closing would otherwise wait again."""

    def write(self, data: Any) -> int:
        count: int | None
        while (count := super().write(data)) is None:  # the pipe is full
            if self._has_stalled or not select.select([], [self], [], SILENCE_S)[1]:
                self._has_stalled = True
                raise _timeout("its reader took nothing")
        return count


def _timeout(cause: str) -> TimeoutError:
    return TimeoutError(errno.ETIMEDOUT, f"{cause} for {SILENCE_S:g} s")
