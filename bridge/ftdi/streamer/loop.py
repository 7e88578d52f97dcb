"""The streamer's loop: refill the port's queue, read the adapter's answers, take new orders."""

import math
import time
from collections import deque
from typing import NamedTuple

from bridge.faults import AdapterError
from bridge.ftdi.anomalies import Anomaly, Backlog, Symptom, Topic
from bridge.ftdi.chunk_source import ChunkSource
from bridge.ftdi.drift import Answer, as_monotonic, steady_time
from bridge.ftdi.lead import MIN_LEAD_S, SHORT_LEAD_S, Lead
from bridge.ftdi.messages import (
    Acknowledge,
    Keep,
    Message,
    Open,
    Play,
    Ready,
    Retimed,
    Seen,
    Streamed,
    TimeAnswers,
    Wire,
)
from bridge.ftdi.streamer.pace_watch import corrected
from bridge.ftdi.streamer.pacer import Pacer
from bridge.ftdi.streamer.port import MARKER, Port
from bridge.ftdi.streamer.priority import Priority
from bridge.ftdi.streamer.readback import Readback
from bridge.mpsse.bursts import CLOCK_ERROR
from bridge.mpsse.commands import EDGE_BYTES
from bridge.mpsse.compiler import Chunk
from bridge.mpsse.emitter import Probe
from bridge.time_limit import TimeLimit

_MAX_SILENCE_S = 1.0
_EDGES_AVERAGED_S = 0.2
_MIN_WAIT_S, _LONGEST_WAIT_S = 0.2e-3, 50e-3
# Waking is most of this process's cost. So unless somebody is changing things by hand, the queue
# may swing this far to each side of the lead, which takes several chunks at a time.
_RESTS_AFTER_S, _RESTING_SWING_S, _LONG_SWING_S = 2.0, 5.1e-3, 10e-3


class _Question(NamedTuple):
    """A read-back that has been sent."""

    probe: Probe
    position_s: float
    due_at: float
    matters: bool
    """Whether a gap just before its chunk would be an underrun."""
    is_first: bool
    """Whether it is the first of its chunk. Only that answer comes at once, and shows the pace."""


