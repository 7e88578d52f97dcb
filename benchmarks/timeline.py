"""Scripts on the adapter's own time, and what their fades cost the host."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import psutil

from benchmarks.harness import Row
from tests.rig import Rig, Scope
from tests.terminal import BENCH, LEDBENCH

FIRST_RELEASE = "39c1cd5"
WAITS_S = (0.1e-3, 0.37e-3, 1e-3, 4.5e-3, 10e-3, 100e-3, 1.0, 10.0)
SHARE, MARGIN_S = 0.001, 5e-6
STALL_S = 0.2

TWO_R1214Z = "".join(
    f'[channels.{name}]\npart = "R1214Z221A"\npins = {{ ce = "{ce}", pwm = "{pwm}" }}\n'
    'vin = "3.6 V"\nleds = { series = 8, parallel = 2, vf = "2.8 V" }\nr_iset = "30.1k"\n'
    for name, ce, pwm in (("panel", "AD3", "AD1"), ("keys", "AD6", "AD5"))
)


@contextmanager
def _running(
    rig: Rig, script: str, board: Path = BENCH, source: Path | None = None
) -> Iterator[psutil.Popen]:
    """`ledbench run`, from its first caption on. With a `source`, the ledbench in that folder."""
    program, env = [LEDBENCH], rig.env
    if source:
        program, env = [sys.executable, "-P", "-m", "tui"], env | {"PYTHONPATH": str(source)}
    command = [*program, "run", "--board", board, "-"]
    pipe = subprocess.PIPE
    with psutil.Popen(command, env=env, stdin=pipe, stdout=pipe, stderr=pipe, text=True) as run:
        run.stdin.write(script)
        run.stdin.close()
        said = []
        while (line := run.stderr.readline()) != "playing\n":
            assert line, "".join(said)
            said.append(line)
        yield run
        run.stderr.read()


def _family(run: psutil.Popen) -> list[psutil.Process]:
    return [run, *run.children(recursive=True)]


def _flashes(highs_s: list[float], low_s: float) -> tuple[str, list[float]]:
    """A script, and the times between the edges that it asks of the XC9116's CE."""
    steps = [
        f"set keys=100%\nwait {high * 1e6:.0f}us\nset keys=off\nwait {low_s * 1e6:.0f}us\n"
        for high in highs_s
    ]
    wanted = [seconds for high in highs_s for seconds in (high, low_s)][:-1]
    return "set panel=40%\nsay playing\n" + "".join(steps), wanted


def _errors(scope: Scope, wanted: list[float]) -> list[tuple[float, float]]:
    """Each wait, and how far it was off."""
    spans = [end - start for (start, _), (end, _) in pairwise(scope.edges("AD5"))]
    return [(written, abs(span - written)) for written, span in zip(wanted, spans, strict=True)]


def _are_exact(errors: list[tuple[float, float]]) -> bool:
    return all(error <= max(SHARE * written, MARGIN_S) for written, error in errors)


def waits(scale: float) -> Iterator[Row]:
    errors = []
    for overheads in ((200, 200), (100, 400), (400, 100), (237, 171)):
        script, wanted = _flashes([s for s in WAITS_S if s <= 10 * scale], 2.3e-3)
        with Rig("ft232h", *overheads) as rig:
            with _running(rig, script):
                pass
            errors += _errors(rig.scope(), wanted)
    short = max(error for written, error in errors if written < MARGIN_S / SHARE)
    long = max(error / written for written, error in errors if written >= MARGIN_S / SHARE)
    yield Row(
        f"Worst wait between two steady levels beside 20 kHz, from 0.1 ms to 5 ms, "
        f"and from there to {max(errors)[0]:g} s",
        f"{short * 1e6:.1f} us, {long:.3%}",
        "5 us, 0.1%",
        _are_exact(errors),
    )


def stalls(scale: float) -> Iterator[Row]:
    count = max(2, round(10 * scale))
    script, wanted = _flashes([1e-3, 0.3e-3, 12e-3] * 40 * (count + 1), 2.3e-3)
    with Rig() as rig:
        with _running(rig, script) as run:
            start, processes = rig.now(), _family(run)
            for _ in range(count):
                time.sleep(0.5)
                for number, pause_s in ((signal.SIGSTOP, STALL_S), (signal.SIGCONT, 0)):
                    for process in processes:
                        os.kill(process.pid, number)
                    time.sleep(pause_s)
        scope = rig.scope()
    errors, gaps = _errors(scope, wanted), len(scope.stalls(start, scope.last_edge("AD5")))
    yield Row(
        f"Gaps, and the worst of {len(wanted):,} waits, with every process stopped "
        f"{count} times for 200 ms",
        f"{gaps}, {max(error for _, error in errors) * 1e6:.1f} us",
        "0, and as above",
        not gaps and _are_exact(errors),
    )


def _fade(frequencies: tuple[int, int], seconds: float) -> str:
    """One long fade, so that no part of it can come from a cache."""
    return (
        f"set panel=10% keys=90% panel.frequency={frequencies[0]} keys.frequency={frequencies[1]}\n"
        f"say playing\nfade panel=90% keys=10% {seconds}s\n"
    )


def _cpu(script: str, board: Path, seconds: float, source: Path | None) -> float:
    with Rig() as rig, _running(rig, script, board, source) as run:
        time.sleep(0.5)
        processes = _family(run)
        before = sum(sum(process.cpu_times()[:2]) for process in processes)
        time.sleep(seconds)
        return (sum(sum(process.cpu_times()[:2]) for process in processes) - before) / seconds


def fade_cost(scale: float) -> Iterator[Row]:
    seconds = max(2, 8 * scale)
    with tempfile.TemporaryDirectory() as name:
        released, pair = Path(name), Path(name, "pair.toml")
        pair.write_text(TWO_R1214Z)
        export = ["git", "-C", Path(__file__).parents[1], "archive", FIRST_RELEASE]
        archive = subprocess.run(export, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", released], input=archive, check=True)
        for what, board, frequencies, most in (
            ("20 kHz and 1 kHz", BENCH, (20_000, 1000), 0.45),
            ("two channels at 100 kHz", pair, (100_000, 100_000), 1 / 3),
            ("300 kHz and 10 kHz", BENCH, (300_000, 10_000), 1 / 3),
        ):
            script = _fade(frequencies, seconds + 1)
            then, now = (_cpu(script, board, seconds, source) for source in (released, None))
            yield Row(
                f"CPU of all processes while {what} fade, against {FIRST_RELEASE}'s {then:.0%}",
                f"{now:.1%}, or {now / then:.2f} times",
                f"{most:.2f} times",
                now <= most * then,
            )


def fade_periods(scale: float) -> Iterator[Row]:
    with Rig() as rig:
        with _running(rig, _fade((300_000, 10_000), max(1, 4 * scale))):
            pass
        scope = rig.scope()
    worst = scope.pwm("AD1").worst_period
    what = "Worst single period of 300 kHz while it fades beside 10 kHz"
    yield Row(what, f"{worst:.1%}", "5%", worst <= 0.05)
