"""Orders to a sequencer, and the milestones that it reports. Times are in seconds of waveform."""

from typing import NamedTuple

from protocol.waveform import Dimming, Program

Programs = tuple[tuple[str, Program], ...]
"""Pairs of a channel's name and its program."""
CueId = tuple[int, int]
"""The number of a track, and the number of a cue on that track."""


class Now(NamedTuple):
    """Replaces what these channels are doing, as soon as their chips allow."""

    programs: Programs


class Cue(NamedTuple):
    """A change in a script. Its channels change together."""

    number: int
    after: float
    """Seconds from the end of the previous cue."""
    programs: Programs
    version: int = 0


class Cues(NamedTuple):
    """A track's cues from number `first` on. They replace any of those that have not begun."""

    track: int
    first: int
    cues: tuple[Cue, ...]


class Run(NamedTuple):
    """Starts or resumes a track. The start of its next wait moves `shift` seconds later."""

    track: int
    shift: float


class Pause(NamedTuple):
    track: int


class Drop(NamedTuple):
    """Discards a track's cues. A cue that has begun is still completed."""

    track: int


class ForgetCount(NamedTuple):
    """A wrapping chip's level is not certain from `at` on. Its next burst follows a shutdown."""

    channel: str
    at: float


class Move(NamedTuple):
    """A step reaches a pin."""

    at: float
    step: Dimming
    cue: CueId | None = None
    """The cue that the step belongs to. None for a step of a `Now`."""


class Taken(NamedTuple):
    """Acknowledges the order that has this number."""

    number: int
    at: float


class Begun(NamedTuple):
    """A cue has begun, and can no longer be cancelled."""

    track: int
    number: int
    version: int
    at: float
    """When the light changes."""
    ends: float
    """The time from which the next wait counts."""
    held: float
    """Seconds by which a chip's hold delayed the cue."""
    held_by: str
    late: float
    """Seconds by which the cue was delayed because the host queued it too late."""


class Rested(NamedTuple):
    """A channel's change is complete: at its last edge, or at the first edge of its new PWM."""

    channel: str
    at: float


class Dropped(NamedTuple):
    track: int


class Recounted(NamedTuple):
    """A wrapping chip is shut down and counted again, because of a gap in USB."""

    channel: str


Milestone = Taken | Begun | Rested | Dropped | Recounted
