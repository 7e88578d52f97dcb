"""A thread for one instrument. It connects, sets the instrument up, and keeps taking samples."""

import itertools
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing

from bridge.faults import MeterError
from bridge.meter.reading import Sample
from bridge.meter.scpi import TIMEOUT_S, Connection
from protocol.board.meter_keys import MeterSpec

_PAUSE_S = 0.01
_RETRY_S = 0.5
_GOLDEN_RATIO = (5**0.5 - 1) / 2
_ANSWERS_KEPT = 500
_HUNG_S = 3 * TIMEOUT_S
"""Some calls, such as looking up a host's name, ignore the timeout."""
_LONGEST_POLL_S = 0.5
"""A longer gap between two polls means that this process was stopped, which is not silence."""

NOT_SET_UP = "has not been set up, which is done only while the LEDs are off"


class SampleQueue:
    """All that a channel shares with the thread."""

    def __init__(self, meter: MeterSpec, setup: tuple[str, ...]) -> None:
        self.meter, self.setup = meter, setup
        self.is_dark = True
        """Whether the LEDs are off, so that the thread may send the setup."""
        self.chop_hz: float | None = None
        """The PWM frequency, if the PWM chops the current."""
        self.identity: str | None = None
        """The meter's answer to `*IDN?`, once it has given one."""
        self.answers: deque[Sample | str] = deque(maxlen=_ANSWERS_KEPT)
        """Each is a sample, or the reason why there is none."""
        self._polled_at, self._silent_s = time.monotonic(), 0.0

    def collect(self) -> Iterator[Sample | str]:
        """Takes the answers out, without blocking. A thread that hangs gives a reason too."""
        now = time.monotonic()
        self._silent_s += min(now - self._polled_at, _LONGEST_POLL_S)
        self._polled_at = now
        while self.answers:
            self._silent_s = 0
            yield self.answers.popleft()
        if self._silent_s > _HUNG_S:
            yield "does not answer"


class Reader:
    def __init__(self, queues: list[SampleQueue], after: list["Reader"]) -> None:
        """`after` are closed readers. The thread first waits until they release the instrument."""
        self.resource = queues[0].meter.resource
        self._queues = queues
        self._was_ever_set_up = self._closed = False
        self._needs_setup = True
        earlier = [reader._thread for reader in after if reader.resource == self.resource]
        self._thread: threading.Thread = threading.Thread(
            target=self._run, args=[earlier], daemon=True
        )
        self._thread.start()

    def close(self) -> None:
        """Does not wait. Safe in a signal handler."""
        self._closed = True

    def _run(self, earlier: list[threading.Thread]) -> None:
        for thread in earlier:
            thread.join()
        while not self._closed:
            try:
                with closing(self._connect()) as connection:
                    for queue in self._queues:
                        queue.identity = connection.identity
                    self._take_samples(connection)
            except MeterError as error:
                self._report(str(error))
                time.sleep(_RETRY_S)

    def _connect(self) -> Connection:
        try:
            return Connection(self._queues[0].meter)
        except MeterError:
            self._needs_setup = True  # the meter may have lost power, and its settings
            raise

    def _take_samples(self, connection: Connection) -> None:
        for count in itertools.count():
            for queue in self._queues:
                self._pause(queue.chop_hz, count)
                if self._closed:
                    return
                if self._needs_setup:
                    self._set_up(connection)
                if sum(each.meter.query == queue.meter.query for each in self._queues) > 1:
                    queue.answers.append(
                        "has the same query for two channels, so it reads only one"
                    )
                elif self._was_ever_set_up:
                    began = time.monotonic()
                    current_a = connection.sample(queue.meter)
                    queue.answers.append(
                        Sample(began, time.monotonic(), current_a, not self._needs_setup)
                    )
                else:
                    queue.answers.append(NOT_SET_UP)

    def _set_up(self, connection: Connection) -> None:
        """Only while the LEDs are off: a meter in series may open the string as it switches."""
        for command in itertools.chain(*dict.fromkeys(queue.setup for queue in self._queues)):
            if not all(queue.is_dark for queue in self._queues):
                return
            connection.send(command)
        self._was_ever_set_up, self._needs_setup = True, False

    def _pause(self, chop_hz: float | None, count: int) -> None:
        """Waits so that each sample starts at another phase of the PWM period.

        Steps of the golden ratio spread any number of samples evenly over the period. Their mean
        is then the mean current, even if the meter's window beats with the PWM.
        """
        time.sleep(_PAUSE_S)
        if chop_hz:
            time.sleep((count * _GOLDEN_RATIO - time.monotonic() * chop_hz) % 1 / chop_hz)

    def _report(self, trouble: str) -> None:
        for queue in self._queues:
            queue.answers.append(trouble)
