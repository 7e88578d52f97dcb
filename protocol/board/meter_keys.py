"""A channel's multimeter, as its board file describes it."""

import re
from dataclasses import dataclass

from protocol.board.keys import Keys
from protocol.errors import InputError, quote
from protocol.units import AMPERE, OHM, SECOND, parse, show

# Assumed: a meter's noise and offset, as a share of the channel's full scale and of its own range.
NOISE_OF_FULL_SCALE, _NOISE_OF_RANGE = 1e-3, 2e-4

_VOLT_RANGES = (0.1, 1, 10, 100, 1000)
_AMPERE_RANGES = (0.01, 0.1, 1, 3, 10)
_HEADROOM = 1.5
_LINE_ENDINGS = {"lf": "\n", "crlf": "\r\n", "cr": "\r"}
_MIN_BAUD, _MAX_BAUD = 50, 4_000_000
_MIN_SHUNT_OHM, _MAX_SHUNT_OHM = 1e-3, 10e3
_DEFAULT_TIMEOUT_S = 2.0
_TIMEOUTS_S, _WINDOWS_S = (0.05, 120), (10e-6, 60)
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
    timeout_s = _time(keys, "timeout", _TIMEOUTS_S, "5 s") or _DEFAULT_TIMEOUT_S
    return MeterSpec(
        resource,
        _shunt(keys),
        keys.count("strings", max_strings) or 1,
        _setup(keys),
        _query(keys),
        _baud(keys, resource),
        _line_ending(keys),
        _noise(keys),
        timeout_s,
        _window(keys, timeout_s),
        _stop_bits(keys, resource),
    )


def _resource(keys: Keys) -> str:
    if (text := keys.text("resource")) is None:
        if keys.is_table:
            keys.note(keys.missing("resource", _EXAMPLE))
        return ""
    with keys.checking("resource"):
        if not _RESOURCE.fullmatch(text.strip()):
            raise InputError(
                f"{quote(text)} is not a VISA resource; write it like {_EXAMPLE}, "
                "USB::0x2A8D::0x1301::SERIAL::INSTR or ASRL/dev/ttyS0::INSTR"
            )
    return text.strip()


def _shunt(keys: Keys) -> float | None:
    if (value := keys.get("shunt")) is not None:
        with keys.checking("shunt"):
            if _MIN_SHUNT_OHM <= (ohms := parse(str(value), OHM)) <= _MAX_SHUNT_OHM:
                return ohms
            raise InputError(f"{quote(str(value))} is not a plausible shunt; write it like 10 ohm")
    return None


def _setup(keys: Keys) -> tuple[str, ...] | None:
    if (value := keys.get("setup")) is not None:
        with keys.checking("setup"):
            return tuple(map(_command, value if isinstance(value, list) else [value]))
    return None


def _query(keys: Keys) -> str:
    if (value := keys.get("query")) is not None:
        with keys.checking("query"):
            return _command(value)
    return "READ?"


def _command(value: object) -> str:
    """Accepts only one line of printable ASCII, so that no second command can follow unseen."""
    if isinstance(value, str) and value.strip() and value.isascii() and value.isprintable():
        return value
    raise InputError(f"expected one command, in quotes and plain ASCII, not {quote(str(value))}")


def _baud(keys: Keys, resource: str) -> int | None:
    if (value := keys.get("baud")) is not None:
        with keys.checking("baud"):
            _require_serial(resource)
            text = str(value).strip()
            if re.fullmatch("[0-9]{1,7}", text) and _MIN_BAUD <= int(text) <= _MAX_BAUD:
                return int(text)
            raise InputError(f"expected a rate such as 9600, not {quote(text)}")
    return None


def _stop_bits(keys: Keys, resource: str) -> int:
    if count := keys.count("stop_bits", 2):
        with keys.checking("stop_bits"):
            _require_serial(resource)
    return count or 1


def _require_serial(resource: str) -> None:
    if resource and not resource.upper().startswith("ASRL"):
        raise InputError("only a serial meter, whose resource starts with ASRL, has this key")


def _window(keys: Keys, timeout_s: float) -> float | None:
    window_s = _time(keys, "window", _WINDOWS_S, "200 ms")
    with keys.checking("window"):
        if window_s and window_s >= timeout_s and not keys.is_wrong("timeout"):
            raise InputError(
                f"a reading of {show(window_s, SECOND)} cannot arrive within the timeout of "
                f"{show(timeout_s, SECOND)}; shorten `window`, or give a longer `timeout`"
            )
    return window_s


def _time(keys: Keys, key: str, limits_s: tuple[float, float], example: str) -> float | None:
    if (value := keys.get(key)) is not None:
        with keys.checking(key):
            minimum_s, maximum_s = limits_s
            if minimum_s <= (time_s := parse(str(value), SECOND)) <= maximum_s:
                return time_s
            raise InputError(
                f"{quote(str(value))} is not from {show(minimum_s, SECOND)} to "
                f"{show(maximum_s, SECOND)}; write it like {example}"
            )
    return None


def _line_ending(keys: Keys) -> str:
    """Accepts a name such as "crlf", or the characters themselves."""
    value = keys.get("line_ending")
    if isinstance(value, str) and value in _LINE_ENDINGS.values():
        return value
    return _LINE_ENDINGS[keys.choice("line_ending", _LINE_ENDINGS)]


def _noise(keys: Keys) -> float | None:
    if (value := keys.get("noise")) is not None:
        with keys.checking("noise"):
            if 0 < (noise_a := parse(str(value), AMPERE)) < 1:
                return noise_a
            raise InputError(f"{quote(str(value))} is not a plausible noise; write it like 20 uA")
    return None
