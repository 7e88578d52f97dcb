"""How soon the outputs are low when things go wrong."""

import signal
import subprocess
import time
from collections.abc import Callable, Iterator

from benchmarks.harness import Row
from tests.rig import Rig
from tests.system.programs import OUTPUTS, holding, is_dark, lit_app
from tests.terminal import Terminal, streamer_of

WAYS_OUT: dict[str, Callable[[Terminal], object]] = {
    "quit": lambda terminal: terminal.send("q"),
    "SIGTERM": lambda terminal: terminal.process.send_signal(signal.SIGTERM),
    "SIGKILL": lambda terminal: terminal.process.kill(),
    "closed terminal": Terminal.close,
    "killed streamer": lambda terminal: streamer_of(terminal.process.pid).kill(),
}

COMMAND_WAYS_OUT: dict[str, Callable[[subprocess.Popen[str]], object]] = {
    "Ctrl-C": lambda process: process.send_signal(signal.SIGINT),
    "SIGTERM": subprocess.Popen.terminate,
    "SIGKILL": subprocess.Popen.kill,
    "killed streamer": lambda process: streamer_of(process.pid).kill(),
}


def _until_dark(rig: Rig, way_out: Callable[[], object]) -> float:
    began = rig.now()
    way_out()
    time.sleep(1)
    return max(map(rig.scope().last_edge, OUTPUTS)) - began if is_dark(rig) else float("inf")


def _lengthen_queue(pid: int) -> None:
    """A long gap makes the queue as long as it ever is."""
    streamer = streamer_of(pid)
    streamer.suspend()
    time.sleep(0.5)
    streamer.resume()
    time.sleep(0.2)


def _command_to_dark(way_out: Callable[[subprocess.Popen[str]], object]) -> float:
    with Rig() as rig, holding(rig) as process:
        _lengthen_queue(process.pid)
        return _until_dark(rig, lambda: way_out(process))


def _all_off_to_dark() -> float:
    with Rig() as rig, lit_app(rig) as terminal:
        _lengthen_queue(terminal.process.pid)
        return _until_dark(rig, lambda: terminal.send("x"))


def _time_to_dark(way_out: Callable[[Terminal], object]) -> float:
    with Rig() as rig, lit_app(rig, controlling=False) as terminal:
        return _until_dark(rig, lambda: way_out(terminal))


def ways_out(scale: float) -> Iterator[Row]:
    tries = range(max(1, round(3 * scale)))
    for what, to_dark, ways in (
        ("the app", _time_to_dark, WAYS_OUT),
        ("`set`, with its queue at its longest,", _command_to_dark, COMMAND_WAYS_OUT),
    ):
        times = [max(to_dark(way_out) for _ in tries) for way_out in ways.values()]
        yield Row(
            f"Outputs of {what} low after: {', '.join(ways)}",
            ", ".join(f"{seconds * 1e3:.0f}" for seconds in times) + " ms",
            "500 ms",
            max(times) <= 0.5,
        )
    worst = max(_all_off_to_dark() for _ in tries)
    what = "Outputs low after the all-off key, with the app's queue at its longest"
    yield Row(what, f"{worst * 1e3:.0f} ms", "150 ms", worst <= 0.15)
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
