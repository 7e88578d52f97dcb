"""Lists adapters without disturbing them."""

from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

import usb1

from bridge.ftdi.adapters import PORTS, Adapter, Busy
from bridge.ftdi.messages import Found
from bridge.ftdi.streamer.port_users import serial_user, usb_user


class Scanner:
    """Remembers what it has read, so that another scan sends a device no requests."""

    def __init__(self) -> None:
        self._known: dict[tuple[int, int], Adapter] = {}

    def scan(self, vendor: int, try_ports: bool = False) -> Found:
        # A fresh context each time. With no udev daemon, an old one never hears of a replug.
        try:
            context = usb1.USBContext().open()
        except (OSError, usb1.USBError):
            return Found([], has_libusb=False)
        known, self._known = self._known, {}
        busy: list[Busy] = []
        with closing(context), suppress(usb1.USBError):
            for device in context.getDeviceIterator(skip_on_error=True):
                if device.getVendorID() != vendor:
                    continue
                place = device.getBusNumber(), device.getDeviceAddress()
                adapter = known.get(place)
                if adapter is None or adapter.denied:
                    adapter = _describe(device)
                if adapter is not None:
                    self._known[place] = adapter
                    if try_ports:
                        busy += _busy_ports(device, adapter)
        return Found([adapter for _, adapter in sorted(self._known.items())], busy=tuple(busy))


def claim(handle: Any, adapter: Adapter, port: str, detach: bool = True) -> None:
    """Claims a port unless somebody is using it. This sends the chip nothing.

    Without `detach`, the serial driver keeps a port, even if nobody has that port open.
    """
    interface = PORTS.index(port)
    with suppress(usb1.USBErrorNotSupported):
        if handle.kernelDriverActive(interface):
            if user := serial_user(adapter, port):
                raise Busy(adapter, port, user)
            if not detach:
                return
            # Not auto-detach, which would hand the port back to the serial driver at the end.
            handle.detachKernelDriver(interface)
    try:
        handle.claimInterface(interface)
    except usb1.USBErrorBusy:
        raise Busy(adapter, port, usb_user(adapter)) from None


def _busy_ports(device: Any, adapter: Adapter) -> list[Busy]:
    busy = []
    for port in adapter.model.mpsse_ports:
        try:
            with suppress(usb1.USBError), closing(device.open()) as handle:
                claim(handle, adapter, port, detach=False)
        except Busy as error:
            busy.append(error)
    return busy


def _describe(device: Any) -> Adapter | None:
    """None if the device was unplugged."""
    adapter = Adapter(
        device.getVendorID(),
        device.getProductID(),
        device.getbcdDevice(),
        device.getBusNumber(),
        device.getDeviceAddress(),
        tuple(device.getPortNumberList()),
        serial=None,
    )
    try:
        with closing(device.open()) as handle:
            for language in handle.getSupportedLanguageList()[:1]:
                serial = handle.getStringDescriptor(device.getSerialNumberDescriptor(), language)
                return replace(adapter, serial=serial)
    except usb1.USBErrorNoDevice:
        return None
    except usb1.USBErrorAccess:
        return replace(adapter, denied=True)
    except (usb1.USBError, ValueError):
        pass  # a blank or damaged EEPROM
    return adapter
