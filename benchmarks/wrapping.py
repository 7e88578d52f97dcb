"""A 32-level chip that wraps, beside 20 kHz PWM, read by a decoder of the tests' own."""

import random
import subprocess
import tempfile
from collections.abc import Iterator
from itertools import pairwise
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


def _compare(wanted: list[int], counted: Counted) -> tuple[int, list[float]]:
    """How many wanted levels never came in their turn, and how long each other level stayed."""
    reached, wrong_s = 0, []
    for (began, level), (ended, _) in pairwise(counted.levels):
        if reached < len(wanted) and level == wanted[reached]:
            reached += 1
        else:
            wrong_s.append(ended - began)
    return len(wanted) - reached, wrong_s


def changes(scale: float) -> Iterator[Row]:
    with Rig() as rig:
        wanted, counted = _play(rig, scale)
        stalls = rig.scope().stalls(counted.levels[0][0], counted.levels[-1][0])
    missed, wrong_s = _compare(wanted, counted)
    faults = _blinks(counted), missed + len(wrong_s), len(counted.violations)
    yield Row(
        f"Blinks, wrong levels and pulses outside their window in {len(wanted):,} changes "
        "of a 32-level `wrap` chip beside 20 kHz",
        "{}, {} and {}, with {} underruns".format(*faults, len(stalls)),
        "0",
        not any(faults),
    )


def busy_bus(scale: float) -> Iterator[Row]:
    """A gap may hold a level on the way, but each wanted level must come, and in its turn."""
    with Rig() as rig:
        rig.bus(hiccup_ms=_HICCUP_MS, every_ms=37)
        wanted, counted = _play(rig, scale)
    missed, wrong_s = _compare(wanted, counted)
    longest_wrong_s = max(wrong_s, default=0)
    yield Row(
        f"The same, with the bus taken for {_HICCUP_MS} ms in every 37",
        f"{_blinks(counted)} blinks, {missed} levels missed, {len(counted.violations)} pulses "
        f"outside; longest on a wrong level {longest_wrong_s * 1e3:.1f} ms",
        "Never stays on a wrong level",
        not missed and longest_wrong_s < _MAX_WRONG_S,
    )
