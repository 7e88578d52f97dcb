"""Finds out who else is using a port, from what Linux says in /sys and /proc.

The kernel lets anyone who can open an adapter take it from the serial driver, even under a live
console. Opening the serial port to see if it is free would move DTR and RTS, and so reset some
boards. So we look for its users instead, as far as this user may see them.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from bridge.ftdi.adapters import PORTS, Adapter

ROOT = Path("/")
_STREAMER = b"bridge.ftdi.streamer"


def serial_user(adapter: Adapter, port: str, root: Path = ROOT) -> str | None:
    """Who has the port open as a serial port, as in `minicom (pid 812) on /dev/ttyUSB0`."""
    if (folder := _sysfs_folder(adapter, root)) is None:
        return None
    for tty in folder.glob(f"*:*.{PORTS.index(port)}/ttyUSB*/tty/*"):
        pids = [*_openers(_device_number(tty)), *_lockers(tty.name, root)]
        if pids:
            return f"{_describe(pids[0])} on /dev/{tty.name}"
    return None


def usb_user(adapter: Adapter, root: Path = ROOT) -> str | None:
    """Who has the adapter open through libusb. Linux does not say for which port."""
    if (folder := _sysfs_folder(adapter, root)) is None:
        return None
    return " or ".join(map(_describe, _openers(_device_number(folder)))) or None


def may_suspend(adapter: Adapter, root: Path = ROOT) -> bool:
    """Whether Linux will put the adapter to sleep once nobody has it open."""
    if (folder := _sysfs_folder(adapter, root)) is None:
        return False
    is_never = _read(folder / "power/autosuspend_delay_ms").startswith("-")
    return _read(folder / "power/control") == "auto" and not is_never


def _sysfs_folder(adapter: Adapter, root: Path) -> Path | None:
    folder = root / f"sys/bus/usb/devices/{adapter.bus}-{'.'.join(map(str, adapter.socket))}"
    return folder if _read(folder / "devnum") == str(adapter.address) else None


def _device_number(folder: Path) -> int | None:
    major, _, minor = _read(folder / "dev").partition(":")
    return os.makedev(int(major), int(minor)) if minor else None


def _openers(device: int | None) -> list[int]:
    """By the device's number, since a container may know it under another name."""
    pids = [int(entry.name) for entry in Path("/proc").glob("[0-9]*")]
    return [pid for pid in pids if pid != os.getpid() and device in set(_open_devices(pid))]


def _open_devices(pid: int) -> Iterator[int]:
    with suppress(OSError):  # another user's, or it has ended
        for descriptor in Path(f"/proc/{pid}/fd").iterdir():
            with suppress(OSError):
                # The name is checked first, because a `stat` on a dead network share never ends.
                if descriptor.readlink().is_relative_to("/dev"):
                    yield descriptor.stat().st_rdev


def _lockers(name: str, root: Path) -> Iterator[int]:
    """Terminal programs lock their port in one of two ways, and every user can see both."""
    owner = _read(root / f"run/lock/LCK..{name}").split()[:1]
    if owner and owner[0].isdecimal() and Path("/proc", owner[0]).exists():
        yield int(owner[0])
    with suppress(OSError):
        node = (root / "dev" / name).stat()
        file = f"{os.major(node.st_dev):02x}:{os.minor(node.st_dev):02x}:{node.st_ino}"
        for fields in map(str.split, _read(Path("/proc/locks")).splitlines()):
            if file in fields:
                yield int(fields[fields.index(file) - 1])


def _describe(pid: int) -> str:
    process = Path(f"/proc/{pid}")
    with suppress(OSError, IndexError):
        if _STREAMER in (process / "cmdline").read_bytes().split(b"\0"):
            parent = _read(process / "stat").rpartition(")")[2].split()[1]
            return f"ledbench (pid {parent})"
    name = "".join(filter(str.isprintable, _read(process / "comm")))
    return f"{name or 'a program'} (pid {pid})"


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""
