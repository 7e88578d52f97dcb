"""The faults that a real adapter can see."""

from bridge.faults import Fault, Kind, Source
from bridge.ftdi.messages import Progress
from protocol.board import Board
from protocol.rules import Severity
from protocol.units import SECOND, show


def observed_faults(board: Board, progress: Progress, acknowledged: int) -> list[Fault]:
    faults = []
    for chip in board.channels.values():
        for role, pin in chip.pins.items():
            name = f"{board.pin_name(pin)} ({role})"
            for mask, kind, cause, remedy in (
                (
                    progress.stuck_low,
                    Kind.READBACK,
                    f"{name} reads low while it is driven high",
                    "Turn off, and look for a short to ground",
                ),
                (
                    progress.stuck_high,
                    Kind.READBACK,
                    f"{name} reads high while it is driven low",
                    "Look for a short to a supply, or another driver on the net",
                ),
                (
                    progress.inputs_low,
                    Kind.FAULT_INPUT,
                    f"The board's fault signal on {board.pin_name(pin)} is active",
                    "Find what its comparator has seen",
                ),
            ):
                if mask >> pin & 1:
                    faults.append(Fault(chip.name, kind, Source.OBSERVED, cause, remedy))
    if count := progress.underruns - acknowledged:
        cause = (
            f"The PWM stream ran dry {'once' if count == 1 else f'{count} times'}, "
            f"for up to {show(progress.longest_underrun_s, SECOND, 2)}"
        )
        remedy = "Lighten this computer's load, or lower a frequency. Recovering resets the count"
        faults.append(
            Fault(None, Kind.UNDERRUN, Source.OBSERVED, cause, remedy, Severity.WARNING, True)
        )
    return faults
