"""A thread that looks after one instrument: it connects, sets it up, and samples without end."""

import itertools
import threading
import time
from collections import deque
from contextlib import closing
from dataclasses import dataclass, field

from bridge.faults import MeterError
from bridge.meter.reading import Sample
from bridge.meter.scpi import Connection
from protocol.board.meter_keys import MeterSpec

_PAUSE_S = 0.01
_RETRY_S = 0.5
_GOLDEN = (5**0.5 - 1) / 2
_NEWS_KEPT = 500

NOT_SET_UP = "has not been set up, which is done only while the LEDs are off"


@dataclass
class SampleQueue:
    """All that a channel shares with the thread."""

    meter: MeterSpec
    setup: tuple[str, ...]
    is_dark: bool = True
    chop_hz: float | None = None
    """Of PWM that chops the current."""
    news: deque[Sample | str] = field(default_factory=lambda: deque(maxlen=_NEWS_KEPT))
    """Samples, and the reasons for there being none."""


class Reader:
    def __init__(self, sample_queues: list[SampleQueue], after: list["Reader"]) -> None:
        """`after` are closed readers, which must first let go of the instrument."""
        self.resource = sample_queues[0].meter.resource
        self._sample_queues = sample_queues
        self._is_set_up = self._closed = False
        self._owes_setup = True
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
                    self._converse(connection)
            except MeterError as error:
                self._tell(str(error))
                time.sleep(_RETRY_S)

    def _connect(self) -> Connection:
        try:
            return Connection(self._sample_queues[0].meter)
        except MeterError:
            self._owes_setup = True  # it may come back from a power cut
            raise

    def _converse(self, connection: Connection) -> None:
        for count in itertools.count():
            for sample_queue in self._sample_queues:
                self._pause(sample_queue.chop_hz, count)
                if self._closed:
                    return
                if self._owes_setup:
                    self._set_up(connection)
                if (
                    sum(
                        each.meter.query == sample_queue.meter.query for each in self._sample_queues
                    )
                    > 1
                ):
                    sample_queue.news.append(
                        "has the same query for two channels, so it reads only one"
                    )
                elif self._is_set_up:
                    began = time.monotonic()
                    current_a = connection.sample(sample_queue.meter)
                    sample_queue.news.append(
                        Sample(began, time.monotonic(), current_a, not self._owes_setup)
                    )
                else:
                    sample_queue.news.append(NOT_SET_UP)

    def _set_up(self, connection: Connection) -> None:
        """A meter in series may open the string as it changes function or range."""
        for command in itertools.chain(
            *dict.fromkeys(sample_queue.setup for sample_queue in self._sample_queues)
        ):
            if not all(sample_queue.is_dark for sample_queue in self._sample_queues):
                return
            connection.send(command)
        self._is_set_up, self._owes_setup = True, False

    def _pause(self, chop_hz: float | None, count: int) -> None:
        """Steps through the PWM's period by the golden ratio, which spreads any run of samples
        evenly over it. Their mean is then the current's, however the meter's window beats."""
        time.sleep(_PAUSE_S)
        if chop_hz:
            time.sleep((count * _GOLDEN - time.monotonic() * chop_hz) % 1 / chop_hz)

    def _tell(self, trouble: str) -> None:
        for sample_queue in self._sample_queues:
            sample_queue.news.append(trouble)
