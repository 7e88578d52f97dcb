"""Test meters with the habits of real ones, on a socket, a pseudo-terminal, VXI-11 or USBTMC."""

import array
import errno
import os
import re
import struct
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from types import SimpleNamespace

import usb.backend
import usb.core

from tests.dmm import IDENTITY, Dmm

UNDEFINED = '-113,"Undefined header"'


@dataclass
class Habits:
    """By default, those of a well-behaved SCPI meter that is in DC volts at power-up."""

    identity: str = IDENTITY
    query: str = "READ?"
    form: str = "{:+.8E}"
    nplc: float | None = 1
    """None if the meter does not know `NPLC?`."""
    select: str = r"CONF:(VOLT|CURR):DC \S+"
    """The command that chooses the function."""
    also_knows: str = "SYST:REM|SYST:LOC"
    needs_first: str | None = None
    """Until this command, it refuses all but those in `always_knows`."""
    always_knows: str = ""
    has_queue: bool = True
    complains: bool = False
    """Whether it sends an error at once, in place of queueing it."""
    tells_function: bool = True
    echoes: bool = False
    prompt: str = ""
    greeting: str = ""
    reply_ending: str | None = None
    setup_s: float = 0


class Meter(Dmm):
    """Answers only what it knows. In DC volts with its leads in series, it reads nothing."""

    def __init__(self, read=lambda *_: 0.007, window_s=0.02, serial=False, ending="\n", **habits):
        self.habits = Habits(**habits)
        self.function, self.errors, self.is_remote = "VOLT", deque(), False
        self.measures = "CURR"
        """The function in which `read` is what it sees."""
        self.hangs_up = False
        self._is_unlocked = self.habits.needs_first is None
        super().__init__(read, window_s, serial, ending)

    def _serve(self, descriptor):
        habits, pending = self.habits, b""
        ending = habits.reply_ending or self._ending.decode()
        with suppress(OSError):
            os.write(descriptor, habits.greeting.encode("latin-1"))
            while self._is_readable(descriptor) and (data := os.read(descriptor, 4096)):
                *lines, pending = (pending + data).split(self._ending)
                for line in map(bytes.decode, lines):
                    if self.hangs_up:
                        return
                    if habits.echoes:
                        os.write(descriptor, (line + ending).encode())
                    answer = self._answer(line)
                    text = "" if answer is None else answer + ending
                    os.write(descriptor, (text + habits.prompt).encode("latin-1"))

    def _answer(self, command):
        self.heard.append((began := time.monotonic(), command))
        habits = self.habits
        if self.is_silent or not command:
            return None
        self.is_remote = {"SYST:REM": True, "SYST:LOC": False}.get(command, self.is_remote)
        if command == habits.needs_first:
            self._is_unlocked = True
            return None
        if not self._is_unlocked and not re.fullmatch(habits.always_knows, command):
            return self._refuse()
        if command == habits.query:
            time.sleep(self.window_s)
            value = self.read(began, began + self.window_s) if self.function == self.measures else 0
            time.sleep(self.delay_s)
            return value if value is None or isinstance(value, str) else habits.form.format(value)
        return self._obey(command)

    def _obey(self, command):
        habits = self.habits
        answers = {"*IDN?": habits.identity}
        if habits.tells_function:
            answers["FUNC?"] = f'"{self.function}"'
        if habits.nplc:
            answers[f"{self.function}:DC:NPLC?"] = f"{habits.nplc:+.8E}"
        if command in answers:
            return answers[command]
        if command == "SYST:ERR?" and habits.has_queue:
            return self.errors.popleft() if self.errors else '+0,"No error"'
        if command == "*CLS":
            self.errors.clear()
        elif match := re.fullmatch(habits.select, command):
            time.sleep(habits.setup_s)
            self.function = match[1]
        elif not re.fullmatch(habits.also_knows, command):
            return self._refuse()
        return None

    def _refuse(self):
        if self.habits.complains:
            return UNDEFINED
        self.errors.append(UNDEFINED)
        return None


class MessageMeter(Meter):
    """Keeps one answer until it is read. As IEEE 488.2 says, the next command destroys it."""

    output = b""

    def receive(self, message):
        if self.output:
            self.errors.append('-410,"Query INTERRUPTED"')
        answer = self._answer(message.decode().strip())
        self.output = b"" if answer is None else answer.encode("latin-1") + b"\n"

    def transmit(self, size):
        """The next bytes, and whether they end the answer."""
        data, self.output = self.output[:size], self.output[size:]
        return data, not self.output


