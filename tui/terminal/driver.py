"""Textual's terminal driver, changed to cope with a bad link.

Textual's own driver crashes on a byte that is not UTF-8, loops when the terminal closes, blocks the
whole app when the terminal stops reading, starts twice after SIGSTOP and SIGCONT, and cannot be
ended by `kill` while it is suspended. It also prefers COLUMNS and LINES to the terminal's real
size, and reads a key that closely follows escape as alt plus that key.
"""

import codecs
import contextvars
import os
import re
import select
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeGuard

from textual import events
from textual._xterm_parser import XTermParser
from textual.app import App
from textual.drivers.linux_driver import LinuxDriver
from textual.geometry import Size
from textual.message import Message

from bridge.signals import StopSignals
from tui.terminal.charset import TO_ASCII, speaks_utf8
from tui.terminal.interrupt import Interrupter
from tui.terminal.key_reader import is_all_off

_MAX_BEHIND_BYTES = 256 << 10
_DRAIN_S = 0.4
_SIGNAL_LAG_S = 0.05  # for the SIGTERM that comes with a SIGCONT to be handled
_READ_S = 0.05
_USUAL_SIZE = (80, 24)
_NO_SHELL = "Not suspended: no shell could resume the app. Press q to quit."
_ESCAPE = "\x1b"
_ESCAPE_KEY = re.compile(r"\x1b(?![\[O])")  # an escape that starts no sequence


def is_input(message: Message) -> TypeGuard[events.Event]:
    """Whether the message is new input from the user, and not input that a widget passes on."""
    return isinstance(message, events.InputEvent | events.Paste) and not message.is_forwarded


def _as_latin_1(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("latin-1"), error.end


def _is_in_foreground() -> bool:
    try:
        return os.tcgetpgrp(0) == os.getpgrp()
    except OSError:  # no job control
        return True


def _has_shell_to_resume() -> bool:
    """A shell with job control gives each job a process group, apart from the session's own."""
    return os.getpgrp() != os.getsid(0)


def _stop_job() -> None:
    """Stops the whole job, as the terminal's Ctrl-Z would, and returns when the job continues.

    The shell takes the terminal back only once a wrapper, such as `make`, has stopped too.
    The kernel ignores SIGTSTP, unlike SIGSTOP, in a job that has lost its shell.
    """
    handler = signal.signal(signal.SIGTSTP, signal.SIG_DFL)
    os.killpg(os.getpgrp(), signal.SIGTSTP)
    time.sleep(_SIGNAL_LAG_S)
    signal.signal(signal.SIGTSTP, handler)


def _parse(parser: XTermParser, text: str) -> Iterator[Message]:
    for index, piece in enumerate(_ESCAPE_KEY.split(text)):
        if index:
            yield events.Key("escape", _ESCAPE)
        if piece:
            yield from parser.feed(piece)
    yield from parser.tick()


class _TerminalWriter:
    """Writes from a thread. Drops frames while the terminal is too slow, then asks for a redraw."""

    def __init__(self, descriptor: int, caught_up: Callable[[], object]) -> None:
        self._descriptor, self._caught_up = descriptor, caught_up
        self._queue: deque[bytes] = deque()
        self._behind = 0
        self._dropped = False
        self._changed = threading.Condition()
        threading.Thread(target=self._run, name="terminal-output", daemon=True).start()

    def write(self, data: bytes, droppable: bool) -> None:
        with self._changed:
            if droppable and self._behind > _MAX_BEHIND_BYTES:
                self._dropped = True
                return
            self._queue.append(data)
            self._behind += len(data)
            self._changed.notify_all()

    def drain(self) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: not self._behind, _DRAIN_S)

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue)
                data = rest = b"".join(self._queue)
                self._queue.clear()
            with suppress(OSError):  # a closed terminal is noticed elsewhere
                while rest:
                    rest = rest[os.write(self._descriptor, rest) :]
            with self._changed:
                self._behind -= len(data)
                self._changed.notify_all()
                if self._dropped and not self._behind:
                    self._dropped = False
                    self._caught_up()


