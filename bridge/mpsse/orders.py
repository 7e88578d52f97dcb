"""What a sequencer is told, and what it tells. Times are in seconds of its waveform."""

from typing import NamedTuple

from protocol.waveform import Dimming, Program

Programs = tuple[tuple[str, Program], ...]
"""Each with its channel."""


class Now(NamedTuple):
    """Replaces what these channels are doing, as soon as their chips allow."""

    programs: Programs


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


class Taken(NamedTuple):
    """Answers a `Now`."""

    at: float


class Begun(NamedTuple):
    """A cue can no longer be taken back."""

    track: int
    number: int
    version: int
    at: float
    """When the light changes."""
    lead_ins: tuple[tuple[str, float], ...]
    """The channels whose pins move before that, and from when."""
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
