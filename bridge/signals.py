"""Turns every kind of "stop" into outputs low and an orderly exit."""

import os
import select
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NoReturn

_SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM)
_GRACE_S = 2.0


class Interrupted(BaseException):
    """A signal came, or the terminal went away."""

    def __init__(self, signal_number: int) -> None:
        super().__init__(f"interrupted by {signal.Signals(signal_number).name}")
        self.status = 128 + signal_number


@contextmanager
def _handling(handler: Callable[[int], None]) -> Iterator[None]:
    """SIGHUP stays ignored under nohup, which is how a long run outlives its login."""
    numbers = [n for n in _SIGNALS if n != signal.SIGHUP or signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, lambda n, _: handler(n)) for number in numbers}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


@contextmanager
def raise_on_signals() -> Iterator[None]:
    """Makes a stop signal raise `Interrupted`. Use it only while nothing is lit."""

    def interrupt(number: int) -> NoReturn:
        raise Interrupted(number)

    with _handling(interrupt):
        yield


class StopSignals:
    """Handles stop signals while a channel may be lit. The outputs go low at once.

    The program finds out when it next calls `check`. If it never does, it is ended.
    """

    def __init__(self) -> None:
        self.signal: int | None = None
        self._abort: Callable[[], None] = lambda: None
        self._deadline = threading.Timer(_GRACE_S, lambda: os._exit(128 + (self.signal or 0)))
        self._deadline.daemon = True
        self._once = threading.Lock()

    @contextmanager
    def guarding(self, abort: Callable[[], None]) -> Iterator[None]:
        self._abort = abort
        wake, waker = os.pipe()
        thread = threading.Thread(target=self._await_hang_up, args=[wake], daemon=True)
        with _handling(self.trip):
            thread.start()
            try:
                yield
            finally:
                os.close(waker)
                thread.join()
                os.close(wake)

    def trip(self, number: int) -> None:
        if self._once.acquire(blocking=False):
            self.signal = number
            self._abort()
            self._deadline.start()

    def check(self) -> None:
        if self.signal is not None:
            raise Interrupted(self.signal)

    def cancel_forced_exit(self) -> None:
        """The program is on its way out, and may take the time to finish its files."""
        self._deadline.cancel()

    def _await_hang_up(self, wake: int) -> None:
        """A terminal, or the pipes of `ssh host command`, can close without any signal."""
        poller = select.poll()
        poller.register(wake, select.POLLIN)  # macOS ignores a descriptor that has no events
        for descriptor in (1, 2, *([0] if os.isatty(0) else [])):
            poller.register(descriptor, 0)  # hang-ups and errors are always reported
        while True:
            for descriptor, event in poller.poll():
                if descriptor == wake:
                    return
                if event != select.POLLNVAL:
                    self.trip(signal.SIGHUP)
                    return
                poller.unregister(descriptor)
