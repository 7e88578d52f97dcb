"""What reaches the pins: steadiness, accuracy and latency."""

import random
import subprocess
import sys
import tempfile
import time
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import product
from pathlib import Path

import psutil

from benchmarks.harness import ALL_ON, Row, app, busy_core, hold, paced
from tests.rig import Rig, Scope
from tests.rig.scope import Pcc
from tests.terminal import BENCH, LEDBENCH, LEFT, RIGHT, streamer_of

OVERHEADS_NS = [(100, 100), (100, 400), (400, 100), (400, 400), (237, 171)]


def _middle(scope: Scope, pin: str) -> tuple[float, float]:
    """The PWM's run, less its start and its end."""
    return next(scope.periods(pin)).start + 0.05, scope.last_edge(pin) - 0.05


def _describe(scope: Scope, start: float, end: float) -> str:
    pwm = scope.pwm("AD1", start, end)
    return (
        f"{pwm.frequency:,.0f} Hz at {pwm.duty:.1%}, worst period {pwm.worst_period:.2%} off, "
        f"{len(scope.stalls(start, end))} underruns in {end - start:.0f} s"
    )


def baselines(scale: float) -> Iterator[Row]:
    for way, what in (
        ("per-edge", "Baseline: one pyftdi write per edge"),
        ("thread", "Baseline: blocking pyftdi writes from a thread, beside a busy one"),
    ):
        with Rig() as rig:
            command = [sys.executable, "-m", "benchmarks.baselines", way, f"{10 * scale + 0.1}"]
            subprocess.run(command, env=rig.env, check=True)
            scope = rig.scope()
        yield Row(what, _describe(scope, *_middle(scope, "AD1")))


def underruns(scale: float) -> Iterator[Row]:
    with Rig() as rig:
        with app(ALL_ON, rig) as terminal, busy_core():
            start = rig.now()
            for count in paced(30, 60 * scale):
                terminal.send(RIGHT if count // 6 % 2 else LEFT)
            end = rig.now()
        scope = rig.scope()
    stalls, worst = len(scope.stalls(start, end)), scope.pwm("AD1", start, end).worst_period
    changes = sum(start < at < end for at, _ in scope.pcc("AD6").levels)
    yield Row("ledbench, with 30 keys a second and one core taken", _describe(scope, start, end))
    yield Row(f"Underruns in that run ({changes} level changes)", f"{stalls}", "0", stalls == 0)
    yield Row("Worst 20 kHz period in that run", f"{worst:.2%}", "2%", worst <= 0.02)


@contextmanager
def level_script(beside: str, scale: float) -> Iterator[tuple[Path, list[int]]]:
    """A script of random changes of the ZLED7012's level, and those levels."""
    chance = random.Random(1)
    wanted = [7]
    while len(wanted) < 10_000 * scale:
        wanted.append(chance.choice([level for level in range(15) if level != wanted[-1]]))
    steps = [f"set status={f'L{level}' if level else 'off'}" for level in wanted]
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "levels.led")
        script.write_text("\n".join([f"set {beside}", *steps]))
        yield script, wanted


def wrong_levels(pcc: Pcc, wanted: list[int]) -> int:
    got, wanted = [level for _, level in pcc.levels], [*wanted, 0] if wanted[-1] else wanted
    return sum(a != b for a, b in zip(got, wanted, strict=False)) + abs(len(got) - len(wanted))


def bursts(scale: float) -> Iterator[Row]:
    chance, stops = random.Random(1), 0
    with Rig() as rig, level_script("panel=40% keys=25%", scale) as (script, wanted):
        command = [LEDBENCH, "run", "--board", BENCH, str(script)]
        quiet = subprocess.DEVNULL
        with subprocess.Popen(command, env=rig.env, stdout=quiet, stderr=quiet) as run:
            streamer = streamer_of(run.pid)
            with suppress(psutil.NoSuchProcess):
                while run.poll() is None:
                    time.sleep(chance.uniform(0, 0.1))
                    streamer.suspend()
                    time.sleep(chance.uniform(0, 0.3))
                    streamer.resume()
                    stops += 1
        pcc = rig.scope().pcc("AD6")
    wrong = wrong_levels(pcc, wanted)
    yield Row(
        f"PCC violations and wrong levels in {len(wanted):,} changes, with {stops} SIGSTOPs",
        f"{len(pcc.violations)} and {wrong}",
        "0",
        not pcc.violations and not wrong,
    )


