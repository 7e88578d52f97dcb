"""A 32-level chip that wraps, beside 20 kHz PWM, read by a decoder of the tests' own."""

import random
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row
from tests.boards import GENERIC, toml
from tests.pcc import WRAP_32, WRAP_32_LIMITS, Counted, read_wrap
from tests.rig import Rig
from tests.terminal import LEDBENCH

_HICCUP_MS = 2
_MAX_WRONG_S = 0.1
"""A level that nobody asked for must be gone within this time."""


def _play(rig: Rig, scale: float) -> tuple[list[int], Counted]:
    chance, wanted = random.Random(1), [7]
    while len(wanted) < 10_000 * scale:
        wanted.append(chance.choice([level for level in range(1, 33) if level != wanted[-1]]))
    with tempfile.TemporaryDirectory() as folder:
        board, script = Path(folder, "board.toml"), Path(folder, "levels.led")
        board.write_text(toml(tft=WRAP_32, lamp=GENERIC | {"frequency": "20 kHz"}))
        steps = (f"set tft=L{level}\nwait 3ms" for level in wanted)
        script.write_text("\n".join(["set lamp=40%", *steps]))
        command = [LEDBENCH, "run", "--board", str(board), str(script)]
        subprocess.run(command, env=rig.env, check=True, capture_output=True)
    return wanted, read_wrap(rig.scope().edges("AD6"), **WRAP_32_LIMITS)


def _blinks(counted: Counted) -> int:
    return counted.sequence[:-1].count(0)


def changes(scale: float) -> Iterator[Row]:
    with Rig() as rig:
        wanted, counted = _play(rig, scale)
    got = counted.sequence[:-1]
    wrong = sum(a != b for a, b in zip(got, wanted, strict=False)) + abs(len(got) - len(wanted))
    faults = _blinks(counted), wrong, len(counted.violations)
    yield Row(
        f"Blinks, wrong levels and pulses outside their window in {len(wanted):,} changes "
        "of a 32-level `wrap` chip beside 20 kHz",
        "{}, {} and {}".format(*faults),
        "0",
        not any(faults),
    )


def busy_bus(scale: float) -> Iterator[Row]:
    """A gap may hold a level on the way, but each wanted level must come, and in its turn."""
    with Rig() as rig:
        rig.bus(hiccup_ms=_HICCUP_MS, every_ms=37)
        wanted, counted = _play(rig, scale)
    reached, longest_wrong_s = 0, 0.0
    for (began, level), (ended, _) in zip(counted.levels, counted.levels[1:], strict=False):
        if reached < len(wanted) and level == wanted[reached]:
            reached += 1
        else:
            longest_wrong_s = max(longest_wrong_s, ended - began)
    missed = len(wanted) - reached
    yield Row(
        f"The same, with the bus taken for {_HICCUP_MS} ms in every 37",
        f"{_blinks(counted)} blinks, {missed} levels missed, {len(counted.violations)} pulses "
        f"outside; longest on a wrong level {longest_wrong_s * 1e3:.1f} ms",
        "Never stays on a wrong level",
        not missed and longest_wrong_s < _MAX_WRONG_S,
    )
