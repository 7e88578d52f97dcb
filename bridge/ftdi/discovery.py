"""Lists adapters without disturbing them: it reads descriptors, and claims nothing."""

import errno
from typing import Any

import usb.core
import usb.util

from bridge.ftdi.adapters import Adapter
from bridge.ftdi.messages import Found


class Scanner:
    """Remembers what it has read, so that looking again costs a device nothing."""

    def __init__(self) -> None:
        self._known: dict[tuple[int, int], Adapter] = {}

    def scan(self, vendor: int) -> Found:
        try:
            devices = list(usb.core.find(find_all=True, idVendor=vendor))
        except usb.core.NoBackendError:
            return Found([], has_libusb=False)
        except usb.core.USBError:
            return Found([])
        known, self._known = self._known, {}
        for device in devices:
            place = device.bus, device.address
            adapter = known.get(place)
            if adapter := _describe(device) if adapter is None or adapter.denied else adapter:
                self._known[place] = adapter
        return Found([adapter for _, adapter in sorted(self._known.items())])


def _describe(device: Any) -> Adapter | None:
    """None if it has gone."""
    serial, denied = None, False
    try:
        # Asked for directly, because `get_string` turns "no permission" into "no langid".
        if languages := usb.util.get_langids(device):
            serial = usb.util.get_string(device, device.iSerialNumber, languages[0])
    except usb.core.USBError as error:
        if error.errno == errno.ENODEV:
            return None
        denied = error.errno == errno.EACCES
    except UnicodeError:
        pass  # a blank or damaged EEPROM
    finally:
        usb.util.dispose_resources(device)
    return Adapter(
        device.idVendor,
        device.idProduct,
        device.bcdDevice,
        device.bus,
        device.address,
        tuple(device.port_numbers or ()),
        serial,
        denied,
    )
