"""A rising list of times that is too long to keep in memory."""

from collections.abc import Iterator
from functools import lru_cache
from io import SEEK_END
from itertools import pairwise
from typing import BinaryIO

import numpy as np

from protocol.capture.base import Floats, Indices

PAGE = 4096
_PAGES_CACHED = 8


class Times:
    """Full pages go to a scratch file, which several lists can share.

    The time before the first index is minus infinity, and the time after the last is infinity.
    """

    def __init__(self, scratch: BinaryIO) -> None:
        self._scratch = scratch
        self._positions: list[int] = []
        self._page_ends = self._tail = np.empty(0)
        self._stored_page = lru_cache(_PAGES_CACHED)(self._read_page)

    def __len__(self) -> int:
        return len(self._positions) * PAGE + len(self._tail)

    def extend(self, times: Floats) -> None:
        times = np.concatenate((self._tail, times))
        stored = len(times) - len(times) % PAGE
        position = self._scratch.seek(0, SEEK_END)
        self._scratch.write(times[:stored].tobytes())
        self._positions += range(position, self._scratch.tell(), PAGE * times.itemsize)
        self._page_ends = np.append(self._page_ends, times[PAGE - 1 : stored : PAGE])
        self._tail = times[stored:].copy()

    def at(self, index: int) -> float:
        if not 0 <= index < len(self):
            return -np.inf if index < 0 else np.inf
        return float(self._page(index // PAGE)[index % PAGE])

    def between(self, first: int, end: int) -> Floats:
        """The times from one index up to another, as far as they exist."""
        return self.take(np.arange(max(first, 0), min(end, len(self))))

    def pages(self, first: int = 0, overlap: int = 0) -> Iterator[Floats]:
        """Yields the times in pages. Each page also has the first `overlap` times of the next."""
        for index in range(first, len(self), PAGE):
            yield self.between(index, index + PAGE + overlap)

    def take(self, indices: Indices) -> Floats:
        """The time at each index. This is quick if the indices are nearly in order."""
        times = np.where(indices < 0, -np.inf, np.inf)
        for number, part in _equal_runs(np.where(indices < len(self), indices // PAGE, -1)):
            if number >= 0:
                times[part] = self._page(number)[indices[part] - number * PAGE]
        return times

    def index(self, time: float) -> int:
        return int(self.search(np.array([time]))[0])

    def search(self, times: Floats) -> Indices:
        """For each time, the index of the first time in the list that is later."""
        indices = np.empty(len(times), np.intp)
        for number, part in _equal_runs(self._page_ends.searchsorted(times, "right")):
            indices[part] = number * PAGE + self._page(number).searchsorted(times[part], "right")
        return indices

    def _page(self, number: int) -> Floats:
        return self._stored_page(number) if number < len(self._positions) else self._tail

    def _read_page(self, number: int) -> Floats:
        self._scratch.seek(self._positions[number])
        return np.frombuffer(self._scratch.read(PAGE * self._tail.itemsize))


def _equal_runs(numbers: Indices) -> Iterator[tuple[int, slice]]:
    if len(numbers):
        changes = np.flatnonzero(numbers[1:] != numbers[:-1]) + 1
        for first, end in pairwise([0, *changes.tolist(), len(numbers)]):
            yield int(numbers[first]), slice(first, end)
