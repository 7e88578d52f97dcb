"""Lines to and from one instrument, through PyVISA and pyvisa-py 0.8. Every call blocks.

A socket or a serial port is a *stream*: the meter sends when it likes, and a line ends in CR or LF.
VXI-11 and USBTMC carry *messages*: the meter sends only when it is asked to, and drops an answer
that is still unread when the next command comes.
"""

import atexit
import functools
import math
import re
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from bridge.faults import MeterError
from bridge.meter.access import exclusive
from protocol.board.meter_keys import MeterSpec
from protocol.errors import quote

LAST_ANSWER_S = 0.5
"""How long an answer is still waited for, once the bench is closing."""

_LONGEST_LINE = 512
_MAX_BLANK_LINES = 100
_SLICE_S = 0.1
"""A stream is read in waits of this length, so that a closing bench need not wait for a timeout."""
_SERIAL_PAUSE_S = 0.05
"""With no flow control, a meter may lose a command that comes right after another."""
_USB488_GO_TO_LOCAL = (0xA1, 161)
"""The request type and the request, from the USBTMC-USB488 specification."""
_opening = threading.Lock()


class Outage(MeterError):
    """The meter is silent or out of reach, which may pass by itself."""


class Transport:
    """Locks the meter and opens it. An error's text is to follow the meter's name."""

    def __init__(self, meter: MeterSpec, is_closing: Callable[[], bool]) -> None:
        self.meter = meter
        self.unfinished = ""
        """What has come since the last line ending."""
        self._is_closing, self._give_up_at = is_closing, math.inf
        self._timeout_s = meter.timeout_s
        with ExitStack() as stack:
            stack.enter_context(exclusive(meter))
            with _visa_errors():
                timeout_ms = _milliseconds(meter.timeout_s)
                self._visa: Any = _manager().open_resource(
                    meter.resource, open_timeout=timeout_ms, timeout=timeout_ms
                )
                stack.callback(self._close_visa)
                self._session = self._visa.visalib.sessions[self._visa.session]
                self.is_serial = hasattr(self._visa, "baud_rate")
                self.is_stream = self.is_serial or self._visa.resource_class == "SOCKET"
                self._configure()
            self._cleanup = stack.pop_all()

    def close(self) -> None:
        self._cleanup.close()

    def write(self, command: str) -> None:
        with _visa_errors():
            self._set_timeout(self.meter.timeout_s)
            self._visa.write(command)
        if self.is_serial and "?" not in command:
            time.sleep(_SERIAL_PAUSE_S)

    def read_line(self, deadline: float) -> str | None:
        """The next line that is not blank. None if none has come by `deadline`."""
        blank_lines = 0
        while blank_lines < _MAX_BLANK_LINES:
            line, *rest = re.split("[\r\n]", self.unfinished, maxsplit=1)
            if len(line) >= _LONGEST_LINE:
                raise MeterError(
                    f"answers with far more than a reading: {quote(line)}; "
                    "check `query` and `setup`"
                )
            if rest:
                self.unfinished = rest[0]
                if line:
                    return line
                blank_lines += 1
                continue
            wait_s = max(0, self._limit(deadline) - time.monotonic())
            if not (data := self._read(wait_s)) and not (wait_s and self.is_stream):
                return None
            self.unfinished += data.decode("ascii", "replace")
        raise MeterError("sends blank lines without end; check `query` and `line_ending`")

    def go_to_local(self) -> None:
        """Unlocks the front panel, where the bus has its own request for that."""
        session = self._session
        with _visa_errors():
            if hasattr(session.interface, "device_local"):
                timeout_ms = _milliseconds(LAST_ANSWER_S)
                session.interface.device_local(session.link, 0, 0, timeout_ms)
            elif hasattr(session.interface, "usb_dev"):
                usb = session.interface
                usb.usb_dev.ctrl_transfer(*_USB488_GO_TO_LOCAL, 0, usb.usb_intf.index, 1)

    def _configure(self) -> None:
        meter, session = self.meter, self._session
        self._visa.write_termination = meter.line_ending
        self._visa.read_termination = meter.line_ending[-1]
        if self.is_serial:
            from pyvisa.constants import StopBits

            self._visa.stop_bits = StopBits.two if meter.stop_bits == 2 else StopBits.one
            if meter.baud:
                self._visa.baud_rate = meter.baud
        elif isinstance(session.interface, socket.socket):
            session.interface = _Socket.replacing(session.interface)

    def _limit(self, deadline: float) -> float:
        if self._is_closing():
            self._give_up_at = min(self._give_up_at, time.monotonic() + LAST_ANSWER_S)
        return min(deadline, self._give_up_at)

    def _read(self, wait_s: float) -> bytes:
        """A stream gives one byte, because PyVISA drops what it has read if its time runs out."""
        from pyvisa import VisaIOError

        began = time.monotonic()
        with _visa_errors():
            try:
                if self.is_stream:
                    self._set_timeout(min(wait_s, _SLICE_S))
                    return bytes(self._visa.read_bytes(1))
                if wait_s:  # on USB, a timeout of zero means for ever
                    self._set_timeout(wait_s)
                    message = self._visa.read_bytes(_LONGEST_LINE, break_on_termchar=True)
                    return bytes(message) + b"\n"
            except VisaIOError as error:
                # A VXI-11 meter that does not even report its timeout gives VI_ERROR_IO.
                if error.abbreviation != "VI_ERROR_TMO" and time.monotonic() - began < wait_s:
                    raise
        return b""

    def _set_timeout(self, timeout_s: float) -> None:
        if timeout_s != self._timeout_s:  # each change configures a serial port again
            self._visa.timeout, self._timeout_s = _milliseconds(timeout_s), timeout_s

    def _close_visa(self) -> None:
        with suppress(MeterError), _visa_errors():
            self._visa.close()