class TerminalApp(App[None]):
    """An app that runs on the sturdy driver."""

    def __init__(self, signals: StopSignals) -> None:
        super().__init__(driver_class=SturdyDriver)
        self.signals = signals
        self.terminal: SturdyDriver | None = None
        self.interrupter = Interrupter(self.stop_while_drawing)

    def handle_input(self, event: events.Event) -> None:
        """Receives each key, paste and mouse event, ahead of the app's own messages."""
        raise NotImplementedError

    def deliver(self, event: events.Event) -> None:
        """Ends the app if `handle_input` fails. asyncio would only log it, and leave LEDs lit."""
        try:
            self.handle_input(event)
        except Exception as error:  # noqa: BLE001 - it ends the app, as any other handler's does
            self._handle_exception(error)

    def stop_while_drawing(self) -> None:
        """Does all-off in the middle of a frame, so it must not touch the screen.

        `handle_input` still gets the key afterwards.
        """
        raise NotImplementedError


class SturdyDriver(LinuxDriver):
    def __init__(self, app: TerminalApp, **keywords: Any) -> None:
        super().__init__(app, **keywords)
        app.terminal = self
        self.is_restored = True
        """Whether the terminal is back in the state that it had before the app started."""
        self._signals, self._deliver = app.signals, app.deliver
        self._interrupter = app.interrupter
        self._interrupter.install()
        self._context = contextvars.copy_context()
        self._size = self._get_terminal_size()
        self._is_utf8 = speaks_utf8()
        self._is_active = self._is_suspended = False
        self._output = _TerminalWriter(2, self._repaint)
        signal.signal(signal.SIGTSTP, lambda *_: self._loop.call_soon_threadsafe(self._suspend))
        signal.signal(signal.SIGCONT, signal.SIG_DFL)

    def write(self, data: str) -> None:
        if not self._is_suspended:
            text = data if self._is_utf8 else data.translate(TO_ASCII)
            self._output.write(text.encode(errors="replace"), droppable=self._is_active)

    def send_message(self, message: Message) -> None:
        if is_input(message):
            if is_all_off(message):
                self._interrupter.ask()
            self._loop.call_soon_threadsafe(self._deliver, message, context=self._context)
        elif isinstance(message, events.Resize) and not message.size:
            super().send_message(events.Resize(Size(*_USUAL_SIZE), Size(*_USUAL_SIZE)))
        else:
            super().send_message(message)

    def _get_terminal_size(self) -> tuple[int, int]:
        """A serial line or a container may give its size as 0 by 0."""
        try:
            columns, rows = os.get_terminal_size(2)
        except OSError:
            return _USUAL_SIZE
        return columns or _USUAL_SIZE[0], rows or _USUAL_SIZE[1]

    def start_application_mode(self) -> None:
        self.is_restored = self._is_suspended = False
        super().start_application_mode()  # type: ignore[no-untyped-call]
        self._is_active = True

    def stop_application_mode(self) -> None:
        if self._is_active:
            self._is_active = False
            super().stop_application_mode()
            self._interrupter.withdraw()
            self.is_restored, self._is_suspended = self._output.drain(), True

    def disable_input(self) -> None:
        if not self._is_suspended:  # from the background, touching the terminal stops the process
            super().disable_input()

    def run_input_thread(self) -> None:
        codecs.register_error("latin-1-instead", _as_latin_1)
        decoder = codecs.getincrementaldecoder("utf-8")("latin-1-instead")
        parser, pending = XTermParser(), ""
        while not self.exit_event.is_set():
            if select.select([self.fileno], [], [], _READ_S)[0]:
                try:
                    data = os.read(self.fileno, 4096)
                except OSError:
                    data = b""
                if not data:
                    return
                text = pending + decoder.decode(data, final=not self._is_utf8)
                # wait to see whether a sequence follows
                pending = _ESCAPE if text.endswith(_ESCAPE) else ""
                text = text.removesuffix(pending)
            else:
                text = pending + decoder.decode(b"", final=True)  # a lone lead byte was Latin-1
                pending = ""
            for message in _parse(parser, text):
                self.process_message(message)

    def _suspend(self) -> None:
        """Gives the terminal back until `fg`, or until `kill` wakes the job to end it."""
        if not _has_shell_to_resume():
            self._app.notify(_NO_SHELL, severity="warning")
            return
        self.stop_application_mode()
        while self._signals.signal is None:
            _stop_job()
            if self._signals.signal is None and _is_in_foreground():
                self.start_application_mode()
                self._repaint()
                return

    def _repaint(self) -> None:
        with suppress(RuntimeError):  # the app has ended
            self._loop.call_soon_threadsafe(lambda: self._app.screen.refresh(layout=True))
