"""Finds which of this user's benches is using a busy port."""

from collections.abc import Iterator
from contextlib import contextmanager

from bridge.faults import AdapterError
from bridge.ftdi.adapters import Busy
from ledbench.remote.registry import Running, running


def bench_using(busy: Busy) -> Running | None:
    url = busy.adapter.url(busy.port)
    return next((bench for bench in running() if bench.info.url == url), None)


@contextmanager
def naming_busy_bench() -> Iterator[None]:
    try:
        yield
    except Busy as busy:
        if (other := bench_using(busy)) is None:
            raise
        info = other.info
        raise AdapterError(
            f"the {busy.adapter.name} is busy: process {info.pid} ({info.command}) has it. "
            "To watch it, run `watch ledbench status`. "
            "To use it, give --attach to `set` or `run`, or call ledbench.attach()"
        ) from None
