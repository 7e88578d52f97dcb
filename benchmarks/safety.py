"""How soon the outputs are low when things go wrong."""

import signal
import time
from collections.abc import Callable, Iterator

from benchmarks.harness import Row
from tests.rig import Rig
from tests.system.programs import OUTPUTS, is_dark, lit_app
from tests.terminal import Terminal, streamer_of

WAYS_OUT: dict[str, Callable[[Terminal], object]] = {
    "quit": lambda terminal: terminal.send("q"),
    "SIGTERM": lambda terminal: terminal.process.send_signal(signal.SIGTERM),
    "SIGKILL": lambda terminal: terminal.process.kill(),
    "closed terminal": Terminal.close,
    "killed streamer": lambda terminal: streamer_of(terminal.process.pid).kill(),
}


def _time_to_dark(way_out: Callable[[Terminal], object]) -> float:
    with Rig() as rig, lit_app(rig, controlling=False) as terminal:
        began = rig.now()
        way_out(terminal)
        time.sleep(1)
        scope = rig.scope()
        return max(map(scope.last_edge, OUTPUTS)) - began if is_dark(rig) else float("inf")


def ways_out(scale: float) -> Iterator[Row]:
    tries = range(max(1, round(3 * scale)))
    times = [max(_time_to_dark(way_out) for _ in tries) for way_out in WAYS_OUT.values()]
    yield Row(
        f"Outputs low after: {', '.join(WAYS_OUT)}",
        ", ".join(f"{seconds * 1e3:.0f}" for seconds in times) + " ms",
        "500 ms",
        max(times) <= 0.5,
    )
    times = []
    with Rig() as rig, lit_app(rig) as terminal:
        for _ in tries:
            rig.unplug()
            terminal.expect("ADAPTER LOST")
            began = rig.now()
            rig.plug()
            terminal.expect("HARDWARE")
            times.append(rig.now() - began)
    yield Row("Ready again after a replug", f"{max(times):.1f} s", "3 s", max(times) <= 3)
