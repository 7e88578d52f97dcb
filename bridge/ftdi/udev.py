"""The udev rules, and the other commands that set a host up, for users with no checkout."""

import grp
import shutil
from collections.abc import Iterable
from pathlib import Path

from bridge.ftdi.adapters import FTDI_VENDOR, SUPPORTED, Adapter

GROUP = "plugdev"
FILE_NAME = "60-ledbench.rules"  # `uaccess` only works in a file that sorts before 73-seat-late
STOCK_PRODUCTS = sorted(model.product for model in SUPPORTED)

_FIRST_USER_GROUP = 1000
_DAEMON = Path("/run/udev/control")
_INSTALLERS = {
    "apt": "sudo apt install libusb-1.0-0",
    "dnf": "sudo dnf install libusb1",
    "pacman": "sudo pacman -S libusb",
    "zypper": "sudo zypper install libusb-1_0-0",
    "apk": "sudo apk add libusb",
}


def rules(vendor: int, products: Iterable[int], group: str = GROUP) -> list[str]:
    """One line for each purpose, since udev drops a whole line if it dislikes its group."""
    ids = "|".join(f"{product:04x}" for product in products)
    match = f'SUBSYSTEM=="usb", ATTR{{idVendor}}=="{vendor:04x}", ATTR{{idProduct}}=="{ids}"'
    return [
        f'{match}, MODE="0660", GROUP="{group}"',
        f'{match}, TAG+="uaccess"',
        # TLP sets `control` back to auto afterwards, but leaves the delay, where -1 is never.
        f'{match}, ATTR{{power/control}}="on", ATTR{{power/autosuspend_delay_ms}}="-1"',
    ]


def commands(adapters: list[Adapter]) -> list[str]:
    """The commands that give this user access to the adapters, and turn USB suspend off."""
    at_once = []
    for adapter in adapters:
        if adapter.denied and not _DAEMON.exists():
            node = f"/dev/bus/usb/{adapter.bus:03}/{adapter.address:03}"
            at_once.append(f'sudo chown "$USER" {node}  # until a replug: udev is not running here')
    return at_once + install_rules([(adapter.vendor, adapter.product) for adapter in adapters])


def install_rules(usb_ids: list[tuple[int, int]]) -> list[str]:
    """The commands that install the rules for adapters or meters, given by vendor and product."""
    group, files = _system_group(), {}
    for vendor, product in usb_ids:
        if vendor == FTDI_VENDOR and product in STOCK_PRODUCTS:
            files[FILE_NAME] = rules(vendor, STOCK_PRODUCTS, group)
        else:
            files[f"60-ledbench-{vendor:04x}-{product:04x}.rules"] = rules(vendor, [product], group)
    return [
        f"sudo groupadd --force --system {group}",
        f'sudo usermod --append --groups {group} "$USER"',
        *(_write(name, lines) for name, lines in files.items()),
        "sudo udevadm control --reload-rules",
        "sudo udevadm trigger --subsystem-match=usb",
    ]


def denied(adapter: Adapter) -> str:
    return (
        f"no permission to open the {adapter.name}. `ledbench doctor` prints the fix.\n"
        + "\n".join(commands([adapter]))
        + "\nOver SSH, log in again afterwards, so that the new group applies."
    )


def install_libusb() -> str:
    return _INSTALLERS[next(filter(shutil.which, _INSTALLERS), "apt")]


def _system_group() -> str:
    """systemd 258 ignores a rule that names a group that is not a system group."""
    try:
        return GROUP if grp.getgrnam(GROUP).gr_gid < _FIRST_USER_GROUP else "ledbench"
    except KeyError:
        return GROUP


def _write(name: str, lines: list[str]) -> str:
    quoted = "".join(f"  '{line}' \\\n" for line in lines)
    return f"printf '%s\\n' \\\n{quoted}  | sudo tee /etc/udev/rules.d/{name}"
