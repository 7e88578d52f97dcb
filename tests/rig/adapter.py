"""The adapter as a test handles it: its cable, its permissions and its pins."""

import ctypes
import math
import mmap
import os
import tempfile
import time
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from .build import library_path
from .scope import EVENT, PINS, Kind, Scope

STATE_BYTES = 1 << 20
FULL_SPEED_PACKET = 64
MAX_PORTS = 4
MAX_COPIES = 2
MPSSE_PORTS = 2
RESET_PINS = 1
LONGEST_STALL_S = 1


class Chip(NamedTuple):
    product: int
    bcd: int
    fifo: int
    ports: int
    packet: int


CHIPS = {
    "ft232h": Chip(product=0x6014, bcd=0x900, fifo=1024, ports=1, packet=512),
    "ft2232h": Chip(product=0x6010, bcd=0x700, fifo=4096, ports=2, packet=512),
    "ft4232h": Chip(product=0x6011, bcd=0x800, fifo=2048, ports=4, packet=512),
    "ft232hp": Chip(product=0x6045, bcd=0x3300, fifo=1024, ports=1, packet=512),
    "ft233hp": Chip(product=0x6044, bcd=0x3200, fifo=1024, ports=1, packet=512),
    "ft2232hp": Chip(product=0x6042, bcd=0x3000, fifo=4096, ports=2, packet=512),
    "ft2233hp": Chip(product=0x6040, bcd=0x2800, fifo=4096, ports=2, packet=512),
    "ft4232hp": Chip(product=0x6043, bcd=0x3100, fifo=2048, ports=4, packet=512),
    "ft4233hp": Chip(product=0x6041, bcd=0x2900, fifo=2048, ports=4, packet=512),
    "ft4232ha": Chip(product=0x6048, bcd=0x3600, fifo=2048, ports=4, packet=512),
    # These two are here to be refused: only their descriptors are true to the chip.
    "ft2232d": Chip(product=0x6010, bcd=0x500, fifo=128, ports=2, packet=64),
    "ft232r": Chip(product=0x6001, bcd=0x600, fifo=128, ports=1, packet=64),
}


class Head(ctypes.Structure):
    """Keep in step with `Head` in libusb/rig.h."""

    _fields_ = (
        ("epoch", ctypes.c_double),
        ("set_ns", ctypes.c_double),
        ("idle_ns", ctypes.c_double),
        ("read_ns", ctypes.c_double),
        ("pace", ctypes.c_double),
        ("byte_ns", ctypes.c_double),
        ("hiccup_ns", ctypes.c_double),
        ("hiccup_every_ns", ctypes.c_double),
        ("jitter_ns", ctypes.c_double),
        ("deaf_ns", ctypes.c_double),
        ("recorded_to", ctypes.c_double),
        ("product", ctypes.c_int32),
        ("bcd", ctypes.c_int32),
        ("fifo", ctypes.c_int32),
        ("ports", ctypes.c_int32),
        ("packet", ctypes.c_int32),
        ("port", ctypes.c_int32),
        ("copies", ctypes.c_int32),
        ("plugged", ctypes.c_int32),
        ("generation", ctypes.c_int32),
        ("denied", ctypes.c_int32),
        ("forced_low", ctypes.c_int32),
        ("forced_high", ctypes.c_int32),
        ("unplug_at", ctypes.c_int32),
        ("calls", ctypes.c_int32),
        ("requests", ctypes.c_int32 * MAX_PORTS * MAX_COPIES),
    )


