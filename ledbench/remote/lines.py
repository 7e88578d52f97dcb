"""Reads lines from another process, with a time limit."""

import os
import select
import time


class LineReader:
    """Unlike a file object, this reader can go on after a timeout."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._buffer = descriptor, bytearray()
        self._poller = select.poll()
        self._poller.register(descriptor, select.POLLIN)

    def read(self, timeout_s: float) -> bytes:
        """Returns the next line, or b"" at the end. Raises TimeoutError if no line comes."""
        deadline = time.monotonic() + timeout_s
        while (end := self._buffer.find(b"\n")) < 0:
            if not self._poller.poll(max(0, deadline - time.monotonic()) * 1000):
                raise TimeoutError
            if not (data := os.read(self._descriptor, 1 << 20)):
                return b""
            self._buffer += data
        line = bytes(self._buffer[: end + 1])
        del self._buffer[: end + 1]
        return line
