"""How even a brightness table looks, when its counts are played back on the LEDs."""

import random
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row
from tests.curves import FULL_SCALE_A, bent, unevenness
from tests.dmm import Dmm, Leds
from tests.rig import Rig
from tests.system.manual import PATH, commands, page
from tests.terminal import BENCH

_NOISE_A = 2e-6
_PLAY_BACK = """
import sys, ledbench
with ledbench.open(url="ftdi://ftdi:232h/1") as bench:
    for duty in sys.argv[1:]:
        bench["panel"].set(float(duty))
        print(bench["panel"].measure())
"""


def evenness(scale: float) -> Iterator[Row]:
    """Runs the commands of the guide to a table, and then measures each entry."""
    recipe = "\n".join(command for command, _ in commands(page("curve-and-table")))
    with Rig() as rig, Dmm() as dmm, tempfile.TemporaryDirectory() as folder:
        leds, chance = Leds(rig), random.Random(1)
        dmm.read = lambda *when: bent(leds.panel(*when) / FULL_SCALE_A) + chance.gauss(0, _NOISE_A)
        meter = f'[channels.panel.meter]\nresource = "{dmm.resource}"\n'
        Path(folder, "ledbench.toml").write_text(Path(BENCH).read_text() + meter)
        env = rig.env | {"PATH": PATH}

        def run(*command: str) -> str:
            return subprocess.run(
                command, cwd=folder, env=env, check=True, capture_output=True, text=True
            ).stdout

        run("sh", "-c", recipe)
        array = Path(folder, "brightness.c").read_text().rpartition("{")[2]
        counts = [int(count) for count in re.findall(r"\d+", array)]
        duties = [str(count / counts[-1]) for count in counts[1:]]
        currents_a = [float(a) for a in run(sys.executable, "-c", _PLAY_BACK, *duties).split()]
    worst = unevenness(currents_a)
    yield Row(
        f"A table of {len(counts)} steps for a bent curve with a dead zone, played back: "
        "the largest difference of a step from the mean, in lightness",
        f"{worst * 100:.1f} %",
        "15 %",
        worst <= 0.15,
    )