class StreamLoop:
    def __init__(
        self, wire: Wire, port: Port, request: Open, ready: Ready, priority: Priority
    ) -> None:
        now = steady_time()
        self._wire, self._port, self._priority = wire, port, priority
        self._chunks = ChunkSource(ready.timing, request.wiring, ready.uncertainty_ns)
        self._timing, self._edge_uncertainty_s = ready.timing, ready.uncertainty_ns / 1e9
        self._edges_per_s = 0.0
        self._timed: list[Answer] | None = None
        """The answers to report, if the app has asked for them."""
        self._is_interactive = request.lead_s <= SHORT_LEAD_S
        self._lead = Lead(request.lead_s, now)
        self._anomalies = Backlog()
        self._standing: frozenset[Topic] = frozenset()
        self._pacer = Pacer(now, self._anomalies.add)
        self._readback = Readback(request.wiring, self._anomalies.add)
        self._unanswered: deque[_Question] = deque()
        self._low_water_s = 0.0
        """How far the queue may fall before it is refilled."""
        self._silence = TimeLimit(_MAX_SILENCE_S)
        self._forget_at_s, self._resent_at_s = math.inf, 0.0
        self._gap_matters = self._keep = False

    def run(self, backlog: list[Message]) -> None:
        try:
            self._take(backlog)
            while not self._wire.ended:
                if self._spare_s() <= 0:
                    self._fill()
                self._listen()
                self._correct_drift()
                self._resend_split_bursts()
                self._take(self._wire.receive())
        finally:
            try:
                self._finish()
            finally:
                self._report_streamed()
                self._report_anomalies()

    def _take(self, messages: list[Message]) -> None:
        for message in messages:
            match message:
                case Play(order, number):
                    self._chunks.take(order, number)
                case Acknowledge():
                    self._forget_at_s = self._pacer.sent_s
                case TimeAnswers():
                    self._timed = []
                case Keep():
                    self._keep = True

    def _spare_s(self) -> float:
        return self._pacer.queued_s(steady_time()) - self._low_water_s

    def _swing_s(self) -> float:
        if not self._is_interactive:
            return _LONG_SWING_S
        position = self._chunks.position
        is_resting = position.idle and position.now - position.last_step_at > _RESTS_AFTER_S
        return _RESTING_SWING_S if is_resting else 0

    def _fill(self) -> None:
        pacer, lead, swing_s = self._pacer, self._lead, self._swing_s()
        low_s = max(lead.seconds - swing_s, MIN_LEAD_S)
        # Bounded, so that a host too slow to keep up still listens to the app.
        until, late_s = steady_time() + _LONGEST_WAIT_S / 2, 0.0
        while (now := steady_time()) < until and pacer.queued_s(now) <= low_s + 2 * swing_s:
            chunk = self._chunks.next_chunk()
            late_s = max(late_s, -self._spare_s()) if pacer.sent_s else 0
            self._send(chunk)
        self._low_water_s = min(low_s, pacer.queued_s(now))
        self._priority.review(now)
        lead.note(now, late_s, self._priority.is_real_time)
        if not self._wire.is_backed_up:
            self._report_anomalies()
            self._report_streamed()

    def _send(self, chunk: Chunk) -> None:
        data, length_s, start_s = chunk.data, chunk.length_ns / 1e9, self._pacer.sent_s
        self._port.write(data, chunk.cuts)
        now, matters = steady_time(), self._gap_matters
        edges = len(data) / EDGE_BYTES
        self._edges_per_s += (edges - self._edges_per_s * length_s) / _EDGES_AVERAGED_S
        self._pacer.sent(now, length_s, matters, edges * self._edge_uncertainty_s)
        starts_at = now + self._pacer.queued_s(now) - length_s
        for index, probe in enumerate(chunk.probes):
            at_s = probe.at_ns / 1e9
            question = _Question(probe, start_s + at_s, starts_at + at_s, matters, index == 0)
            self._unanswered.append(question)
        self._gap_matters = chunk.ends_in_pwm or not self._chunks.position.idle

    def _listen(self) -> None:
        """Waits until it is time for another chunk, or until an answer that is worth timing."""
        wait_s = min(max(self._spare_s(), _MIN_WAIT_S), _LONGEST_WAIT_S)
        if awaited := self._timed is not None or self._pacer.wants_answers(steady_time()):
            replies = self._port.read(wait_s)
        else:
            time.sleep(wait_s)
            replies = self._port.read(0)
        now = steady_time()
        self._pacer.taken(self._port.unfinished)
        self._hear(replies, now, awaited)
        if replies or not self._unanswered or self._unanswered[0].due_at >= now:
            self._silence = TimeLimit(_MAX_SILENCE_S)
        elif self._silence.has_passed():
            raise AdapterError("the adapter has stopped answering")

    def _hear(self, replies: bytes, now: float, awaited: bool) -> None:
        question, has_first = None, False
        for reply in replies[: len(self._unanswered)]:
            question = self._unanswered.popleft()
            has_first |= question.is_first
            if question.position_s >= self._forget_at_s:
                self._forget_at_s = math.inf
                self._readback.forget()
            self._readback.check(question.probe, reply, min(question.due_at, now))
        if question is not None:
            self._pacer.heard(now, question.position_s, question.matters, awaited, has_first)
            if has_first and self._timed is not None:
                self._timed.append(Answer(question.position_s, now - question.position_s))

    def _correct_drift(self) -> None:
        drift, self._pacer.drift = self._pacer.drift, 0
        if drift:
            self._timing = corrected(
                self._timing, drift, self._edges_per_s, self._edge_uncertainty_s
            )
            self._chunks.retime(self._timing)
            self._wire.send(Retimed(self._timing, drift))
        if abs(drift) > CLOCK_ERROR:  # which is more than the pulses have as a margin
            self._anomalies.add(Anomaly(Symptom.WRONG_PACE, steady_time(), drift=drift))

    def _resend_split_bursts(self) -> None:
        """Only a gap that the link makes can fall inside a chunk, and so inside a burst."""
        gaps, self._pacer.link_gaps = self._pacer.link_gaps, []
        if new_gaps := [start_s for start_s, end_s in gaps if end_s >= self._resent_at_s]:
            self._chunks.resend_bursts(since_s=new_gaps[0])
            self._resent_at_s = self._pacer.sent_s

    def _finish(self) -> None:
        """Returns once the adapter has played everything, and its last answer has been checked."""
        if not self._keep:
            for chunk in self._chunks.stop():
                self._send(chunk)
        self._port.write(MARKER)
        for replies in self._port.answers(len(self._unanswered) + 1):
            self._hear(replies, steady_time(), awaited=True)
        self._pacer.finish()

    def _report_streamed(self) -> None:
        now = steady_time()
        runs_dry_at = as_monotonic(now + self._pacer.queued_s(now))
        checked_s = self._unanswered[0].position_s if self._unanswered else self._pacer.sent_s
        digest, timed = self._chunks.digest(), tuple(self._timed or ())
        self._wire.send(Streamed(digest, runs_dry_at, self._lead.seconds, checked_s, timed))
        if self._timed:
            self._timed.clear()

    def _report_anomalies(self) -> None:
        anomalies, standing = self._anomalies.take_all(), self._readback.standing
        if anomalies or standing != self._standing:
            anomalies = [each._replace(at=as_monotonic(each.at)) for each in anomalies]
            self._wire.send(Seen(anomalies, standing))
            self._standing = standing
