"""One MPSSE port, opened safely and fed through queued transfers.

pyftdi resets a port before it claims it, which would wreck another program's output, and it can
only block, which leaves gaps. So python-libusb1 claims the port first and carries the bulk
transfers, and pyftdi makes the control requests that put the chip into MPSSE mode.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any

import usb.core
import usb.util
import usb1
from pyftdi.ftdi import Ftdi, FtdiError

from bridge.faults import AdapterError
from bridge.ftdi import udev
from bridge.ftdi.adapters import PORTS, Adapter
from bridge.ftdi.streamer.discovery import claim
from bridge.mpsse.commands import CLOCK_SETUP, PUSH_PULL, READ_PINS, SEND_NOW, Wiring, set_pins
from bridge.time_limit import TimeLimit

_HIGH_SPEED_PACKET = 512
_STATUS_BYTES = 2  # at the start of every packet that the chip sends
_LATENCY_MS = 100  # replies are flushed by command, so the timer need not wake the host
_WAIT_S, _MAX_SILENCE_S = 0.05, 2.0
_TRY_S, _MAX_TRIES = 0.01, 200
_MANY_TRANSFERS = 16  # libusb takes only so many from the kernel in one call

MARKER = bytes((READ_PINS[0], SEND_NOW))
"""The chip answers this with one byte, at once."""


class Port:
    def __init__(self, adapter: Adapter, port: str, wiring: Wiring) -> None:
        """Returns with the outputs driven low."""
        self._adapter, self._wiring = adapter, wiring
        self._interface = PORTS.index(port)
        self.unfinished = 0
        """How many writes the chip has yet to take."""
        self.answer_count = 0
        """How many bytes `read` has returned in all."""
        self._spare: list[Any] = []
        self._replies = bytearray()
        self._status = usb1.TRANSFER_COMPLETED
        self._handle: Any = None
        try:
            with self._usb_errors():
                self._claim(port)
                self._enter_mpsse()
                self._start_reading()
            self._wake()
        except AdapterError:
            self.close()
            raise

    @property
    def full_speed(self) -> bool:
        return self._packet < _HIGH_SPEED_PACKET

    def write(self, data: bytes, cuts: tuple[int, ...] = ()) -> None:
        """Queues bytes, which go on even if this process stalls.

        A new transfer, and so a new packet, begins at each offset in `cuts`.
        """
        with self._usb_errors():
            for start, end in pairwise((0, *cuts, len(data))):
                transfer = self._spare.pop() if self._spare else self._handle.getTransfer()
                on_end = self._on_written if end == len(data) else self._on_transferred
                transfer.setBulk(0x02 + 2 * self._interface, data[start:end], on_end)
                transfer.submit()
        self.unfinished += 1

    def read(self, timeout: float) -> bytes:
        """Waits until a transfer ends or the time is up, and returns the chip's replies so far."""
        with self._usb_errors():
            while self._handle_events(timeout) >= _MANY_TRANSFERS:
                timeout = 0
            if self._status != usb1.TRANSFER_COMPLETED:
                raise self._lost()
            if not self._reader.isSubmitted():
                self._reader.submit()
        replies, self._replies = bytes(self._replies), bytearray()
        self.answer_count += len(replies)
        return replies

    def answers(self, count: int) -> Iterator[bytes]:
        """Yields replies as they come, until there have been that many."""
        while count > 0:
            replies = next(filter(None, self._read_until_silent()))
            count -= len(replies)
            yield replies

    def finishing(self) -> Iterator[int]:
        """Yields how many writes are left each time that some end, until none is."""
        while left := self.unfinished:
            yield next(self.unfinished for _ in self._read_until_silent() if self.unfinished < left)

    def close(self) -> None:
        """Releases the port. It does no reset, which would make the outputs a UART's pins."""
        if self._handle is not None:
            with suppress(usb1.USBError):
                self._handle.releaseInterface(self._interface)
            with suppress(usb1.USBError):
                self._handle.close()

    def _handle_events(self, timeout: float) -> int:
        """Returns how many transfers to the chip ended."""
        before = len(self._spare)
        with suppress(usb1.USBErrorInterrupted):  # a signal, which the caller looks for
            self._context.handleEventsTimeout(max(0, timeout))
        return len(self._spare) - before

    def _read_until_silent(self) -> Iterator[bytes]:
        """Reads repeatedly, and raises once the adapter has been silent for too long."""
        limit = TimeLimit(_MAX_SILENCE_S)
        while not limit.has_passed():
            yield self.read(_WAIT_S)
        raise self._silent()

    def _hears(self, seconds: float) -> bool:
        """Whether any reply comes in that time."""
        deadline = time.monotonic() + seconds
        while (left_s := deadline - time.monotonic()) > 0:
            if self.read(left_s):
                return True
        return False

    def _wake(self) -> None:
        """Waits until the engine listens, and then drives the outputs low.

        A chip may drop what comes first. So it is asked with one-byte commands, which cannot
        be cut in two and turn what follows into nonsense.
        """
        for tries in range(1, _MAX_TRIES + 1):  # noqa: B007
            self.write(MARKER)
            if self._hears(_TRY_S):
                break
        else:
            raise self._silent()
        all_low = b"".join(set_pins(bank, 0, self._wiring.outputs) for bank in self._wiring.banks)
        has_open_drain = self._adapter.model.ports == 1  # the FT232H and its successors
        self.write(all_low + CLOCK_SETUP + (PUSH_PULL if has_open_drain else b"") + MARKER)
        next(self.answers(1))
        for _ in range(tries - 1):  # the earlier tries may be answered after all
            if not self._hears(_WAIT_S):
                break

    def _claim(self, port: str) -> None:
        self._context = usb1.USBContext().open()
        for device in self._context.getDeviceIterator(skip_on_error=True):
            place = device.getBusNumber(), device.getDeviceAddress()
            if place == (self._adapter.bus, self._adapter.address):
                self._packet: int = device.getMaxPacketSize(0x81 + 2 * self._interface)
                self._handle = device.open()
                break
        else:
            raise self._lost()
        claim(self._handle, self._adapter, port)

    def _enter_mpsse(self) -> None:
        device = usb.core.find(bus=self._adapter.bus, address=self._adapter.address)
        if device is None:
            raise self._lost()
        try:
            ftdi = Ftdi()
            ftdi.open_from_device(device, self._interface + 1)
            ftdi.set_latency_timer(_LATENCY_MS)
            ftdi.set_event_char(0, False)
            ftdi.set_error_char(0, False)
            ftdi.set_bitmode(0, Ftdi.BitMode.MPSSE)
            ftdi.purge_buffers()
        finally:
            usb.util.dispose_resources(device)  # Ftdi.close() would reset the port

    def _start_reading(self) -> None:
        self._reader = self._handle.getTransfer()
        self._reader.setBulk(0x81 + 2 * self._interface, self._packet, self._on_read)
        self._reader.submit()

    def _on_transferred(self, transfer: Any) -> None:
        self._status = self._status or transfer.getStatus()
        self._spare.append(transfer)

    def _on_written(self, transfer: Any) -> None:
        """Called for the last transfer of a write."""
        self._on_transferred(transfer)
        self.unfinished -= 1

    def _on_read(self, transfer: Any) -> None:
        self._status = self._status or transfer.getStatus()
        self._replies += transfer.getBuffer()[_STATUS_BYTES : transfer.getActualLength()]

    def _silent(self) -> AdapterError:
        return AdapterError(f"the {self._adapter.name} does not answer")

    def _lost(self) -> AdapterError:
        return AdapterError(f"the {self._adapter.name} was unplugged, or its USB link failed")

    @contextmanager
    def _usb_errors(self) -> Iterator[None]:
        try:
            yield
        except usb1.USBErrorAccess:
            raise AdapterError(udev.denied(self._adapter)) from None
        except (usb1.USBError, usb.core.USBError, FtdiError):
            raise self._lost() from None
