"""The connection to one instrument, through PyVISA. Every call blocks."""

import atexit
import re
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from typing import Any, NamedTuple

from bridge.faults import MeterError
from protocol.board.board_file import Board
from protocol.board.meter_keys import MeterSpec
from protocol.errors import quote

TIMEOUT_S = 2.0

_LONGEST_ANSWER = 256
_MAX_OLD_ANSWERS = 8
"""How many answers to old queries are skipped when a connection opens."""
_OVERLOAD = 1e6
"""SCPI says 9.9E37 for an overload and 9.91E37 for no number. Some meters say 1E9."""
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*(?:([VA]) ?(?:DC)?)?", re.I)
_opening = threading.Lock()


class Connection:
    """After a MeterError, an answer may belong to an earlier query. Close it and open another."""

    def __init__(self, meter: MeterSpec) -> None:
        with _visa_errors():
            self._visa: Any = _manager().open_resource(
                meter.resource, open_timeout=round(TIMEOUT_S * 1e3), timeout=TIMEOUT_S * 1e3
            )
        try:
            with _visa_errors():
                self._visa.write_termination = meter.line_ending
                self._visa.read_termination = meter.line_ending[-1]
                if meter.baud:
                    self._visa.baud_rate = meter.baud
                self._is_stream = self._visa.resource_class == "SOCKET" or hasattr(
                    self._visa, "baud_rate"
                )
            self.identity = self._identify()
        except MeterError:
            self.close()
            raise

    def send(self, command: str) -> None:
        self._write(command)
        if "?" in command:
            self._read()

    def sample(self, meter: MeterSpec) -> float:
        """The current in one string, with the sign that the leads give it."""
        if self._is_stream:
            self._expect_silence()
        self._write(meter.query)
        return parse_answer(self._read(), meter) / meter.per_ampere

    def close(self) -> None:
        with suppress(MeterError), _visa_errors():
            self._visa.close()

    def _identify(self) -> str:
        """Asks for the identity. A number that comes first answers an old query, and is skipped."""
        self._write("*IDN?")
        for _ in range(_MAX_OLD_ANSWERS):
            if (answer := self._read()) and not _NUMBER.fullmatch(answer):
                return answer
        raise MeterError("sends readings that were not asked for")

    def _expect_silence(self) -> None:
        """On a socket or serial line, an extra line would make each later answer one query late."""
        from pyvisa import VisaIOError

        with _visa_errors():
            self._visa.timeout, spare = 0, b""
            with suppress(VisaIOError):
                spare = self._visa.read_bytes(1).strip() or self._visa.read_bytes(1)
            self._visa.timeout = TIMEOUT_S * 1e3
        if spare:
            raise MeterError("sends more than one line for a query")

    def _write(self, command: str) -> None:
        with _visa_errors():
            self._visa.write(command)

    def _read(self) -> str:
        with _visa_errors():
            answer: bytes = self._visa.read_bytes(_LONGEST_ANSWER, break_on_termchar=True)
        if len(answer) == _LONGEST_ANSWER:
            raise MeterError("answers with far more than a reading")
        return answer.decode("ascii", "replace").strip()


def parse_answer(answer: str, meter: MeterSpec) -> float:
    match, unit = _NUMBER.fullmatch(answer), "V" if meter.shunt_ohm else "A"
    if match is None:
        raise MeterError(f"answers {quote(answer)}, which is not a reading")
    if (match[2] or unit).upper() != unit:
        raise MeterError(f"answers {quote(answer)}, which is not in {unit}")
    if abs(value := float(match[1])) >= _OVERLOAD:
        raise MeterError(f"answers {quote(answer)}, which means that it is over its range")
    return value


class Identity(NamedTuple):
    channel: str
    resource: str
    identity: str | None
    problem: str | None


def identify(board: Board) -> list[Identity]:
    """Asks each of the board's meters for its identity, and sends nothing else."""
    meters = {name: chip.meter for name, chip in board.channels.items() if chip.meter}
    instruments = {meter.resource: meter for meter in meters.values()}
    with ThreadPoolExecutor(len(instruments) or 1) as pool:
        answers = dict(zip(instruments, pool.map(_ask, instruments.values()), strict=True))
    return [Identity(name, m.resource, *answers[m.resource]) for name, m in meters.items()]


def _ask(meter: MeterSpec) -> tuple[str | None, str | None]:
    try:
        with closing(Connection(meter)) as connection:
            return connection.identity, None
    except MeterError as error:
        return None, str(error)


def _manager() -> Any:
    with _opening:
        import pyvisa

        manager = pyvisa.ResourceManager("@py")
        # PyVISA's handler would close each meter at exit, and wait for one that is silent.
        atexit.unregister(manager._atexit_handler)
        return manager


@contextmanager
def _visa_errors() -> Iterator[None]:
    """Turns PyVISA's errors into a MeterError, whose text is to follow the meter's name."""
    try:
        yield
    except Exception as error:  # pyvisa-py raises Exception itself when it cannot connect
        if getattr(error, "abbreviation", "") == "VI_ERROR_TMO":
            raise MeterError(f"does not answer within {TIMEOUT_S:g} s") from error
        cause = " ".join(str(getattr(error, "strerror", None) or error).split()).rstrip(".")
        raise MeterError(f"cannot be reached: {cause or type(error).__name__}") from error
