"""A real adapter as a backend: the app's side of the streamer.

Every failure is handled in the same way. A new streamer tries to open the same adapter until it
succeeds, and opening drives the outputs low.
"""

import math
import time
from collections import deque
from dataclasses import replace
from typing import Literal

from bridge.backend import AllLow, NewStream, Sent
from bridge.faults import AdapterError, Fault, Source
from bridge.ftdi.adapters import Url
from bridge.ftdi.chunk_source import Digest
from bridge.ftdi.drift import Answer
from bridge.ftdi.launcher import ANSWER_S, StreamerProcess
from bridge.ftdi.messages import (
    Acknowledge,
    Closed,
    Failed,
    Keep,
    Message,
    Open,
    Opened,
    Play,
    Ready,
    Retimed,
    Seen,
    Streamed,
    TimeAnswers,
)
from bridge.ftdi.observed_faults import ObservedFaults, adapter_fault
from bridge.link import Link, wiring_of
from bridge.mpsse.sequencer import Order
from bridge.sim.twin import Twin
from bridge.time_limit import TimeLimit
from protocol.board.board_file import Board
from protocol.units import PERCENT, show

_SILENCE_S = 5.0
"""A calibrated streamer that is silent this long, while the app listens, is taken for dead."""
_CLOSE_S = 1.5


