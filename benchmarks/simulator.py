"""Long scripts in the simulator's virtual time."""

import subprocess
import time
from collections.abc import Iterator

from benchmarks.harness import Row
from tests.terminal import BENCH, EXAMPLES, LEDBENCH

LIT = "set panel=40% keys=25% status=L7\n"
DAY = """repeat 24
  set panel=40% keys=25% status=L7
  wait 20min
  expect panel fault none
  fade panel=80% 2s
  wait 20min
  set keys=60% status=L2
  wait 15min
  off
  wait 298s
end
"""


def _seconds(script: str) -> float:
    command = [LEDBENCH, "run", "--sim", "--board", BENCH, "-"]
    began = time.monotonic()
    subprocess.run(command, input=script, text=True, check=True, capture_output=True)
    return time.monotonic() - began


def long_scripts(scale: float) -> Iterator[Row]:
    burn_in = (EXAMPLES / "burn-in.led").read_text()
    assert "repeat 10\n" in burn_in
    for what, script, target_s in (
        ("A simulated day, with a few steps each hour", DAY, 10),
        ("`burn-in.led` with 1,440 rounds", burn_in.replace("repeat 10\n", "repeat 1440\n"), 30),
        ("`wait 1000h`, lit", LIT + "wait 1000h\n", 5),
    ):
        seconds = _seconds(script)
        yield Row(
            f"{what}, with no screen", f"{seconds:.1f} s", f"{target_s} s", seconds <= target_s
        )
