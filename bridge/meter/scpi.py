"""The one SCPI client: it keeps commands and answers in step, whatever else a meter sends.

Echoes and prompts are dropped. A meter answers in order, so `*IDN?` serves as a marker: all that
comes before the identity belongs to earlier commands. That skips a greeting and late answers, and
shows when a command has ended, even on a meter with no `*OPC?` and no error queue.

After a MeterError an answer may still be on its way. Close the transport and start again.
"""

import re
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress

from bridge.faults import MeterError
from bridge.meter import answers
from bridge.meter.transport import Outage, Transport
from protocol.errors import quote
from protocol.units import SECOND, show

_IDENTIFY, _NEXT_ERROR = "*IDN?", "SYST:ERR?"
_MAX_LINES = 100
"""For one command, with the greeting, echoes and prompts."""
_MAX_ERRORS = 32
_PROBE_S = 0.25
"""On a stream, the marker follows a query that the meter may not know after this long."""
_QUIET_S = 0.03


class Rejected(MeterError):
    """The meter does not accept the setup, and will not until somebody changes something."""


class Client:
    def __init__(self, transport: Transport) -> None:
        self._transport, self._timeout_s = transport, transport.meter.timeout_s
        self.identity = ""
        self._has_error_queue = False
        self._answers_anything = False
        """Whether the meter sends a reading for every query, even one that it does not know."""
        self._sent: set[str] = set()
        self._unread: deque[str] = deque()

    # ---- the start and the end ----

    def start(self) -> None:
        """Takes the meter into remote mode and gets in step. It changes no function or range."""
        if self._transport.is_serial:
            self._write("")  # ends half a command that may be left in the meter
        self._write("SYST:REM")
        self.identity = self._identify()
        self._drain(_QUIET_S)

    def release(self) -> None:
        """Gives the meter back to its front panel, if it can be reached."""
        with suppress(MeterError):
            self._write("SYST:LOC")
            self._transport.go_to_local()
            self._drain(_QUIET_S)  # closing a socket with an unread echo would reset it

    def _identify(self) -> str:
        """Asks twice. The identity is the line that comes twice, which a greeting does not."""
        self._write(_IDENTIFY)
        previous = heard = ""
        for heard in self._lines(self._timeout_s):
            if answers.may_be_identity(heard):
                previous = heard
                break
        if previous:
            self._write(_IDENTIFY)
            for heard in filter(answers.may_be_identity, self._lines(2 * self._timeout_s)):
                if previous.endswith(heard):  # a greeting with no line ending joins the first one
                    return _printable(heard)
                previous = heard
        keys = "`baud`, `stop_bits`" if self._transport.is_serial else "`resource`"
        raise self._no_answer(_IDENTIFY, f"check {keys} and `line_ending`", heard)

    # ---- commands ----

    def ask(self, query: str, key: str) -> str:
        """`key` is the board key that the query comes from."""
        self._write(query)
        if (answer := self._answer(query, self._timeout_s)) is None:
            raise self._no_answer(query, f"if it does not know the command, change `{key}`")
        return answer

    def expect_silence(self, query: str) -> None:
        """On a stream, an extra line would make each later answer one query late."""
        extra = [line for line in self._drain(0) if not self._is_identity(line)]
        started = answers.without_prompts(self._transport.unfinished)
        if extra := extra or [text for text in started if re.match(r"[-+.\d]", text)]:
            raise MeterError(
                f"sends more than one line for {quote(query)}, such as {quote(extra[0])}; "
                "give a `setup` or a `query` that leaves one reading"
            )

    def clear_errors(self) -> None:
        """Empties the error queue, and so finds out whether the meter has one."""
        self._write("*CLS")
        self._catch_up("*CLS")
        self._has_error_queue = self._answers_anything = False
        for _ in range(_MAX_ERRORS):
            answer = self._try(_NEXT_ERROR) or ""
            if not (code := answers.error_code(answer)):
                self._has_error_queue = code == 0
                self._answers_anything = code is None and answers.number(answer) is not None
                return

    def send_checked(self, command: str) -> None:
        """Sends a command of the setup, waits for its end, and raises if the meter refused it."""
        if "?" in command:
            answer = self.ask(command, "setup")
            lines = [] if answers.number(answer) is not None else [answer]
        else:
            self._write(command)
            lines = []
        lines += self._catch_up(command)
        if errors := self._queued_errors() or list(filter(answers.is_complaint, lines)):
            raise Rejected(f"rejects {quote(command)} with {errors[0]!r}; change `setup`")

    def probe(self, query: str) -> str | None:
        """Asks what the meter may not know. None if it does not."""
        if self._answers_anything:
            return None
        answer = self._try(query)
        return None if self._queued_errors() else answer

    def _try(self, query: str) -> str | None:
        self._write(query)
        wait_s = min(_PROBE_S, self._timeout_s) if self._transport.is_stream else self._timeout_s
        answer = self._answer(query, wait_s)
        late = self._catch_up(query, 1 if answer else 2)
        return answer or next(iter(late), None)

    def _queued_errors(self) -> list[str]:
        errors: list[str] = []
        while self._has_error_queue and len(errors) < _MAX_ERRORS:
            if not answers.error_code(answer := self.ask(_NEXT_ERROR, "setup")):
                break
            errors.append(answer)
        return errors

    def _catch_up(self, command: str, answers_due: int = 1) -> list[str]:
        """Waits until the meter has finished `command`, and returns what it sent meanwhile."""
        self._write(_IDENTIFY)
        lines: list[str] = []
        for line in self._lines(answers_due * self._timeout_s):
            if self._is_identity(line):
                return lines
            lines.append(line)
        raise Outage(
            f"does not finish {quote(command)} within {show(self._timeout_s, SECOND)}; "
            "if it is slow, raise `timeout`"
        )

    # ---- lines ----

    def _write(self, command: str) -> None:
        self._sent.add(command.strip().upper())
        self._transport.write(command)

    def _answer(self, query: str, wait_s: float) -> str | None:
        """An identity is skipped, because a marker that timed out may still be answered."""
        wants_identity = _IDENTIFY in query.upper()
        lines = self._lines(wait_s)
        return next((each for each in lines if wants_identity or not self._is_identity(each)), None)

    def _drain(self, quiet_s: float) -> list[str]:
        return list(self._lines(quiet_s)) if self._transport.is_stream else []

    def _lines(self, wait_s: float) -> Iterator[str]:
        """The lines that come within `wait_s`, without echoes and prompts."""
        deadline, line = time.monotonic() + wait_s, None
        for _ in range(_MAX_LINES):
            while self._unread:
                if (text := self._unread.popleft()).upper() not in self._sent:
                    yield text
            if (line := self._transport.read_line(deadline)) is None:
                return
            self._unread.extend(answers.without_prompts(line))
        raise MeterError(
            f"sends lines without end, such as {quote(line or '')}; "
            "turn its continuous output off, and check `query`"
        )

    def _is_identity(self, line: str) -> bool:
        """The four fields of IEEE 488.2 count too: a new command set may bring a new identity."""
        has_fields = line.count(",") >= 3 and line[0].isalpha() and not answers.is_complaint(line)
        return has_fields or _printable(line) == self.identity

    def _no_answer(self, command: str, advice: str, heard: str = "") -> Outage:
        heard = " ".join(answers.without_prompts(self._transport.unfinished)) or heard
        sent = f", and sends only {quote(heard)}" if heard else ""
        return Outage(
            f"does not answer {quote(command)} within {show(self._timeout_s, SECOND)}{sent}; "
            f"if it is slow, raise `timeout`; {advice}"
        )


def _printable(line: str) -> str:
    return "".join(each if each.isprintable() else "\ufffd" for each in line)
