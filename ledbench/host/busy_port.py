"""Which of this user's benches has a busy port."""

from collections.abc import Iterator
from contextlib import contextmanager

from bridge.faults import AdapterError
from bridge.ftdi.adapters import Busy
from ledbench.remote.registry import Running, running


def holder_of(busy: Busy) -> Running | None:
    url = busy.adapter.url(busy.port)
    return next((bench for bench in running() if bench.card.url == url), None)


@contextmanager
def naming_the_holder() -> Iterator[None]:
    try:
        yield
    except Busy as busy:
        if (holder := holder_of(busy)) is None:
            raise
        card = holder.card
        raise AdapterError(
            f"the {busy.adapter.name} is busy: process {card.pid} ({card.command}) has it. "
            "Use that bench with --attach on `set` or `run`, or with ledbench.attach()"
        ) from None