class Rig:
    """One adapter. Start programs with `env`; the methods act on it while they run.

    `set_ns` is the time that a set-pins command takes, and `idle_ns` the overhead of a clock or
    shift command. `port` is the one port that is modelled, 1 for A or 2 for B. `full_speed` gives
    64-byte packets. `copies=2` lists a second, inert adapter, which is never unplugged.
    """

    def __init__(
        self,
        chip: str = "ft232h",
        set_ns: float = 200,
        idle_ns: float = 200,
        port: int = 1,
        full_speed: bool = False,
        copies: int = 1,
    ) -> None:
        model = CHIPS[chip]
        if not 1 <= port <= min(model.ports, MPSSE_PORTS):
            raise ValueError(f"the {chip} has no MPSSE port {port}")
        if not 1 <= copies <= MAX_COPIES:
            raise ValueError(f"copies must be 1 or {MAX_COPIES}, not {copies}")
        if full_speed:
            model = model._replace(packet=FULL_SPEED_PACKET)

        libraries = library_path()
        self._folder = tempfile.TemporaryDirectory(prefix="ledbench-rig-run-")
        self.folder = Path(self._folder.name)
        self.env = {**os.environ, "RIG_DIR": str(self.folder), "LD_LIBRARY_PATH": libraries}
        self._events = self.folder / "events"
        self._events.touch()

        head = Head(
            epoch=time.monotonic_ns(),
            set_ns=set_ns,
            idle_ns=idle_ns,
            recorded_to=math.inf,
            port=port,
            copies=copies,
            **model._asdict(),
        )
        with (self.folder / "adapter").open("w+b") as file:
            file.write(head)
            file.truncate(STATE_BYTES)
            self._head = Head.from_buffer(mmap.mmap(file.fileno(), 0))
        self.silicon()
        self.bus()
        self.plug()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._folder.cleanup()

    @property
    def epoch(self) -> float:
        """When the rig was made, on `time.monotonic`."""
        return self._head.epoch / 1e9

    def now(self) -> float:
        """Seconds since the rig was made, the clock that `Scope` uses."""
        return (time.monotonic_ns() - self._head.epoch) / 1e9

    def catch_up(self) -> None:
        """Waits until every edge so far is recorded.

        The model moves only inside libusb calls, so it is late while its program is stalled. A
        program that was killed or suspended never catches up, so the wait has a limit.
        """
        now = self.now()
        while self._head.recorded_to < now * 1e9 and self.now() < now + LONGEST_STALL_S:
            time.sleep(0.002)

    @property
    def plugged(self) -> bool:
        return bool(self._head.plugged)

    def plug(self) -> None:
        self._head.generation += 1
        self._head.plugged = True

    def unplug(self) -> None:
        self._head.plugged = False
        with self._events.open("ab") as file:
            file.write(np.array((self.now() * 1e9, RESET_PINS, 0, 0, Kind.RESET), EVENT).tobytes())

    @property
    def calls(self) -> int:
        """How many libusb calls have touched the adapter, in all processes.

        Opens, claims, kernel-driver calls, control transfers and submits count, failed or not.
        """
        return self._head.calls

    def unplug_at_call(self, n: int) -> None:
        """Unplugs the adapter so that the n-th of `calls` from now is the first to fail."""
        if n < 1:
            raise ValueError(f"the next call is number 1, not {n}")
        self._head.unplug_at = self.calls + n

    def requests(self, copy: int = 1) -> dict[int, int]:
        """How many vendor requests each of ports 1 to 4 has had. Copy 2 is the inert adapter."""
        if not 1 <= copy <= self._head.copies:
            raise ValueError(f"the rig has no copy {copy}")
        return dict(enumerate(self._head.requests[copy - 1], start=1))

    def silicon(self, read_ns: float | None = None, pace: float = 1) -> None:
        """Another chip: a read-back has its own cost, or everything takes `pace` times as long."""
        self._head.read_ns = self._head.set_ns if read_ns is None else read_ns
        self._head.pace = pace

    def bus(
        self, mb_per_s: float = 40, hiccup_ms: float = 0, every_ms: float = 0, jitter_ms: float = 0
    ) -> None:
        """A worse link: slower, taken by other traffic now and then, or late with its answers."""
        head = self._head
        head.byte_ns, head.jitter_ns = 1e3 / mb_per_s, jitter_ms * 1e6
        head.hiccup_ns, head.hiccup_every_ns = hiccup_ms * 1e6, every_ms * 1e6

    def deaf(self, ms: float) -> None:
        """Makes the chip drop what it is sent for this long after it enters MPSSE mode."""
        self._head.deaf_ns = ms * 1e6

    def reprogram(self, product: int) -> None:
        """Gives the adapter a product id of its own, as its EEPROM can."""
        self._head.product = product

    def deny(self, denied: bool = True) -> None:
        """Makes opening any adapter fail, as it does without a udev rule."""
        self._head.denied = denied

    def force(self, pin: str, level: int | None) -> None:
        """Makes a pin read back at a level, as a short or a sensor would. None lets go of it."""
        self.catch_up()  # so that the read-backs before now still get the old level
        bit, head = 1 << PINS.index(pin), self._head
        head.forced_low = (head.forced_low & ~bit) | (bit if level == 0 else 0)
        head.forced_high = (head.forced_high & ~bit) | (bit if level == 1 else 0)

    def scope(self) -> Scope:
        """What has been recorded so far. It stays readable after the rig is gone."""
        return Scope(self._events)