class Hardware:
    kind: Literal["sim", "ftdi"] = "ftdi"
    virtual_time = False
    quiet_s = 0.0

    def __init__(self, board: Board, request: Open, streamer: StreamerProcess) -> None:
        """Returns once the outputs are low. Calibration continues; see `wait_until_ready`."""
        adapter, port, self.lead_s = request.adapter, request.port, request.lead_s
        self.title, self.port = f"{adapter.name}  {adapter.url(port)}", port
        self.url: str | None = adapter.url(port)
        self.trouble: str | None = None
        self._trouble_at = 0.0
        self._observed = ObservedFaults(replace(board, port=port))
        self._request = request
        self._streamer = streamer
        streamer.wire.send(self._request)
        self.link = Link(pin_count=adapter.model.pin_count, full_speed=streamer.expect(Opened)[0])
        self.twin = Twin(board, Source.PREDICTED, self.link.timing)
        self.sent: deque[Sent] = deque()
        self._ready = self._aborted = self._closed = False
        self._news: list[str] = []
        self._answers: list[Answer] = []
        self._forget_stream()

    def _forget_stream(self) -> None:
        self._observed.heard(Seen([], standing=frozenset()))
        self._runs_dry_at, self._played_s, self.checked_s = time.monotonic(), 0.0, 0.0
        self._digest, self._last_order = Digest(), 0
        self.sent.append(NewStream())
        self._silence = TimeLimit(ANSWER_S)

    def answers_to(self, url: str) -> bool:
        wanted = Url.parse(url)
        return wanted.port in (None, self.port) and bool(wanted.select([self._request.adapter]))

    def refit(self, board: Board) -> None:
        """Opens the port again only if the new board uses other pins."""
        deadline = time.monotonic() + _CLOSE_S
        while not self._is_idle and not self.trouble and time.monotonic() < deadline:
            self._receive(0.01)
        if (wiring := wiring_of(board)) != self._request.wiring:
            self._finish()
            self._streamer.end()
            self._request = self._request._replace(wiring=wiring)
            self._ready = self._aborted = self._closed = False
            self._reopen()
            self._forget_stream()
        self._observed.refit(replace(board, port=self.port))

    def wait_until_ready(self) -> None:
        if not self._ready and not self.trouble:
            try:
                self._handle(self._streamer.expect(Ready))
            except AdapterError as error:
                self._note_trouble(str(error), time.monotonic())
                raise

    @property
    def _is_idle(self) -> bool:
        """Whether the streamer has taken every order, and has no step to come."""
        return self._digest.position.last_order == self._last_order and self._digest.position.idle

    @property
    def played_s(self) -> float:
        """How far the pins have come, which is behind the sequencer by what is queued."""
        queued_s = max(0, self._runs_dry_at - time.monotonic())
        self._played_s = max(self._played_s, self._digest.position.now - queued_s)
        return self._played_s

    def send(self, order: Order, number: int) -> bool:
        if self.trouble is None:
            self._last_order = number
            self._streamer.wire.send(Play(order, number))
        return self.trouble is None

    def poll(self) -> list[str]:
        if self._receive():
            self._silence = TimeLimit(_SILENCE_S if self._ready else ANSWER_S)
        is_hung = self._silence.has_passed() and self.trouble is None
        if (self._streamer.wire.ended or is_hung) and not self._aborted:
            self._replace_streamer()
            self._forget_stream()
        self._observed.advance()
        news, self._news = self._news, []
        return news

    def pass_time(self, seconds: float) -> float:
        return seconds

    def faults(self) -> list[Fault]:
        lost = [adapter_fault(self.trouble, self._trouble_at)] if self.trouble else []
        return lost + self._observed.faults()

    def acknowledge(self) -> None:
        self._observed.acknowledge()
        self._streamer.wire.send(Acknowledge())

    def time_answers(self) -> list[Answer]:
        """Returns a list to which each poll adds the answers that have come. It costs CPU."""
        self._streamer.wire.send(TimeAnswers())
        return self._answers

    def abort(self) -> None:
        self._aborted = True
        self._streamer.hang_up()

    def close(self, keep: bool = False) -> None:
        self._receive()  # the streamer may have ended unasked since the last poll
        if keep:
            self._streamer.wire.send(Keep())
        self._finish()
        if not self._closed:  # it died on the way out
            self._replace_streamer()
            self._finish()
        self._streamer.end()
        self._observed.advance(is_last=True)
        if not keep:
            self.sent.append(AllLow(self.link.timing))
        if not self._closed:
            raise AdapterError(f"{self.trouble}; its outputs are unknown")

    def _finish(self) -> None:
        self.abort()
        deadline = time.monotonic() + _CLOSE_S
        is_overdue = False
        while not (self._closed or self._streamer.wire.ended or is_overdue):
            is_overdue = time.monotonic() > deadline  # read once more, in case the app stalled
            self._receive(0.05)

    def _receive(self, timeout_s: float = 0) -> bool:
        """Handles the streamer's messages. Returns whether there were any."""
        messages = self._streamer.receive(timeout_s)
        for message in messages:
            self._handle(message)
        return bool(messages)

    def _handle(self, message: Message) -> None:
        match message:
            case Streamed(digest, runs_dry_at, lead_s, checked_s, answers):
                self._answers += answers
                self._runs_dry_at, self.lead_s, self.checked_s = runs_dry_at, lead_s, checked_s
                self._digest = digest
                self.sent += digest.records
            case Seen():
                self._observed.heard(message)
            case Opened(full_speed):
                self.link = replace(self.link, full_speed=full_speed)
            case Ready(timing):
                self.link = replace(self.link, **message._asdict())
                self.sent.append(AllLow(timing))
                self._ready = True
                if self.trouble:
                    self._news.append("Took the adapter back and drove its outputs low")
                self.trouble = None
                self._news.append(
                    self.link.warning or f"Calibrated: an edge takes {timing.min_pulse_ns:.0f} ns"
                )
            case Retimed(timing, drift):
                self.link = replace(self.link, timing=timing)
                self._news.append(
                    f"The adapter ran {show(abs(drift), PERCENT, 2)} "
                    f"{'slower' if drift > 0 else 'faster'} than calibrated, which is now corrected"
                )
            case Failed(error, at):
                self._note_trouble(str(error), at)
            case Closed():
                self._closed, self.checked_s = self._aborted, math.inf

    def _note_trouble(self, cause: str, at: float) -> None:
        if self.trouble is None:
            self.trouble, self._trouble_at = cause, at

    def _replace_streamer(self) -> None:
        self._note_trouble(self._streamer.end(), min(self._runs_dry_at, time.monotonic()))
        self._reopen()

    def _reopen(self) -> None:
        self._streamer = StreamerProcess()
        self._streamer.wire.send(self._request._replace(persist=True))
