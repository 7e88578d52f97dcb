"""What a sequencer is told, and what it tells. Times are in seconds of its waveform."""

from typing import NamedTuple

from protocol.waveform import Dimming, Program

Programs = tuple[tuple[str, Program], ...]
"""Each with its channel."""
CueId = tuple[int, int]
"""The number of a track, and the number of a cue on that track."""


class Now(NamedTuple):
    """Replaces what these channels are doing, as soon as their chips allow."""

    programs: Programs
    number: int = 0
    """`Taken` answers with the same number."""


class Cue(NamedTuple):
    """A change in a script. Its channels change together."""

    number: int
    after: float
    """The wait since the cue before."""
    programs: Programs
    version: int = 0


class Cues(NamedTuple):
    """A track's cues from number `first` on. They replace any of those that have not begun."""

    track: int
    first: int
    cues: tuple[Cue, ...]


class Run(NamedTuple):
    """Starts a track, or resumes it, with its next wait counting from this much later."""

    track: int
    shift: float


class Pause(NamedTuple):
    track: int


class Drop(NamedTuple):
    """Forgets a track's cues. One that has begun is finished."""

    track: int


class Move(NamedTuple):
    """A step reaches a pin."""

    at: float
    step: Dimming
    cue: CueId | None = None
    """The cue that the step belongs to. None for a step of a `Now`."""


class Taken(NamedTuple):
    """Answers a `Now`."""

    number: int
    at: float


class Begun(NamedTuple):
    """A cue can no longer be taken back."""

    track: int
    number: int
    version: int
    at: float
    """When the light changes."""
    ends: float
    """What the next wait counts from."""
    held: float
    """By how much a chip's hold made it later than its wait said."""
    held_by: str
    late: float
    """By how much the host did."""


class Rested(NamedTuple):
    """A channel's last edge, or the first of its new PWM."""

    channel: str
    at: float


class Dropped(NamedTuple):
    track: int


Mark = Taken | Begun | Rested | Dropped
