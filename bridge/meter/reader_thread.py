"""A thread for one instrument. It connects, sets the instrument up, and keeps taking samples."""

import itertools
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from enum import Enum, auto

from bridge.faults import MeterError
from bridge.meter.gaps import Gaps
from bridge.meter.instrument import Input, Instrument
from bridge.meter.sample import Sample
from bridge.meter.scpi import Rejected
from bridge.meter.transport import LAST_ANSWER_S, Outage
from bridge.time_limit import TimeLimit
from protocol.board.meter_keys import MeterSpec

_PAUSE_S = 0.01
_RETRY_S = 0.5
_RETRY_REJECTED_S = 5.0
"""Longer, because many meters beep at each command that they reject."""
_GOLDEN_RATIO = (5**0.5 - 1) / 2
_ANSWERS_KEPT = 500
_OPENING_MARGIN_S = 4.0
"""Some calls, such as looking up a host's name, ignore the timeout. They get this much more."""
RELEASE_S = 2 * LAST_ANSWER_S
"""How long a closing bench waits for its meters to go back to their front panels."""

NOT_SET_UP = "has not been set up, which is done only while the LEDs are off"


class _Setup(Enum):
    NEEDED = auto()
    """At the start, and after the meter has rejected its setup. No sample is taken."""
    DONE = auto()
    MAYBE_LOST = auto()
    """After an outage, in which the meter may have restarted. Each sample says so."""


class SampleQueue:
    """All that a channel shares with the thread."""

    def __init__(self, meter: MeterSpec, setup: tuple[str, ...]) -> None:
        self.meter, self.setup = meter, setup
        self.is_dark = True
        """Whether the LEDs are off, so that the thread may send the setup."""
        self.chop_hz: float | None = None
        """The PWM frequency, if the PWM chops the current."""
        self.opening_limit: TimeLimit | None = None
        """Set while the thread is in the one call that may hang."""
        self.identity: str | None = None
        """The meter's answer to `*IDN?`, once it has given one."""
        self.answers: deque[Sample | MeterError] = deque(maxlen=_ANSWERS_KEPT)
        """Each is a sample, or the reason why there is none."""
        self.gaps = Gaps(meter.timeout_s)

    def collect(self) -> Iterator[Sample | MeterError]:
        """Takes the answers out, without blocking. A thread that hangs gives a reason too."""
        now, limit = time.monotonic(), self.opening_limit
        if limit and limit.has_passed():
            self.answers.append(Outage("cannot be reached in time; check `resource`"))
        while self.answers:
            answer = self.answers.popleft()
            self.gaps.note(answer, now)
            yield answer


class Reader:
    def __init__(self, queues: list[SampleQueue], after: list["Reader"]) -> None:
        """`after` are closed readers. The thread first waits until they release the instrument."""
        self.resource = queues[0].meter.resource
        self._queues = queues
        self._setup = _Setup.NEEDED
        self._is_closed = False
        inputs = [Input(queue.meter, queue.setup) for queue in queues]
        self._instrument = Instrument(inputs, lambda: self._is_closed)
        earlier = [reader._thread for reader in after if reader.resource == self.resource]
        self._thread: threading.Thread = threading.Thread(
            target=self._run, args=[earlier], daemon=True
        )
        self._thread.start()

    def close(self) -> None:
        """Does not wait. Safe in a signal handler."""
        self._is_closed = True

    def join(self, deadline: float) -> None:
        """Waits until a closed reader has released its meter, or until `deadline`."""
        self._thread.join(max(0, deadline - time.monotonic()))

    def _run(self, earlier: list[threading.Thread]) -> None:
        for thread in earlier:
            thread.join()
        while not self._is_closed:
            self._note_opening(True)
            with ExitStack() as connection:
                try:
                    connection.enter_context(self._instrument.connected())
                    self._note_opening(False)
                    identity = self._instrument.identify()
                    for queue in self._queues:
                        queue.identity = identity
                    self._take_samples()
                except MeterError as error:
                    # An open meter stays locked during the wait, so that nobody else takes it.
                    self._note_opening(False)
                    self._report_and_wait(error)

    def _take_samples(self) -> None:
        for count in itertools.count():
            for queue in self._queues:
                self._pause(queue, count)
                if self._setup is not _Setup.DONE and self._instrument.set_up(self._may_set_up):
                    self._setup = _Setup.DONE
                if self._is_closed:
                    return
                if self._setup is _Setup.NEEDED:
                    queue.answers.append(MeterError(NOT_SET_UP))
                else:
                    sample = self._instrument.sample(queue.meter)
                    queue.answers.append(sample._replace(is_set_up=self._setup is _Setup.DONE))

    def _may_set_up(self) -> bool:
        """Only while the LEDs are off: a meter in series may open the string as it switches."""
        return not self._is_closed and all(queue.is_dark for queue in self._queues)

    def _pause(self, queue: SampleQueue, count: int) -> None:
        """Waits so that each sample starts at another phase of the PWM period.

        Steps of the golden ratio spread any number of samples evenly over the period. Their mean
        is then the mean current, even if the meter's window beats with the PWM.
        """
        self._sleep(max(_PAUSE_S, self._instrument.rest_s(queue.meter)))
        if chop_hz := queue.chop_hz:
            time.sleep((count * _GOLDEN_RATIO - time.monotonic() * chop_hz) % 1 / chop_hz)

    def _report_and_wait(self, error: MeterError) -> None:
        if isinstance(error, Rejected):
            self._setup = _Setup.NEEDED
        elif isinstance(error, Outage) and self._setup is _Setup.DONE:
            self._setup = _Setup.MAYBE_LOST
        for queue in self._queues:
            queue.answers.append(error)
        self._sleep(_RETRY_REJECTED_S if isinstance(error, Rejected) else _RETRY_S)

    def _note_opening(self, is_opening: bool) -> None:
        for queue in self._queues:
            limit_s = queue.meter.timeout_s + _OPENING_MARGIN_S
            queue.opening_limit = TimeLimit(limit_s) if is_opening else None

    def _sleep(self, time_s: float) -> None:
        """Ends early when the reader is closed. An Event's lock is not safe in a signal handler."""
        deadline = time.monotonic() + time_s
        while not self._is_closed and (left_s := deadline - time.monotonic()) > 0:
            time.sleep(min(left_s, 5 * _PAUSE_S))
