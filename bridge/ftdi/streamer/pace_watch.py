"""Notices an adapter that runs slower or faster than its calibration says.

A slow adapter makes its answers later and later, and so do gaps on the link. So the underruns
that were found from late answers are only *suspects*. They wait here until the cause is known.
"""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from bridge.ftdi.anomalies import Anomaly
from bridge.ftdi.drift import CRYSTALS, Answer, Drift, drift_of, steps_s
from bridge.mpsse.commands import Timing

_SPANS = ((0.4, 0.1), (1.6, 0.4), (6.4, 3.2))
"""How many seconds are compared, and how often. A longer span shows a smaller difference.

They are the host's seconds, so that a very slow adapter does not delay its own correction.
"""
_MIN_LOSS_S = 1e-3
"""A smaller loss of time could be a few short gaps."""
_SUSPECT_WAITS_S = 2.2
"""A suspect that no drift has explained in this time is reported as an underrun."""
_CATCH_UP_S = 0.2
_MAX_SLACK_S = 2e-3
"""The pacer sees a slow adapter as gaps. Each is at most this, plus the loss in `_CATCH_UP_S`."""
_MAX_EDGE_ERRORS = 3
"""How many times its uncertainty the cost of an edge may be wrong."""


class _Suspect(NamedTuple):
    position_s: float
    underrun: Anomaly


class PaceWatch:
    def __init__(self, on_underrun: Callable[[Anomaly], None]) -> None:
        self.is_unsure = False
        """Whether the latest answers hint at a drift, so that every answer is worth timing."""
        self._on_underrun = on_underrun
        self._answers: list[Answer] = []
        self._suspects: deque[_Suspect] = deque()
        self._due_at: list[float] = []
        self._corrected_at_s = -math.inf
        self._explained_gap_s = 0.0

    def suspect(self, position_s: float, underrun: Anomaly) -> None:
        is_before_correction = position_s < self._corrected_at_s + _CATCH_UP_S
        if not is_before_correction or underrun.gap_s > self._explained_gap_s:
            self._suspects.append(_Suspect(position_s, underrun))

    def hear(self, answer: Answer, sent_s: float) -> float:
        """Returns the drift that the caller must correct from `sent_s` on, or 0 for none."""
        self.report_until(answer.position_s - _SUSPECT_WAITS_S)
        if answer.position_s < self._corrected_at_s:
            return 0
        now = _heard_at(answer)
        if not self._answers:
            self._due_at = [now + span_s for span_s, _ in _SPANS]
        self._answers.append(answer)
        for index, (span_s, every_s) in enumerate(_SPANS):
            if now >= self._due_at[index]:
                self._due_at[index] = now + every_s
                if share := self._compare(now, span_s):
                    self._begin_again(share, sent_s)
                    return share
        return 0

    def report_until(self, position_s: float) -> None:
        while self._suspects and self._suspects[0].position_s < position_s:
            self._on_underrun(self._suspects.popleft().underrun)

    def _compare(self, now: float, span_s: float) -> float:
        first = bisect_left(self._answers, now - span_s, key=_heard_at)
        answers = self._answers[first:]
        start_s, drift = answers[-1].position_s - span_s, drift_of(answers)
        if span_s == _SPANS[-1][0]:
            del self._answers[:first]
        if span_s == _SPANS[0][0]:
            self.is_unsure = drift is None or _differs(drift)
        if drift is None:
            return 0
        if not drift.is_even:
            if sum(steps_s(answers, drift.share)) >= _MIN_LOSS_S:
                self.report_until(start_s)  # the link does make gaps
            return 0
        if not _differs(drift):
            self.report_until(start_s)  # the adapter has kept time since those gaps
            return 0
        return 0 if 0 < drift.share * span_s < _MIN_LOSS_S else drift.share

    def _begin_again(self, share: float, sent_s: float) -> None:
        self._corrected_at_s, self._answers = sent_s, []
        self._explained_gap_s = _MAX_SLACK_S + share * _CATCH_UP_S if share > 0 else 0
        suspects, self._suspects = self._suspects, deque()
        for suspect in suspects:
            self.suspect(*suspect)


def corrected(timing: Timing, drift: float, edges_per_s: float, uncertainty_s: float) -> Timing:
    """The timing that cancels a drift. `uncertainty_s` is the uncertainty of one edge's cost.

    In fast PWM a small error in each edge's cost is the likely cause. To blame the clock for it
    would make the next slow PWM wrong. But no error takes away more than half of an edge's cost.
    """
    edges_share = min(timing.set_ns) / 1e9 * edges_per_s
    if abs(drift) > _MAX_EDGE_ERRORS * uncertainty_s * edges_per_s or drift < -edges_share / 2:
        return timing.scaled(1 + drift)
    low_ns, high_ns = (ns + drift / edges_per_s * 1e9 for ns in timing.set_ns)
    return timing._replace(set_ns=(low_ns, high_ns))


def _heard_at(answer: Answer) -> float:
    return answer.epoch + answer.position_s


def _differs(drift: Drift) -> bool:
    return abs(drift.share) > drift.uncertainty + CRYSTALS
