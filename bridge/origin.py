"""Where an action came from."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal, NamedTuple

_NAMES = {
    "key": "a key",
    "script": "a script",
    "command": "the command",
    "api": "the Python API",
    "shell": "another shell",
}


@dataclass(frozen=True, eq=False)
class Actor:
    """Whoever acts on the bench. Two requests of the same kind are two actors."""

    kind: Literal["key", "script", "command", "api", "shell"]

    def __str__(self) -> str:
        return _NAMES[self.kind]


class Origin(NamedTuple):
    actor: Actor
    place: str | None = None
    """The line, such as `drill.led:3`, if the actor plays a script."""


_caller: ContextVar[Actor | None] = ContextVar("caller", default=None)


def caller() -> Actor | None:
    """The actor that the running task works for, if it has named one."""
    return _caller.get()


@contextmanager
def acting_for(actor: Actor) -> Iterator[None]:
    """Applies to the running task alone, so requests that overlap are not confused."""
    token = _caller.set(actor)
    try:
        yield
    finally:
        _caller.reset(token)
