"""Lists adapters without disturbing them."""

import errno
from dataclasses import replace
from typing import Any

import usb.core
import usb.util

from bridge.ftdi.adapters import Adapter
from bridge.ftdi.messages import Found


class Scanner:
    """Remembers what it has read, so that looking again costs a device nothing."""

    def __init__(self) -> None:
        self._known: dict[tuple[int, int], Adapter] = {}

    def scan(self, vendor: int, try_ports: bool = False) -> Found:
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
                busy_ports = _busy_ports(device, adapter) if try_ports else ""
                self._known[place] = replace(adapter, busy_ports=busy_ports)
        return Found([adapter for _, adapter in sorted(self._known.items())])


def _busy_ports(device: Any, adapter: Adapter) -> str:
    """A claim that is given straight back sends the chip nothing."""
    busy = ""
    for interface, port in enumerate(adapter.model.mpsse_ports):
        try:
            if not device.is_kernel_driver_active(interface):
                usb.util.claim_interface(device, interface)
        except usb.core.USBError as error:
            busy += port * (error.errno == errno.EBUSY)
        finally:
            usb.util.dispose_resources(device)
    return busy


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
