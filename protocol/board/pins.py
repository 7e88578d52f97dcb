"""Adapter pins. A pin is its bit in one MPSSE port: 0-7 are xD0-7, and 8-15 are xC0-7."""

import re

from protocol.errors import InputError, quote

LOGIC_HIGH_V = 3.3
DRIVE_A, MAX_DRIVE_A = 4e-3, 16e-3
"""A pin's drive current: the default, and the maximum that the adapter's EEPROM can set."""
CLOCK_PIN = 0
"""TCK. The commands that make delays pulse it, so it cannot be an output."""
IDLE_HIGH = frozenset({0, 2, 4})
"""TXD, RTS# and DTR#, which the adapter drives high while it is a UART."""
SUSPEND_PIN = 15
"""AC7, which an FT232H's EEPROM can make an input that suspends the adapter while it is low."""
GOOD_PINS = tuple(pin for pin in range(16) if pin not in IDLE_HIGH and pin != SUSPEND_PIN)
MIN_PULL_UP_OHM = 40e3
"""The strongest pull-up that an undriven pin may have (FT232H datasheet)."""

_NAME = re.compile(r"([A-D])?([DC])(?:BUS)?[ _-]?(\d)", re.ASCII)


def parse_pin(text: str) -> tuple[int, str | None]:
    """The pin, and the port's letter if the name has one."""
    match = _NAME.fullmatch(text.strip().upper())
    if match is None or int(match[3]) > 7:
        raise InputError(
            f"{quote(text)} is not a pin that MPSSE can drive; use AD1-AD7 or AC0-AC7 "
            "(BD and BC on port B)"
        )
    port, bus, bit = match.groups()
    if port in ("C", "D"):
        raise InputError(f"{quote(text)} is on port {port}, which has no MPSSE; use port A or B")
    return int(bit) + 8 * (bus == "C"), port


def pin_name(pin: int, port: str = "A") -> str:
    return f"{port}{'DC'[pin // 8]}{pin % 8}"
