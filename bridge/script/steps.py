"""The steps of a script: the bench's actions, and those that only a script has."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from bridge.actions import Action, Fade


@dataclass(frozen=True)
class Press:
    keys: tuple[tuple[str, int], ...]
    """Each key, with the number of times that it is pressed."""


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
    rounds: tuple[int, ...] = ()
    """During a run, the round of each enclosing repeat, outermost first. Rounds start at 1."""
    round_counts: tuple[int, ...] = ()
    """How many rounds each of those repeats has."""

    @property
    def round_text(self) -> str:
        return f", round {'.'.join(map(str, self.rounds))}" if self.rounds else ""


def unroll(
    lines: tuple[Line, ...], rounds: tuple[int, ...] = (), counts: tuple[int, ...] = ()
) -> Iterator[tuple[Line, Step]]:
    """The steps in the order that they run, one at a time."""
    for line in lines:
        if isinstance(line.step, Repeat):
            for number in range(1, line.step.times + 1):
                yield from unroll(line.step.body, (*rounds, number), (*counts, line.step.times))
        else:
            yield line._replace(rounds=rounds, round_counts=counts), line.step


def written_steps(lines: tuple[Line, ...]) -> Iterator[Step]:
    """Each step once, however often it is repeated."""
    for line in lines:
        if isinstance(line.step, Repeat):
            yield from written_steps(line.step.body)
        else:
            yield line.step


def needs_app(lines: tuple[Line, ...]) -> bool:
    return any(isinstance(step, Press | Screenshot) for step in written_steps(lines))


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
