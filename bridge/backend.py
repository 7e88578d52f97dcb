"""What the bench needs of whatever drives the pins."""

from collections import deque
from typing import Literal, NamedTuple, Protocol

from bridge.faults import Fault
from bridge.link import Link
from bridge.mpsse.commands import Timing
from bridge.mpsse.sequencer import ChunkInfo, Order
from bridge.sim.twin import Twin
from protocol.board.board_file import Board

WORK_SLICE_S = 15e-3
"""How long one poll may compute, so that keys stay responsive when the twin falls behind."""


class NewStream(NamedTuple):
    """The times of later chunks count from here."""


class AllLow(NamedTuple):
    """Every output is low from here on, because the adapter was opened or closed."""

    timing: Timing


Sent = ChunkInfo | NewStream | AllLow


class Backend(Protocol):
    kind: Literal["sim", "ftdi"]
    title: str
    """Which adapter it is, or why there is none."""
    url: str | None
    """None for the simulator."""
    port: str
    link: Link
    twin: Twin
    """Anybody may look at the twin, but only the timeline moves it."""
    sent: deque[Sent]
    """What has been sent to the pins, in order. The timeline takes it from here."""
    lead_s: float
    """How much of the stream is queued ahead of the pins."""
    checked_s: float
    """How far the stream has been read back, so that `faults` has all that was wrong there.

    It is infinite when no more answers are to come.
    """
    virtual_time: bool
    """Whether time passes only through `pass_time`."""
    trouble: str | None
    """Why nothing can be driven just now."""

    @property
    def played_s(self) -> float:
        """How far the pins have come, since the start of the stream."""

    @property
    def quiet_s(self) -> float:
        """For how long from `played_s` a poll would find nothing new. Zero in real time."""

    def answers_to(self, url: str) -> bool:
        """Whether a user's URL could mean this port."""

    def refit(self, board: Board) -> None:
        """Waits for an all-off that has been sent, and goes on with another board."""

    def wait_until_ready(self) -> None:
        """Blocks until `link` is calibrated."""

    def send(self, order: Order, number: int) -> bool:
        """`Taken` will answer with the same number. Returns False if there is no adapter."""

    def poll(self) -> list[str]:
        """Brings `sent` up to date, without blocking, and returns any news."""

    def pass_time(self, seconds: float) -> float:
        """Returns how long the caller must sleep for that much waveform to go by."""

    def faults(self) -> list[Fault]:
        """The faults that were observed on the adapter."""

    def acknowledge(self) -> None:
        """Clears the faults that only record the past."""

    def abort(self) -> None:
        """Starts to drive everything low. Safe in a signal handler or another thread."""

    def close(self, keep: bool = False) -> None:
        """Returns once the outputs are low, or with `keep` are left as they are."""
