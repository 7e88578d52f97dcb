"""What the app and the streamer say to each other, over a socket that never blocks either."""

import pickle
import select
import socket
import struct
from contextlib import suppress
from typing import NamedTuple

from bridge.faults import AdapterError
from bridge.ftdi.adapters import Adapter, Busy
from bridge.ftdi.anomalies import Anomaly, Topic
from bridge.ftdi.chunk_source import Digest
from bridge.ftdi.drift import Answer
from bridge.ftdi.lead import SHORT_LEAD_S
from bridge.mpsse.commands import Timing, Wiring
from bridge.mpsse.sequencer import Order

# ---- to the streamer. The end of the stream, however it comes, means "drive everything low". ----


class Scan(NamedTuple):
    vendor: int
    try_ports: bool = False


class Open(NamedTuple):
    adapter: Adapter
    port: str
    wiring: Wiring
    lead_s: float = SHORT_LEAD_S
    persist: bool = False
    """Whether to keep trying until the adapter opens."""


class Play(NamedTuple):
    order: Order
    number: int


class Acknowledge(NamedTuple):
    """Forget which pins read back wrong, and report those that do so again."""


class TimeAnswers(NamedTuple):
    """Time the answer to every read-back from now on, and report those times."""


class Keep(NamedTuple):
    """Leave the pins as they are at the end."""


# ---- from the streamer ----


class Found(NamedTuple):
    adapters: list[Adapter]
    has_libusb: bool = True
    busy: tuple[Busy, ...] = ()
    """Known only from a scan that tries the ports."""


class Opened(NamedTuple):
    """The outputs are low."""

    full_speed: bool


class Ready(NamedTuple):
    timing: Timing
    calibrated: bool
    uncertainty_ns: float
    """The uncertainty of the time from one edge to the next."""
    bytes_per_s: float
    """What the link carries. Infinite if it keeps up with the engine, or if that is not known."""
    clock_uncertainty: float
    """As a share of the clock's period."""


class Retimed(NamedTuple):
    """The streamer has corrected the timing, because the adapter drifted from the host's clock."""

    timing: Timing
    drift: float


class Streamed(NamedTuple):
    """What the streamer has sent to the adapter, and how far the pins have come."""

    digest: Digest
    runs_dry_at: float
    """When the pins will reach the digest's position, on `time.monotonic`."""
    lead_s: float
    checked_s: float
    """Up to here in the waveform, every read-back has been checked and any fault reported."""
    answers: tuple[Answer, ...] = ()
    """Those that were timed since the last such message, if `TimeAnswers` asked for them."""


class Seen(NamedTuple):
    anomalies: list[Anomaly]
    """Those that are new since the last such message."""
    standing: frozenset[Topic]
    """The wrong read-backs that have not cleared yet."""


class Failed(NamedTuple):
    error: AdapterError
    at: float


class Closed(NamedTuple):
    """The adapter has executed all that was sent, and the port is released."""


Message = (
    Scan
    | Open
    | Play
    | Acknowledge
    | TimeAnswers
    | Keep
    | Found
    | Opened
    | Ready
    | Retimed
    | Streamed
    | Seen
    | Failed
    | Closed
)

_LENGTH = struct.Struct("!I")


class Wire:
    """One end of a private socket pair."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        self.ended = False
        """Whether the other end will send no more."""
        self._socket = connection
        self._incoming = bytearray()
        self._outgoing = bytearray()

    @property
    def is_backed_up(self) -> bool:
        return bool(self._outgoing)

    def send(self, message: Message) -> None:
        data = pickle.dumps(message)
        self._outgoing += _LENGTH.pack(len(data)) + data
        self.flush()

    def flush(self, timeout: float | None = 0) -> None:
        while self._outgoing and select.select([], [self._socket], [], timeout)[1]:
            try:
                del self._outgoing[: self._socket.send(self._outgoing)]
            except BlockingIOError:
                return
            except OSError:  # nobody is listening, which `receive` finds out
                self._outgoing.clear()

    def receive(self, timeout: float = 0) -> list[Message]:
        """Returns the messages that have arrived. Waits up to `timeout` for the first bytes."""
        self.flush()
        while not self.ended and select.select([self._socket], [], [], timeout)[0]:
            try:
                data = self._socket.recv(1 << 16)
            except ConnectionError:
                data = b""
            self._incoming += data
            self.ended, timeout = not data, 0
        messages = []
        while len(self._incoming) >= _LENGTH.size:
            end = _LENGTH.size + _LENGTH.unpack_from(self._incoming)[0]
            if len(self._incoming) < end:
                break
            messages.append(pickle.loads(self._incoming[_LENGTH.size : end]))
            del self._incoming[:end]
        return messages

    def hang_up(self) -> None:
        """Stops sending. Messages can still be received."""
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)

    def stop_listening(self) -> None:
        """Acts as if the other end had hung up."""
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RD)

    def close(self) -> None:
        self._socket.close()
        self.ended = True
        self._outgoing.clear()
