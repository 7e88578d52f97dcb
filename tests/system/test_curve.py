"""`Channel.sweep` on the virtual adapter, with a meter that follows its pins."""

import subprocess
import sys

from tests.dmm import Dmm, Leds
from tests.system.programs import write_board

PROGRAM = """
import pathlib, signal, ledbench
signal.signal(signal.SIGALRM, signal.default_int_handler)
with ledbench.open(url="ftdi://ftdi:232h/1") as bench:
    for _ in "dead", "repaired":
        curve = bench["panel"].sweep("50%", points=2)
        print(curve.source, curve.verdict)
        pathlib.Path("repaired").touch()
    try:
        bench["keys"].sweep()
    except ledbench.MeterError as error:
        print(str(error).partition(";")[0])
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.5)
        bench["panel"].sweep()
    except KeyboardInterrupt:
        bench.wait("500ms")
        print("interrupted, and", bench["panel"].status().state)
"""


def test_each_sweep_has_its_own_verdict_and_an_interrupted_one_ends_off(rig, folder):
    leds = Leds(rig)
    with Dmm(lambda *window: leds.panel(*window) * (folder / "repaired").exists()) as dmm:
        write_board(folder, "panel", dmm.resource)
        command = [sys.executable, "-c", PROGRAM]
        printed = subprocess.check_output(command, env=rig.env, text=True, timeout=120)
    assert printed.splitlines() == [
        *("observed failed", "observed passed"),
        *("keys has no meter", "interrupted, and off"),
    ]
