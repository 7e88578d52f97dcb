"""The app's handle on a streamer process."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections import deque
from contextlib import suppress
from typing import TypeVar

from bridge.faults import AdapterError
from bridge.ftdi.messages import Failed, Message, Wire

ANSWER_S = 15.0
"""For a scan, for opening, and for a calibration over a slow link."""
_KILL_S = 5.0

MessageT = TypeVar("MessageT")


class StreamerProcess:
    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - open until `end`
        # A fresh interpreter, because libusb does not survive a fork. It imports what this one
        # does, and -P keeps a user's own protocol.py in the current folder out of the way.
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "bridge.ftdi.streamer", str(theirs.fileno())],
                env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=self._errors,
                start_new_session=True,
            )
        self.wire = Wire(ours)
        self._inbox: deque[Message] = deque()

    def receive(self, timeout: float = 0) -> list[Message]:
        messages = [*self._inbox, *self.wire.receive(0 if self._inbox else timeout)]
        self._inbox.clear()
        return messages

    def expect(self, kind: type[MessageT]) -> MessageT:
        """Waits for a message, and leaves those after it for `receive`."""
        deadline = time.monotonic() + ANSWER_S
        while time.monotonic() < deadline:
            while self._inbox:
                message = self._inbox.popleft()
                if isinstance(message, kind):
                    return message
                if isinstance(message, Failed):
                    raise message.error
            if self.wire.ended:
                raise AdapterError(self.end())
            self._inbox.extend(self.wire.receive(0.1))
        raise AdapterError("USB does not answer")

    def hang_up(self) -> None:
        """Tells the streamer to drive everything low and exit. Wakes it if it is suspended."""
        self.wire.hang_up()
        self._process.send_signal(signal.SIGCONT)

    def end(self, grace_s: float = 0) -> str:
        """Makes sure that the streamer has ended, and returns the reason."""
        if grace_s:
            self.hang_up()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(grace_s)
        self._process.kill()
        try:
            status = self._process.wait(_KILL_S)
        except subprocess.TimeoutExpired:  # stuck in the kernel's USB driver; it dies when freed
            status = -signal.SIGKILL
        self.wire.close()
        errors = []
        if not self._errors.closed:
            with self._errors:
                self._errors.seek(0)
                errors = self._errors.read().decode(errors="replace").strip().splitlines()
        how = signal.strsignal(-status) if status < 0 else "told to stop"
        return f"the streamer process ended ({errors[-1] if errors else how})"
