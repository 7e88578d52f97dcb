"""FTDI adapters as users see them: their kinds, and the URLs that name them."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from bridge.faults import AdapterError
from protocol.errors import InputError, quote

FTDI_VENDOR = 0x0403
PORTS = "ABCD"


class AdapterType(NamedTuple):
    name: str
    product: int
    ports: int = 1
    mpsse_ports: str = ""
    """The letters of the ports that have the delay commands, which came with the H parts."""
    pin_count: int = 8


# By bcdDevice, which tells the chips apart even if the product id has been reprogrammed.
MODELS = {
    0x0900: AdapterType("FT232H", 0x6014, 1, "A", 16),
    0x0700: AdapterType("FT2232H", 0x6010, 2, "AB", 16),
    0x0800: AdapterType("FT4232H", 0x6011, 4, "AB"),
    0x3300: AdapterType("FT232HP", 0x6045, 1, "A", 16),
    0x3200: AdapterType("FT233HP", 0x6044, 1, "A", 16),
    0x3000: AdapterType("FT2232HP", 0x6042, 2, "AB", 16),
    0x2800: AdapterType("FT2233HP", 0x6040, 2, "AB", 16),
    0x3100: AdapterType("FT4232HP", 0x6043, 4, "AB"),
    0x2900: AdapterType("FT4233HP", 0x6041, 4, "AB"),
    0x3600: AdapterType("FT4232HA", 0x6048, 4, "AB"),
    0x0500: AdapterType("FT2232D", 0x6010, 2),
    0x0600: AdapterType("FT232R", 0x6001),
    0x1000: AdapterType("FT-X", 0x6015),
}
SUPPORTED = [model for model in MODELS.values() if model.mpsse_ports]
SUPPORTED_NAMES = "FT232H, FT2232H, FT4232H, or one of their HP and HA successors"

# pyftdi's names for product ids. The first for each id is the one that ledbench prints.
_PRODUCTS = {
    **dict.fromkeys(("2232", "2232c", "2232d"), 0x6010),
    "4232": 0x6011,
    **{model.name.lower().removeprefix("ft"): model.product for model in SUPPORTED},
    **dict.fromkeys(("232", "232r"), 0x6001),
    **dict.fromkeys(("ft-x", "230x", "231x", "234x"), 0x6015),
}
_URL = re.compile(r"ftdi://([^/:]*)(?::([^/:]*))?(?::([^/:]*))?(?::([^/:]*))?(?:/([1-4])?)?", re.I)
_LARGEST_INDEX = 255


@dataclass(frozen=True)
class Adapter:
    vendor: int
    product: int
    release: int
    bus: int
    address: int
    socket: tuple[int, ...]
    """The hub ports that lead to it, which stay the same after a replug."""
    serial: str | None
    denied: bool = False

    @property
    def model(self) -> AdapterType:
        return MODELS.get(
            self.release, AdapterType(f"FTDI device {self.product:04x}", self.product)
        )

    @property
    def name(self) -> str:
        return f"{self.model.name} {self.serial or f'on bus {self.bus}'}"

    def url(self, port: str = "A") -> str:
        vendor = "ftdi" if self.vendor == FTDI_VENDOR else f"{self.vendor:#06x}"
        names = (name for name, product in _PRODUCTS.items() if product == self.product)
        product = next(names, f"{self.product:#06x}")
        is_plain = self.serial and re.fullmatch(r"[\w.-]+", self.serial, re.ASCII)
        place = self.serial if is_plain else f"{self.bus:x}:{self.address:x}"
        return f"ftdi://{vendor}:{product}:{place}/{PORTS.index(port) + 1}"

    def is_same(self, other: "Adapter") -> bool:
        """Whether it is the other one, perhaps plugged in again."""
        if (self.vendor, self.product, self.serial) != (other.vendor, other.product, other.serial):
            return False
        return bool(self.serial) or (self.bus, self.socket) == (other.bus, other.socket)

    def check_port(self, port: str) -> None:
        model, index = self.model, PORTS.index(port)
        if not model.mpsse_ports:
            raise AdapterError(f"the {model.name} has no suitable MPSSE; use an {SUPPORTED_NAMES}")
        if port not in model.mpsse_ports:
            cause = f"no MPSSE on port {port}" if index < model.ports else f"no port {port}"
            usable = " or ".join(model.mpsse_ports)
            raise AdapterError(f"the {model.name} has {cause}; use port {usable}")


class Busy(AdapterError):
    """Somebody else is using the port, which has been left untouched."""

    def __init__(self, adapter: Adapter, port: str, user: str | None = None) -> None:
        super().__init__(adapter, port, user)  # from which pickle makes it again
        self.adapter, self.port, self.user = adapter, port, user

    def __str__(self) -> str:
        user = self.user or "another program"
        return f"the {self.adapter.name} is busy: port {self.port} is in use by {user}"


@dataclass(frozen=True)
class Url:
    """pyftdi's form: ftdi://[vendor][:product][:serial | :index | :bus:address][/port].

    pyftdi's own resolver is not used, because one unrelated cable without permission breaks it.
    """

    text: str
    vendor: int = FTDI_VENDOR
    product: int | None = None
    serial: str | None = None
    place: tuple[int, int] | None = None
    port: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Url":
        error = InputError(
            f"{quote(text)} is not an adapter URL such as ftdi://ftdi:232h/1; "
            "`ledbench doctor` lists them"
        )
        if (match := _URL.fullmatch(text.strip())) is None:
            raise error
        vendor, product, serial, address, port = (group or "" for group in match.groups())
        product = product.lower()
        named = _PRODUCTS.get(product) or _PRODUCTS.get(product.removeprefix("ft"))
        try:
            return cls(
                text,
                FTDI_VENDOR if vendor.lower() in ("", "ftdi") else int(vendor, 0),
                named or (int(product, 0) if product else None),
                None if address else serial or None,
                (int(serial, 16), int(address, 16)) if address else None,
                PORTS[int(port) - 1] if port else None,
            )
        except ValueError:
            raise error from None

    def select(self, adapters: list[Adapter]) -> list[Adapter]:
        """The adapters that match. One without permission hides its serial number, and matches."""
        found = [
            adapter
            for adapter in adapters
            if adapter.vendor == self.vendor
            and self.product in (None, adapter.product)
            and self.place in (None, (adapter.bus, adapter.address))
        ]
        if self.serial is None:
            return found
        if named := [adapter for adapter in found if adapter.serial == self.serial]:
            return named
        if re.fullmatch(r"\d{1,3}", self.serial, re.ASCII) and int(self.serial) <= _LARGEST_INDEX:
            return found[max(0, int(self.serial) - 1) :][:1]
        return [adapter for adapter in found if adapter.denied][:1]
