"""What the measurements share."""

import ctypes
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import psutil

from tests.rig import Rig
from tests.terminal import BENCH, LEDBENCH, Terminal

ALL_ON = "enter 4 0 % enter tab enter 2 5 % enter tab enter l 7 enter"
_PR_CAPBSET_DROP, _CAP_SYS_NICE = 24, 23


class Row(NamedTuple):
    what: str
    result: str
    target: str = ""
    met: bool | None = None


def forbid_priority() -> None:
    """Programs started from now on get no real-time priority, like most users', even under root."""
    resource.setrlimit(resource.RLIMIT_RTPRIO, (0, 0))
    ctypes.CDLL(None).prctl(_PR_CAPBSET_DROP, _CAP_SYS_NICE, 0, 0, 0)


@contextmanager
def app(keys: str, rig: Rig | None = None, size: tuple[int, int] = (80, 24)) -> Iterator[Terminal]:
    """The app on a terminal, once it has played `keys`."""
    command = [LEDBENCH, "--board", BENCH, "--keys", keys, *([] if rig else ["--sim"])]
    with Terminal(command, rig.env if rig else None, size) as terminal:
        terminal.expect(" ON ")
        time.sleep(3)
        yield terminal
        terminal.send("q")
        terminal.wait()


def hold(rig: Rig, seconds: float, *values: str) -> None:
    command = [LEDBENCH, "set", "--board", BENCH, *values, "--for", f"{seconds}s"]
    subprocess.run(command, env=rig.env, check=True, capture_output=True)


@contextmanager
def busy_core() -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as hog:
        try:
            yield
        finally:
            hog.kill()


def family(terminal: Terminal) -> list[psutil.Process]:
    parent = psutil.Process(terminal.process.pid)
    return [parent, *parent.children(recursive=True)]


def paced(per_second: float, seconds: float) -> Iterator[int]:
    began = time.monotonic()
    for count in range(round(per_second * seconds)):
        time.sleep(max(0, began + count / per_second - time.monotonic()))
        yield count
