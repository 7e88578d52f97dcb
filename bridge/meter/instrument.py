"""One multimeter: its setup, its window and its samples. Runs and `doctor` both use it."""

import math
import re
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import NamedTuple

from bridge.meter import answers
from bridge.meter.sample import UNKNOWN_WINDOW, Sample, Window
from bridge.meter.scpi import Client, Rejected
from bridge.meter.transport import Transport
from protocol.board.meter_keys import MeterSpec
from protocol.errors import quote

_MAINS_HZ = (60, 50)
_PLAUSIBLE_CYCLES = (1e-4, 1000)
_CLOCK_MARGIN = 0.9
"""An answer that comes sooner than this fraction of the window cannot be a new measurement."""


class Input(NamedTuple):
    """What one channel asks of the instrument."""

    meter: MeterSpec
    setup: tuple[str, ...]


class Instrument:
    """What is known of it outlasts a connection. `connected` comes before the other methods."""

    def __init__(self, inputs: list[Input], is_closing: Callable[[], bool] = lambda: False) -> None:
        self._inputs, self._is_closing = inputs, is_closing
        self._windows: dict[MeterSpec, Window | None] = {}
        self._quickest_s: dict[MeterSpec, float] = {}
        self._client: Client

    @contextmanager
    def connected(self) -> Iterator[None]:
        """Locks and opens the meter. At the end, the meter goes back to its front panel."""
        queries = [each.meter.query for each in self._inputs]
        if len(set(queries)) < len(queries):
            raise Rejected("has the same query for two channels; give each its own `query`")
        with closing(Transport(self._inputs[0].meter, self._is_closing)) as transport:
            self._client = Client(transport)
            try:
                yield
            finally:
                self._client.release()

    def identify(self) -> str:
        """Returns the answer to `*IDN?`."""
        self._client.start()
        return self._client.identity

    def set_up(self, is_allowed: Callable[[], bool] = lambda: True) -> bool:
        """False if it was not allowed to finish. Raises if the meter did not accept the setup."""
        if not is_allowed():
            return False
        self._client.clear_errors()
        for setup in dict.fromkeys(each.setup for each in self._inputs):
            for command in setup:
                if not is_allowed():
                    return False
                self._client.send_checked(command)
        if len(self._inputs) == 1:  # a scanner has a function for each input
            self._check_function(self._inputs[0].meter)
        self._windows = {each.meter: self._find_window(each) for each in self._inputs}
        self._quickest_s.clear()
        return True

    def sample(self, meter: MeterSpec) -> Sample:
        """The current in one string, with the sign that the leads give it."""
        self._client.expect_silence(meter.query)
        began = time.monotonic()
        answer = self._client.ask(meter.query, "query")
        ended = time.monotonic()
        current_a = answers.parse_reading(answer, meter) / meter.per_ampere
        quickest_s = min(self._quickest_s.get(meter, math.inf), ended - began)
        self._quickest_s[meter] = quickest_s
        window = self._windows.get(meter) or _bounded_by(quickest_s)
        if ended - began < _CLOCK_MARGIN * window.min_s:
            # The meter sent its last finished measurement, which ended up to one window ago.
            began -= 2 * window.max_s
        return Sample(began, ended, current_a, window=window)

    def rest_s(self, meter: MeterSpec) -> float:
        """How long to wait before the next query, so that it gets another measurement."""
        window, quickest_s = self._windows.get(meter), self._quickest_s.get(meter, math.inf)
        return window.max_s if window and quickest_s < _CLOCK_MARGIN * window.min_s else 0

    def _check_function(self, meter: MeterSpec) -> None:
        """This finds a setup that was ignored, on a meter with no error queue too."""
        if re.search("VOLT|CURR|@", meter.query, re.I):  # the query chooses what is measured
            return
        answer = self._client.probe("FUNC?") or ""
        if answers.function(answer) not in (None, meter.function):
            raise Rejected(
                f"answers 'FUNC?' with {quote(answer)} after its setup, where {meter.function} "
                "is needed; check `setup` and `shunt`"
            )

    def _find_window(self, wanted: Input) -> Window | None:
        meter = wanted.meter
        if meter.window_s:
            return Window(meter.window_s, meter.window_s, "from the board file")
        if re.match(r":?MEAS\w*:", meter.query, re.I):  # each such query sets the window again
            return None
        if any("APER" in command.upper() for command in wanted.setup):
            window_s = answers.number(self._client.probe(f"{meter.function}:APER?") or "")
            if window_s and 0 < window_s < meter.timeout_s:
                return Window(window_s, window_s, "the meter's aperture")
        cycles = answers.number(self._client.probe(f"{meter.function}:NPLC?") or "")
        minimum, maximum = _PLAUSIBLE_CYCLES
        if cycles is None or not minimum <= cycles <= maximum:
            return None
        min_s, max_s = (cycles / hertz for hertz in _MAINS_HZ)
        return Window(min_s, max_s, f"the meter says NPLC {cycles:g}, at 60 or 50 Hz mains")


def _bounded_by(reading_s: float) -> Window:
    """A slow answer does not prove a long window, because the link may be what is slow."""
    basis = "assumed from the time of one reading; give `window` if you know it"
    return Window(min(UNKNOWN_WINDOW.min_s, reading_s), reading_s, basis, is_assumed=True)
