"""What the app costs the computer that runs it."""

import subprocess
import sys
import time
from collections.abc import Iterator
from statistics import median

from benchmarks.harness import ALL_ON, Row, app, family, paced
from tests.rig import Rig
from tests.system.programs import OUTPUTS
from tests.terminal import BENCH, DOWN, ESCAPE, LEDBENCH, LEFT, RIGHT, Terminal, until

EMPTY_APP = """
from textual.app import App
from textual.widgets import Label
class Empty(App):
    def compose(self):
        yield Label("Faults")
Empty().run()
"""


def _idle(terminal: Terminal, seconds: float) -> tuple[float, float]:
    """The share of a core that all its processes take, and the bytes a second that it draws."""
    processes = family(terminal)

    def totals() -> tuple[float, int]:
        return sum(sum(process.cpu_times()[:2]) for process in processes), len(terminal.raw)

    before = totals()
    time.sleep(seconds)
    after = totals()
    return (after[0] - before[0]) / seconds, (after[1] - before[1]) / seconds


def idle(scale: float) -> Iterator[Row]:
    with Rig() as rig, app(ALL_ON, rig) as terminal:
        cpu, drawn = _idle(terminal, 10 * scale)
    yield Row(
        "CPU of all processes at 20 kHz, with the rig's own", f"{cpu:.1%}", "15%", cpu <= 0.15
    )
    simulated = []
    for panel, keys in ((200, 100), (20_000, 1000), (12_345, 997), (300_000, 10_000)):
        typed = [f"tab f {' '.join(str(frequency))} enter" for frequency in (panel, keys)]
        with app(" ".join([ALL_ON, *typed]), size=(160, 48)) as terminal:
            until(lambda: "running" not in terminal.text, "the keys to be played")
            time.sleep(1)
            simulated.append(_idle(terminal, 10 * scale))
    cpu, drawn = max(cpu for cpu, _ in simulated), max(drawn, *(n for _, n in simulated))
    yield Row("CPU simulated, at worst from 200 Hz to 300 kHz", f"{cpu:.1%}", "10%", cpu <= 0.1)
    yield Row("Bytes a second to the terminal while idle", f"{drawn:.0f}", "200", drawn <= 200)


def _all_off_delay(held: str, seconds: float, size: tuple[int, int]) -> float:
    """From x, straight after a key held at 30 a second, to the last edge on any pin."""
    with Rig() as rig, app(ALL_ON, rig, size) as terminal:
        for _ in paced(30, seconds):
            terminal.send(held)
        time.sleep(0.03)  # into the drawing of whatever the last of them opened
        pressed = rig.now()
        terminal.send("x")
        time.sleep(1)
        scope = rig.scope()
        terminal.send(ESCAPE)
        time.sleep(0.5)
    is_dark = all(scope.driven_low(pin) for pin in OUTPUTS)
    return max(scope.last_edge(pin) for pin in OUTPUTS) - pressed if is_dark else float("inf")


def all_off(scale: float) -> Iterator[Row]:
    keys = (DOWN, "\t", RIGHT, "\r", "w", "?", "l")
    sizes = ((80, 24), (200, 50))
    worst = [max(_all_off_delay(key, max(2 * scale, 0.5), size) for key in keys) for size in sizes]
    yield Row(
        f"x to every output low, at worst after each of {len(keys)} held keys, at 80x24 and 200x50",
        " and ".join(f"{seconds * 1e3:.0f}" for seconds in worst) + " ms",
        "150 ms",
        max(worst) <= 0.15,
    )


def _first_frame(command: list[str], env: dict[str, str] | None = None) -> float:
    with Terminal(command, env) as terminal:
        while b"Faults" not in terminal.raw:
            assert terminal.process.poll() is None, terminal.text
            time.sleep(0.002)
        seconds = time.monotonic() - terminal.started_at
        terminal.send("\x11")  # ctrl+q
        terminal.wait()
    return seconds


def start(scale: float) -> Iterator[Row]:
    runs = []
    for _ in range(max(3, round(11 * scale))):
        with Rig() as rig:
            runs.append(
                (
                    _first_frame([sys.executable, "-c", EMPTY_APP]),
                    _first_frame([LEDBENCH, "--board", BENCH, "--sim"]),
                    _first_frame([LEDBENCH, "--board", BENCH], rig.env),
                )
            )
    empty, simulated, real = (median(column) for column in zip(*runs, strict=True))
    yield Row(
        f"First frame, simulated and on the rig, against an empty app's {empty * 1e3:.0f} ms",
        f"{simulated / empty:.2f} and {real / empty:.2f} times",
        "2 times",
        max(simulated, real) <= 2 * empty,
    )


def memory(scale: float) -> Iterator[Row]:
    sizes = []
    with Rig() as rig, app(f"{ALL_ON} tab", rig) as terminal:
        for seconds in (20 * scale, 180 * scale):
            for count in paced(30, seconds):
                terminal.send(LEFT if count // 50 % 2 else RIGHT)
            sizes.append(sum(process.memory_info().rss for process in family(terminal)) / 2**20)
    yield Row(
        f"Memory of all processes after {20 * scale:g} s and {200 * scale:g} s of 30 keys a second",
        f"{sizes[0]:.1f} and {sizes[1]:.1f} MiB",
        "flat (5%)",
        sizes[1] <= sizes[0] * 1.05,
    )


def virtual_time(scale: float) -> Iterator[Row]:
    times = []
    for frequencies in ("panel.frequency=20k", "panel.frequency=300k keys.frequency=997"):
        command = [LEDBENCH, "run", "--sim", "--board", BENCH, "-"]
        script = f"set panel=40% keys=25% status=L7 {frequencies}\nwait 10min\n"
        began = time.monotonic()
        subprocess.run(command, input=script, text=True, check=True, capture_output=True)
        times.append(time.monotonic() - began)
    yield Row(
        "Ten simulated minutes with no screen, at 20 kHz and at 300 kHz",
        f"{times[0]:.1f} and {times[1]:.1f} s",
        "10 s",
        max(times) < 10,
    )
