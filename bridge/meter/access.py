"""One user for each meter, and the permission to open it. Nothing here reaches the meter itself.

pyvisa-py takes no lock on a serial or USB meter. It also flushes a serial port as it opens it, and
reports a USB meter that it may not open as absent. So these checks come before it.
"""

import errno
import fcntl
import grp
import hashlib
import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from fnmatch import fnmatch
from pathlib import Path

from bridge.faults import MeterError
from protocol.board.meter_keys import MeterSpec

ROOT = Path("/")
_IN_USE = "is in use by another ledbench, or by another program that locks it"


class Denied(MeterError):
    def __init__(self, node: Path, usb_ids: tuple[int, int] | None) -> None:
        super().__init__(
            f"cannot be opened: no permission for {node}; `ledbench doctor` prints the fix"
        )
        self.node = node
        self.usb_ids = usb_ids
        """The vendor and the product. None for a serial port."""

    @property
    def group(self) -> str | None:
        """The group whose members may open the device, unless that is root's."""
        with suppress(OSError, KeyError):
            status = self.node.stat()
            if status.st_gid and status.st_mode & 0o060 == 0o060:
                return grp.getgrgid(status.st_gid).gr_name
        return None


@contextmanager
def exclusive(meter: MeterSpec) -> Iterator[None]:
    """Locks the meter. The system frees the lock if the process dies."""
    from pyvisa import rname

    try:
        address = rname.parse_resource_name(meter.resource)
        lock = _lock_name(f"{address} {meter.query}")
        if isinstance(address, rname.ASRLInstr) and Path(address.board).exists():
            lock = _lock_node(Path(address.board), None)
        elif isinstance(address, rname.USBInstr):
            ids = int(address.manufacturer_id, 0), int(address.model_code, 0)
            if node := _usb_node(ids, address.serial_number):
                lock = _lock_node(node, ids)
    except (ValueError, OSError) as error:
        raise MeterError(f"cannot be opened: {error}; check `resource`") from error
    with lock:
        yield


@contextmanager
def _lock_node(node: Path, usb_ids: tuple[int, int] | None) -> Iterator[None]:
    """The lock is on the device, so it applies under each of its names, and for every user."""
    with ExitStack() as stack:
        try:
            descriptor = os.open(node, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except PermissionError as error:
            raise Denied(node, usb_ids) from error
        except OSError as error:
            if error.errno in (errno.EWOULDBLOCK, errno.EBUSY):
                raise MeterError(_IN_USE) from error
            raise MeterError(f"cannot be opened: {error.strerror}; check `resource`") from error
        yield


@contextmanager
def _lock_name(name: str) -> Iterator[None]:
    """For a meter with no device file. The lock is a name in Linux's abstract socket namespace.

    The name includes the query, so two benches may still read two inputs of one scanner.
    """
    digest = hashlib.sha256(name.upper().encode()).hexdigest()
    with socket.socket(socket.AF_UNIX) as lock:
        try:
            lock.bind(f"\0ledbench-meter-{digest}")
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise MeterError(_IN_USE) from error
        yield


def _usb_node(ids: tuple[int, int], serial: str) -> Path | None:
    """From /sys, which gives the serial number even to a user who may not open the device."""
    for folder in sorted((ROOT / "sys/bus/usb/devices").glob("*")):
        with suppress(OSError, ValueError):  # an interface, or a device with no serial number
            vendor, product, number, bus, address = (
                (folder / name).read_text().strip()
                for name in ("idVendor", "idProduct", "serial", "busnum", "devnum")
            )
            if (int(vendor, 16), int(product, 16)) == ids and fnmatch(
                number.lower(), serial.lower()
            ):
                return ROOT / f"dev/bus/usb/{int(bus):03}/{int(address):03}"
    return None
