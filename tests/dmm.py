"""A SCPI multimeter for tests, on loopback or on a pseudo-terminal, and a board for it to read."""

import os
import select
import socket
import threading
import time
import tty
from array import array
from bisect import bisect_left
from collections import defaultdict
from contextlib import suppress

import numpy as np

from tests.boards import TABLE_2_1_MA
from tests.rig.scope import EVENT, PCC_TIMEOUT, PINS

IDENTITY = "Example,DMM-1,0001,1.0"
_ALWAYS_SENT = ("", "SYST:REM", "*CLS", "SYST:LOC")
ANSWER_S = 0.04
"""A meter needs this long after its window to work out the mean."""


class Dmm:
    """`read(began, ended)` gives the mean over a window, as a number or as the answer's text.

    It takes every query but `*IDN?` for a reading. tests/instruments.py has stricter meters.
    An answer of None is never sent. `delay_s` holds each reading back, after its window.
    """

    def __init__(self, read=lambda began, ended: 0, window_s=0.02, serial=False, ending="\n"):
        self.read, self.window_s, self.delay_s = read, window_s, 0
        self.heard = []
        """Each command, with its time on `time.monotonic`."""
        self.connections = 0
        self.is_silent = False
        self._ending, self._closed = ending.encode(), False
        if serial:
            master, self.tty = os.openpty()
            tty.setraw(self.tty)
            self.resource = f"ASRL{os.ttyname(self.tty)}::INSTR"
            self._start(self._serve_serial, master)
        else:
            self._listener = socket.create_server(("127.0.0.1", 0))
            self.resource = f"TCPIP::127.0.0.1::{self._listener.getsockname()[1]}::SOCKET"
            self._start(self._listen)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closed = True

    @property
    def commands(self):
        """The commands of the setup, without the queries and what every meter is sent."""
        return [c for _, c in self.heard if "?" not in c and c not in _ALWAYS_SENT]

    def _start(self, target, *args):
        threading.Thread(target=target, args=args, daemon=True).start()

    def _listen(self):
        with self._listener:
            while self._is_readable(self._listener):
                self.connections += 1
                self._start(self._serve_socket, self._listener.accept()[0])

    def _serve_socket(self, connection):
        with connection:
            self._serve(connection.fileno())

    def _serve_serial(self, master):
        self._serve(master)
        os.close(master)
        os.close(self.tty)

    def _is_readable(self, file):
        while not self._closed:
            if select.select([file], [], [], 0.05)[0]:
                return True
        return False

    def _serve(self, descriptor):
        pending = b""
        with suppress(OSError):
            while self._is_readable(descriptor) and (data := os.read(descriptor, 4096)):
                *lines, pending = (pending + data).split(self._ending)
                for line in lines:
                    if (answer := self._answer(line.decode())) is not None:
                        os.write(descriptor, answer.encode("latin-1") + self._ending)

    def _answer(self, command):
        self.heard.append((began := time.monotonic(), command))
        if self.is_silent or "?" not in command:
            return None
        if command == "*IDN?":
            return IDENTITY
        time.sleep(self.window_s)
        value = self.read(began, began + self.window_s)
        time.sleep(self.delay_s)
        return value if value is None or isinstance(value, str) else f"{value:+.8E}"


class Leds:
    """The amperes in one string of each channel of examples/bench.toml, from the rig's pins."""

    def __init__(self, rig):
        self._rig = rig
        self._lock = threading.Lock()
        self._offsets, self._edges = defaultdict(int), defaultdict(lambda: array("d"))

    def panel(self, began, ended):
        return 0.020 * self._high("AD1", began, ended) * self._high("AD3", began, ended)

    def keys(self, began, ended):
        return 0.020 * self._high("AD5", began, ended) * self._high("AD7", began, ended)

    def status(self, began, ended):
        """The level that is latched as the window ends. The rig records edges ahead of time."""
        edges = self.edges("AD6")
        edges = edges[edges <= ended]
        held = np.flatnonzero(np.diff(edges, append=ended) >= PCC_TIMEOUT)
        edges = edges[: held.max(initial=-1) + 1]
        if not len(edges) % 2:
            return 0
        burst = np.split(edges, np.flatnonzero(np.diff(edges) >= PCC_TIMEOUT) + 1)[-1]
        return TABLE_2_1_MA[(len(burst) + 1) // 2 - 1] / 1000

    def edges(self, pin):
        """On `time.monotonic`. Those at even places rise."""
        return np.array(self._update_edges(pin)[:])  # another thread may add to it meanwhile

    def _update_edges(self, pin):
        """Adds the pin's new edges to its array, which is too long to copy for every reading."""
        self._rig.catch_up()
        with self._lock:
            with (self._rig.folder / "events").open("rb") as file:
                file.seek(self._offsets[pin])
                chunk = file.read()
            events = np.frombuffer(chunk, EVENT, len(chunk) // EVENT.itemsize)
            self._offsets[pin] += events.nbytes
            edges = self._edges[pin]
            levels = (events["value"] & events["direction"]) >> PINS.index(pin) & 1
            changes = np.diff(levels.astype(int), prepend=len(edges) % 2) != 0
            edges.frombytes((self._rig.epoch + events["ns"][changes] / 1e9).tobytes())
            return edges

    def _high(self, pin, began, ended):
        time.sleep(max(0, ended + ANSWER_S - time.monotonic()))
        edges = self._update_edges(pin)
        first, last = bisect_left(edges, began), bisect_left(edges, ended)
        spans = np.diff(np.concatenate(([began], edges[first:last], [ended])))
        return spans[(first + 1) % 2 :: 2].sum() / (ended - began)