def errors_of(
    overheads: tuple[int, int], seconds: float, **channels: tuple[float, float]
) -> tuple[list[tuple[float, float]], int]:
    """Each channel's error of frequency and of duty, and the underruns."""
    values = [f"{name}={d * 100}% {name}.frequency={f}" for name, (f, d) in channels.items()]
    with Rig("ft232h", *overheads) as rig:
        hold(rig, seconds, *values)
        scope = rig.scope()
    window = _middle(scope, "AD1")
    errors = []
    for pin, (frequency, duty) in zip(("AD1", "AD5"), channels.values(), strict=True):
        pwm = scope.pwm(pin, *window)
        errors.append((abs(pwm.frequency / frequency - 1), abs(pwm.duty - duty)))
    return errors, len(scope.stalls(*window))


def _accuracy_row(what: str, errors: list[tuple[float, float]], most: tuple[float, float]) -> Row:
    frequency, duty = (max(column) for column in zip(*errors, strict=True))
    return Row(
        f"Worst mean frequency and duty {what}",
        f"{frequency:.3%} and {duty * 100:.3f} point",
        f"{most[0]:.1%} and {most[1] * 100:g} point",
        frequency <= most[0] and duty <= most[1],
    )


def accuracy(scale: float) -> Iterator[Row]:
    slow = [
        {"panel": (20e3, 0.4), "keys": (1e3, 0.25)},
        {"panel": (20e3, 0.013), "keys": (10e3, 0.9)},
        {"panel": (12_345, 0.987), "keys": (997, 0.01)},
        {"panel": (200, 0.5), "keys": (146.2, 0.7)},
    ]
    errors = [e for ns, case in product(OVERHEADS_NS, slow) for e in errors_of(ns, 1, **case)[0]]
    yield _accuracy_row("up to 20 kHz", errors, (0.001, 0.001))
    fast = [(300e3, 0.4), (300e3, 0.15), (217_300, 0.83), (100e3, 0.05)]
    errors = [
        errors_of(ns, 0.4, panel=case, keys=(1e3, 0.25))[0][0]
        for ns, case in product(OVERHEADS_NS, fast)
    ]
    long_run, stalls = errors_of((200, 200), 10 * scale + 0.1, panel=fast[0], keys=(1e3, 0.25))
    yield _accuracy_row("up to 300 kHz", [*errors, long_run[0]], (0.01, 0.005))
    yield Row(f"Underruns in {10 * scale:g} s at 300 kHz", f"{stalls}", "0", stalls == 0)


def key_delays(chip: str, frequency: int, presses: int, pause_s: float) -> list[float]:
    chance = random.Random(2)
    keys = f"{ALL_ON} tab f {' '.join(str(frequency))} enter"
    with Rig(chip) as rig:
        with app(keys, rig) as terminal:
            pressed = []
            for count in range(presses):
                pressed.append((rig.now(), 0.40 if count % 2 else 0.41))
                terminal.send(LEFT if count % 2 else RIGHT)
                time.sleep(pause_s + chance.uniform(-0.02, 0.02))
        periods = list(rig.scope().periods("AD1"))
    return sorted(_delay(periods, *press) for press in pressed)


def latency(scale: float) -> Iterator[Row]:
    for what, chip, frequencies, presses, pause_s in (
        ("1 KiB FIFO, at 200 Hz, 1 kHz and 20 kHz", "ft232h", (200, 1000, 20_000), 100, 0.1),
        ("4 KiB FIFO, at 200 Hz, 1 kHz and 20 kHz", "ft2232h", (200, 1000, 20_000), 100, 0.1),
        ("after a pause, at 200 Hz", "ft232h", (200,), 40, 2.5),
    ):
        runs = [key_delays(chip, hz, round(presses * scale), pause_s) for hz in frequencies]
        results = [delays[int(len(delays) * 0.95)] for delays in runs]
        yield Row(
            f"Key to new duty, 95th percentile, {what}",
            ", ".join(f"{seconds * 1e3:.0f}" for seconds in results) + " ms",
            "50 ms",
            max(results) <= 0.05,
        )


def _delay(periods: list, pressed: float, duty: float) -> float:
    """Until the first falling edge at the new duty."""
    for index in range(bisect_left(periods, (pressed,)), len(periods)):
        start, high, length = periods[index]
        if abs(high / length - duty) < 0.003:
            return start + high - pressed
    return float("inf")