class Vxi11Meter(MessageMeter):
    """The core channel of VXI-11 (section B.6). Like a DM3068, it refuses any lock timeout."""

    CREATE_LINK, WRITE, READ, LOCAL = 10, 11, 12, 17
    LOCKED, TIMED_OUT = 11, 15
    END = 4

    def __init__(self, *args, **habits):
        super().__init__(*args, **habits)
        self.resource = f"TCPIP::127.0.0.1,{self._listener.getsockname()[1]}::INSTR"
        self.calls = []

    def _serve_socket(self, connection):
        with connection, connection.makefile("rb") as stream, suppress(OSError):
            while self._is_readable(connection) and (mark := stream.read(4)):
                call = stream.read(int.from_bytes(mark, "big") & 0x7FFFFFFF)
                if self.hangs_up:
                    return
                xid, procedure = struct.unpack_from(">I16xI", call)
                reply = struct.pack(">6I", xid, 1, 0, 0, 0, 0) + self._call(procedure, call[40:])
                connection.sendall(struct.pack(">I", 0x80000000 | len(reply)) + reply)

    def _call(self, procedure, arguments):
        self.calls.append(procedure)
        if procedure == self.CREATE_LINK:
            return struct.pack(">4I", 0, 1, 0, 1024)
        if procedure == self.WRITE:
            lock_ms, size = struct.unpack_from(">8xI4xI", arguments)
            if lock_ms:
                return struct.pack(">2I", self.LOCKED, 0)
            self.receive(arguments[20 : 20 + size])
            return struct.pack(">2I", 0, size)
        if procedure == self.READ:
            size, timeout_ms = struct.unpack_from(">4x2I", arguments)
            if not self.output:
                time.sleep(timeout_ms / 1000)
                return struct.pack(">3I", self.TIMED_OUT, 0, 0)
            data, is_last = self.transmit(size)
            head = struct.pack(">3I", 0, self.END if is_last else 1, len(data))
            return head + data + bytes(-len(data) % 4)
        return struct.pack(">I", 0)


class UsbMeter(MessageMeter, usb.backend.IBackend):
    """A USBTMC-USB488 device, as a backend for pyusb."""

    VENDOR, PRODUCT = 0x2A8D, 0x1301
    SERIAL = f"MY{os.getpid()}"  # a meter's lock holds for the whole machine, so for other workers
    GO_TO_LOCAL = 161
    _GET_DESCRIPTOR, _GET_CAPABILITIES, _ABORT_BULK_IN = 6, 7, 3

    class _Descriptor(SimpleNamespace):
        def __getattr__(self, _):
            return 0

    def __init__(self, *args, **habits):
        super().__init__(*args, **habits)
        self.resource = f"USB::0x{self.VENDOR:04X}::0x{self.PRODUCT:04X}::{self.SERIAL}::INSTR"
        self.requests = []

    def enumerate_devices(self):
        return [self]

    def get_device_descriptor(self, _):
        ids = {"idVendor": self.VENDOR, "idProduct": self.PRODUCT}
        return self._Descriptor(**ids, iSerialNumber=1, bNumConfigurations=1)

    def get_configuration_descriptor(self, *_):
        return self._Descriptor(bNumInterfaces=1, bConfigurationValue=1)

    def get_interface_descriptor(self, _, interface, alternative, __):
        if interface or alternative:
            raise IndexError
        return self._Descriptor(bInterfaceClass=0xFE, bInterfaceSubClass=3, bNumEndpoints=2)

    def get_endpoint_descriptor(self, _, index, *__):
        address = (0x01, 0x82)[index]
        return self._Descriptor(bEndpointAddress=address, bmAttributes=2, wMaxPacketSize=64)

    def get_configuration(self, _):
        return 1

    def open_device(self, _, *__):
        return self

    close_device = claim_interface = release_interface = open_device

    def ctrl_transfer(self, _, __, request, value, ___, buffer, ____):
        self.requests.append(request)
        string = "\u0409" if value & 0xFF == 0 else self.SERIAL
        data = {
            self._GET_DESCRIPTOR: bytes([2 + 2 * len(string), 3]) + string.encode("utf-16-le"),
            self._GET_CAPABILITIES: bytes([1, *bytes(13), 6, *bytes(9)]),
            self._ABORT_BULK_IN: b"\x80\0",
        }.get(request, b"\1")
        buffer[: len(data)] = array.array("B", data)
        return len(data)

    def bulk_write(self, _, __, ___, data, ____):
        kind, self._tag, self._size = struct.unpack_from("<BBxxI", data)
        if kind == 1:
            self.receive(bytes(data[12 : 12 + self._size]))
        return len(data)

    def bulk_read(self, _, __, ___, buffer, timeout_ms):
        if not self.output:
            time.sleep(timeout_ms / 1000)
            raise usb.core.USBTimeoutError("Operation timed out", errno=errno.ETIMEDOUT)
        data, is_last = self.transmit(self._size)
        data = struct.pack("<BBBxIB3x", 2, self._tag, self._tag ^ 0xFF, len(data), is_last) + data
        buffer[: len(data)] = array.array("B", data)
        return len(data)
