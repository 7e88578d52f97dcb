"""A channel's multimeter, as its board file describes it."""

import re
from dataclasses import dataclass

from protocol.board.toml_keys import Keys, as_text
from protocol.errors import InputError, choose, quote
from protocol.units import AMPERE, OHM, SECOND, Span, parse, show

# Assumed: a meter's noise and offset, as a share of the channel's full scale and of its own range.
NOISE_OF_FULL_SCALE, _NOISE_OF_RANGE = 1e-3, 2e-4

_VOLT_RANGES = (0.1, 1, 10, 100, 1000)
_AMPERE_RANGES = (0.01, 0.1, 1, 3, 10)
_HEADROOM = 1.5
_LINE_ENDINGS = {"lf": "\n", "crlf": "\r\n", "cr": "\r"}
_MIN_BAUD, _MAX_BAUD = 50, 4_000_000
_SHUNTS_OHM = Span(1e-3, 10e3)
_DEFAULT_TIMEOUT_S = 2.0
_TIMEOUTS_S, _WINDOWS_S = Span(0.05, 120), Span(10e-6, 60)
_RESOURCE = re.compile(r"(TCPIP|USB|ASRL|GPIB|VICP|PRLGX)[!-~]+", re.IGNORECASE)
_EXAMPLE = "TCPIP::dmm.example::5025::SOCKET"


@dataclass(frozen=True)
class MeterSpec:
    resource: str
    shunt_ohm: float | None
    """The meter reads the voltage across this resistor. None if the meter reads current in series.
    """
    strings: int
    """The number of LED strings whose current flows through the meter or its shunt."""
    setup: tuple[str, ...] | None
    query: str
    baud: int | None
    line_ending: str
    noise_a: float | None
    timeout_s: float
    """The longest wait for one answer."""
    window_s: float | None
    """The integration time, if the board file gives it."""
    stop_bits: int

    @property
    def per_ampere(self) -> float:
        """The meter's reading, in V or A, when each string carries 1 A."""
        return self.strings * (self.shunt_ohm or 1)

    @property
    def function(self) -> str:
        return "VOLT:DC" if self.shunt_ohm else "CURR:DC"

    def setup_commands(self, full_scale_a: float) -> tuple[str, ...]:
        """The board file's `setup`, or else a command for a fixed range that covers full scale."""
        if self.setup is not None:
            return self.setup
        return (f"CONF:{self.function} {self._range(full_scale_a):g}",)

    def floor_a(self, full_scale_a: float) -> float:
        """The smallest current in one string that the meter can distinguish from zero."""
        of_range_a = _NOISE_OF_RANGE * self._range(full_scale_a) / self.per_ampere
        return self.noise_a or max(NOISE_OF_FULL_SCALE * full_scale_a, of_range_a)

    def _range(self, full_scale_a: float) -> float:
        ranges = _VOLT_RANGES if self.shunt_ohm else _AMPERE_RANGES
        maximum = full_scale_a * self.per_ampere * _HEADROOM
        return next((each for each in ranges if each >= maximum), ranges[-1])


def read_meter(keys: Keys, max_strings: int) -> MeterSpec:
    resource = _resource(keys)
    timeout_s = keys.within("timeout", SECOND, _TIMEOUTS_S, "5 s") or _DEFAULT_TIMEOUT_S
    return MeterSpec(
        resource=resource,
        shunt_ohm=keys.within("shunt", OHM, _SHUNTS_OHM, "10 ohm"),
        strings=keys.count("strings", max_strings) or 1,
        setup=keys.read("setup", _commands),
        query=keys.read("query", _command) or "READ?",
        baud=_serial_setting(keys, resource, "baud", _MIN_BAUD, _MAX_BAUD),
        line_ending=keys.read("line_ending", _line_ending) or "\n",
        noise_a=keys.read("noise", _noise),
        timeout_s=timeout_s,
        window_s=_window(keys, timeout_s),
        stop_bits=_serial_setting(keys, resource, "stop_bits", 1, 2) or 1,
    )


def _resource(keys: Keys) -> str:
    keys.require("resource", _EXAMPLE)
    text = keys.text("resource")
    if text is not None and not _RESOURCE.fullmatch(text.strip()):
        keys.refuse(
            "resource",
            f"{quote(text)} is not a VISA resource; write it like {_EXAMPLE}, "
            "USB::0x2A8D::0x1301::SERIAL::INSTR or ASRL/dev/ttyS0::INSTR",
        )
    return (text or "").strip()


def _commands(value: object) -> tuple[str, ...]:
    return tuple(map(_command, value if isinstance(value, list) else [value]))


def _command(value: object) -> str:
    """Accepts only one line of printable ASCII, so that no second command can follow unseen."""
    if isinstance(value, str) and value.strip() and value.isascii() and value.isprintable():
        return value
    raise InputError(f"expected one command, in quotes and plain ASCII, not {quote(str(value))}")


def _serial_setting(keys: Keys, resource: str, key: str, minimum: int, maximum: int) -> int | None:
    """A whole number that only a serial meter may have."""
    if keys.get(key) is not None and resource and not resource.upper().startswith("ASRL"):
        keys.refuse(key, "only a serial meter, whose resource starts with ASRL, has this key")
    return keys.count(key, maximum, minimum)


def _window(keys: Keys, timeout_s: float) -> float | None:
    window_s = keys.within("window", SECOND, _WINDOWS_S, "200 ms")
    if window_s and window_s >= timeout_s and not keys.is_wrong("timeout"):
        keys.refuse(
            "window",
            f"a reading of {show(window_s, SECOND)} cannot arrive within the timeout of "
            f"{show(timeout_s, SECOND)}; shorten `window`, or give a longer `timeout`",
        )
    return window_s


def _line_ending(value: object) -> str:
    """Accepts a name such as "crlf", or the characters themselves."""
    if (text := as_text(value)) in _LINE_ENDINGS.values():
        return text
    return _LINE_ENDINGS[choose("line_ending", text, _LINE_ENDINGS)]


def _noise(value: object) -> float:
    if 0 < (noise_a := parse(str(value), AMPERE)) < 1:
        return noise_a
    raise InputError(f"{quote(str(value))} is not a plausible noise; write it like 20 uA")
