"""The times in which a meter that had worked gave no sample, and how long ledbench tries again."""

import math
from collections import deque
from dataclasses import dataclass

from bridge.faults import MeterError
from bridge.meter.sample import Sample
from bridge.meter.transport import Outage
from protocol.units import SECOND, show

MIN_RETRY_S = 10.0
_RETRY_TIMEOUTS = 5
_GAPS_KEPT = 10_000


@dataclass
class _Gap:
    began: float
    """When the last sample came."""
    cause: str
    retry_until: float
    ended: float = math.inf
    was_lit: bool = False


class Gaps:
    """Times are on `time.monotonic`."""

    def __init__(self, timeout_s: float) -> None:
        self.retry_s = max(MIN_RETRY_S, _RETRY_TIMEOUTS * timeout_s)
        self._sampled_at: float | None = None
        self._gaps: deque[_Gap] = deque(maxlen=_GAPS_KEPT)

    @property
    def _open(self) -> _Gap | None:
        return self._gaps[-1] if self._gaps and self._gaps[-1].ended == math.inf else None

    def note(self, answer: Sample | MeterError, now: float) -> None:
        if isinstance(answer, Sample):
            if self._open:
                self._open.ended = answer.ended
            self._sampled_at = answer.ended
        elif self._sampled_at is not None:
            if self._open is None:
                cause = str(answer).partition("; ")[0]
                self._gaps.append(_Gap(self._sampled_at, cause, now + self.retry_s))
            if not isinstance(answer, Outage):
                self.give_up()

    def note_lit(self) -> None:
        if self._open:
            self._open.was_lit = True

    def give_up(self) -> None:
        if self._open:
            self._open.retry_until = -math.inf

    def is_retrying(self, now: float) -> bool:
        """Whether the meter is out just now, and still has time to come back."""
        return self._open is not None and now < self._open.retry_until

    @property
    def misses_lit_time(self) -> bool:
        """Whether the meter is out just now, and the LEDs have been lit since it went."""
        return self._open is not None and self._open.was_lit

    def report(self, now: float, since: float = -math.inf) -> str | None:
        if not (gaps := [gap for gap in self._gaps if gap.ended > since]):
            return None
        total = show(sum(min(gap.ended, now) - gap.began for gap in gaps), SECOND)
        text = f"a gap of {total}" if len(gaps) == 1 else f"{len(gaps)} gaps, of {total} in all"
        return f"its readings have {text} (the meter {gaps[-1].cause})"
