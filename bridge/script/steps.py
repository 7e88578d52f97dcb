"""The steps of a script. The app's keys and buttons act through the same ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, assert_never

from bridge.bench import Bench
from bridge.causes import Cause
from protocol.board import Board
from protocol.values import Assignment, spell

# ---- actions: steps that change the bench ----


@dataclass(frozen=True)
class Set:
    assignments: tuple[Assignment, ...]


@dataclass(frozen=True)
class Fade:
    assignments: tuple[Assignment, ...]
    seconds: float
    linear: bool


@dataclass(frozen=True)
class AllOff:
    pass


@dataclass(frozen=True)
class Inject:
    channel: str
    cause: Cause


@dataclass(frozen=True)
class Repair:
    channel: str


@dataclass(frozen=True)
class Recover:
    channel: str


Action = Set | Fade | AllOff | Inject | Repair | Recover


def perform(action: Action, bench: Bench) -> None:
    match action:
        case Set(assignments):
            bench.set(assignments)
        case Fade(assignments, seconds, linear):
            bench.fade(assignments, seconds, linear)
        case AllOff():
            bench.all_off()
        case Inject(channel, cause):
            bench.inject(channel, cause)
        case Repair(channel):
            bench.repair(channel)
        case Recover(channel):
            bench.recover(channel)
        case _:
            assert_never(action)


def source_of(action: Action, board: Board) -> str:
    """The line that parses back to this action."""
    match action:
        case Set(assignments):
            return f"set {spell(assignments, board)}"
        case Fade(assignments, seconds, linear):
            return f"fade {spell(assignments, board)} {seconds:.9g}s{' linear' * linear}"
        case AllOff():
            return "off"
        case Inject(channel, cause):
            return f"inject {channel} {cause}"
        case Repair(channel):
            return f"repair {channel}"
        case Recover(channel):
            return f"recover {channel}"
        case _:
            assert_never(action)


# ---- the rest ----


@dataclass(frozen=True)
class Press:
    keys: tuple[tuple[str, int], ...]
    """Each with the number of times that it is pressed."""


@dataclass(frozen=True)
class Wait:
    seconds: float


@dataclass(frozen=True)
class Expect:
    channel: str
    subject: str
    wanted: str | float
    tolerance: float = 0


@dataclass(frozen=True)
class Say:
    text: str


@dataclass(frozen=True)
class Screenshot:
    path: str


@dataclass(frozen=True)
class Repeat:
    times: int
    body: tuple["Line", ...]


Step = Action | Press | Wait | Expect | Say | Screenshot


class Line(NamedTuple):
    place: str
    number: int
    text: str
    step: Step | Repeat


def unroll(lines: tuple[Line, ...]) -> Iterator[tuple[Line, Step]]:
    """The steps in the order that they run, one at a time."""
    for line in lines:
        if isinstance(line.step, Repeat):
            for _ in range(line.step.times):
                yield from unroll(line.step.body)
        else:
            yield line, line.step


class Size(NamedTuple):
    steps: int = 0
    seconds: float = 0


def size_of(lines: tuple[Line, ...]) -> Size:
    """How much there is to run, counting each key as a step."""
    steps, seconds = 0, 0.0
    for line in lines:
        match line.step:
            case Repeat(times, body):
                inner = size_of(body)
                steps, seconds = steps + times * inner.steps, seconds + times * inner.seconds
            case Press(keys):
                steps += sum(times for _, times in keys)
            case Wait(seconds=takes) | Fade(seconds=takes):
                steps, seconds = steps + 1, seconds + takes
            case _:
                steps += 1
    return Size(steps, seconds)
