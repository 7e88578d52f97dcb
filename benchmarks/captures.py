"""How fast `verify` is, beside sigrok-cli's pwm decoder, and how much memory it takes."""

import json
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

import psutil

from benchmarks.harness import Row
from tests.terminal import BENCH, LEDBENCH

RATE, PWM_HZ, DUTY = 24_000_000, 60_000, 0.4
PERIOD = b"\1" * 160 + b"\0" * 240
PERIODS_IN_CHUNK = 10_000
METADATA = """[global]
sigrok version=0.5.2

[device 1]
capturefile=logic-1
total probes=8
samplerate=24 MHz
probe1=AD1
unitsize=1
"""


class Run(NamedTuple):
    seconds: float
    mebibytes: float


def _write_session(path: Path, periods: int) -> None:
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        archive.writestr("version", "2")
        archive.writestr("metadata", METADATA)
        for number, first in enumerate(range(0, periods, PERIODS_IN_CHUNK), 1):
            archive.writestr(f"logic-1-{number}", PERIOD * min(PERIODS_IN_CHUNK, periods - first))


def _edges(periods: int) -> Iterator[tuple[float, int]]:
    for period in range(periods):
        yield from ((period / PWM_HZ, 1), ((period + DUTY) / PWM_HZ, 0))


def _write_vcd(path: Path, periods: int) -> None:
    with path.open("w") as file:
        file.write("$comment Acquisition with 1/8 channels at 24 MHz $end $timescale 100 ps $end\n")
        file.write("$var wire 1 ! AD1 $end $enddefinitions $end\n")
        file.writelines(f"#{seconds * 1e10:.0f} {level}!\n" for seconds, level in _edges(periods))


def _write_csv(path: Path, periods: int) -> None:
    with path.open("w") as file:
        file.write("Time [s],AD1\n")
        file.writelines(f"{seconds:.9f},{level}\n" for seconds, level in _edges(periods))


WRITERS: dict[str, Callable[[Path, int], None]] = {
    ".sr": _write_session,
    "VCD": _write_vcd,
    "CSV": _write_csv,
}


def _run(command: list[str | Path], output: Path) -> Run:
    """Samples the memory, since a child's `ru_maxrss` starts at its parent's size."""
    began, most = time.monotonic(), 0
    with output.open("w") as file, psutil.Popen(command, stdout=file) as process:
        while process.poll() is None:
            time.sleep(0.005)
            with suppress(psutil.NoSuchProcess):
                most = max(most, process.memory_info().rss)
    assert process.returncode == 0, command
    return Run(time.monotonic() - began, most / 2**20)


def _verify(capture: Path) -> Run:
    output = capture.with_name("output")
    run = _run([LEDBENCH, "verify", "--board", BENCH, "--json", capture], output)
    panel = json.loads(output.read_text())["channels"]["panel"]
    assert (round(panel["frequency_hz"]), round(panel["duty"], 3)) == (PWM_HZ, DUTY), panel
    return run


def _write_run(path: Path, periods: int) -> None:
    """The capture's PWM comes after as much again at another duty, so it must be searched for."""
    with path.open("w") as file:
        file.write("$comment Commanded by ledbench. $end $timescale 10 ns $end\n")
        file.write("$var wire 1 ! panel_pwm_AD1 $end $enddefinitions $end\n")
        for period in range(2 * periods + 2):
            duty = DUTY if period >= periods else DUTY / 2
            file.write(
                f"#{period / PWM_HZ * 1e8:.0f} 1!\n#{(period + duty) / PWM_HZ * 1e8:.0f} 0!\n"
            )


def _against(folder: Path, periods: int) -> Run:
    capture, run, output = (folder / name for name in ("capture.sr", "run.vcd", "output"))
    _write_session(capture, periods)
    _write_run(run, periods)
    measured = _run([LEDBENCH, "verify", "--json", capture, "--against", run], output)
    assert json.loads(output.read_text())["against"]["edges"] == 2 * periods - 1
    return measured


def _against_row(seconds: float) -> Row:
    periods = round(seconds * PWM_HZ)
    with tempfile.TemporaryDirectory() as folder:
        short, full = (_against(Path(folder), count) for count in (periods // 4, periods))
    return Row(
        f"`verify --against` on {seconds / 4:g} s and {seconds:g} s of it, in a run twice as long",
        f"{short.seconds:.1f} and {full.seconds:.1f} s, "
        f"{short.mebibytes:.0f} and {full.mebibytes:.0f} MiB",
        "linear (4.4 times), flat (10%)",
        full.seconds <= 4.4 * short.seconds and full.mebibytes <= 1.1 * short.mebibytes,
    )


def captures(scale: float) -> Iterator[Row]:
    seconds = 10 * scale
    periods = round(seconds * PWM_HZ)
    with tempfile.TemporaryDirectory() as folder:
        short, full = {}, {}
        for kind, write in WRITERS.items():
            for runs, count in ((short, periods // 4), (full, periods)):
                write(path := Path(folder, f"capture{kind}"), count)
                runs[kind] = _verify(path)
        what = f"`verify` on {seconds:g} s of 60 kHz at {RATE / 1e6:g} MS/s"
        if shutil.which("sigrok-cli"):
            decode = ["sigrok-cli", "-i", Path(folder, "capture.sr"), "-P", "pwm:data=AD1"]
            theirs = _run([*decode, "-A", "pwm=duty-cycle"], Path(folder, "output")).seconds
            ours = full[".sr"].seconds
            yield Row(
                f"{what} as .sr, against {theirs:.1f} s for sigrok-cli's pwm decoder",
                f"{ours:.2f} s, {theirs / ours:.1f} times as fast",
                "3 times",
                theirs >= 3 * ours,
            )
        else:
            yield Row(
                f"{what}, against sigrok-cli", "sigrok-cli is not installed", "3 times", False
            )
    yield Row(
        f"The same as {', '.join(WRITERS)}: time, and memory for a quarter of it and for all",
        "; ".join(
            f"{full[kind].seconds:.1f} s, {short[kind].mebibytes:.0f} and "
            f"{full[kind].mebibytes:.0f} MiB"
            for kind in WRITERS
        ),
        "flat (10%)",
        all(full[kind].mebibytes <= 1.1 * short[kind].mebibytes for kind in WRITERS),
    )
    yield _against_row(seconds)