class _Socket(socket.socket):
    """Raises when the meter has closed the connection. pyvisa-py would spin until its timeout."""

    @classmethod
    def replacing(cls, plain: socket.socket) -> "_Socket":
        replacement = cls(fileno=plain.detach())
        replacement.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return replacement

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        if data := super().recv(size, flags):
            return data
        raise ConnectionResetError


def _milliseconds(time_s: float) -> int:
    return math.ceil(time_s * 1e3)


@functools.cache
def _adapt_vxi11() -> None:
    """On pyvisa-py's classes, because it makes its first calls while it opens a meter."""
    from pyvisa_py.protocols.rpc import RawTCPClient  # type: ignore[import-untyped]
    from pyvisa_py.tcpip import TCPIPInstrVxi11  # type: ignore[import-untyped]

    plain_connect = RawTCPClient.connect

    def connect(client: Any, *args: Any) -> None:
        plain_connect(client, *args)
        client.sock = _Socket.replacing(client.sock)

    RawTCPClient.connect = connect
    # A Rigol DM3068 answers "locked" to any other value, and ledbench waits for no lock.
    TCPIPInstrVxi11.lock_timeout = 0


def _manager() -> Any:
    with _opening:
        import pyvisa

        _adapt_vxi11()
        manager = pyvisa.ResourceManager("@py")
        # PyVISA's handler would close each meter at exit, and wait for one that is silent.
        atexit.unregister(manager._atexit_handler)
        return manager


@contextmanager
def _visa_errors() -> Iterator[None]:
    try:
        yield
    except (ConnectionResetError, BrokenPipeError) as error:
        raise Outage("closed the connection; it may allow only one client") from error
    except Exception as error:  # pyvisa-py raises Exception itself when it cannot connect
        cause = " ".join(str(getattr(error, "strerror", None) or error).split()).rstrip(".")
        raise Outage(
            f"cannot be reached: {cause or type(error).__name__}; check `resource`"
        ) from error
