"""The command, on the virtual adapter."""

import subprocess
import time
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from tests.system.forked import Forked, ForkedTerminal, run_forked
from tests.terminal import BENCH, LEDBENCH, PATIENCE_S, Terminal, until

OUTPUTS = ("AD1", "AD3", "AD5", "AD6", "AD7")
LIGHT = ("set", "--board", BENCH, "panel=40%", "keys=25%", "status=L7")
KEYS_TO_LIGHT = "\r40%\r\t\r25%\r\t\rL7\r"


def write_board(folder, channel, resource, keys=""):
    """Makes the folder's ledbench.toml: the example bench, with a meter on one channel."""
    meter = f'[channels.{channel}.meter]\nresource = "{resource}"\n{keys}\n'
    (folder / "ledbench.toml").write_text(Path(BENCH).read_text() + meter)


def run(rig, *words, text=""):
    return run_forked([LEDBENCH, *words], rig.env, 2 * PATIENCE_S, text=text)


def _installed(command, env):
    pipe = subprocess.PIPE
    return subprocess.Popen(
        command, env=env, stdout=pipe, stderr=pipe, text=True, start_new_session=True
    )


@contextmanager
def serving(*options, env=None):
    with Forked([LEDBENCH, "serve", *options], env) as process:
        until(lambda: process.printed()[0] or process.poll() is not None, "serve")
        assert process.printed()[0] == "ready\n", process.printed()
        yield process


@contextmanager
def holding(rig, *words, forked=False):
    """`set`, once it has lit the board."""
    command = [LEDBENCH, *(words or LIGHT), "--json"]
    with (Forked if forked else _installed)(command, rig.env) as process:
        try:
            until_lit(rig)
            yield process
        finally:
            process.kill()


@contextmanager
def lit_app(rig, prefix=(), forked=False, **options):
    command = [*prefix, LEDBENCH, "--board", BENCH]
    with (ForkedTerminal if forked else Terminal)(command, rig.env, **options) as terminal:
        terminal.expect("HARDWARE")
        terminal.send(KEYS_TO_LIGHT)
        terminal.expect("8.00 mA", "7.00 mA")
        until_lit(rig)
        yield terminal


def until_lit(rig):
    since = rig.now()
    until(lambda: rig.scope().pwm("AD1", since, rig.now()), "PWM")  # the rig records ahead
    time.sleep(0.2)


def is_dark(rig, pins=OUTPUTS):
    """Driven low by now, and staying so.

    It goes by the times of the edges, since the record may be ahead of the pins or behind them.
    """
    now = rig.now()
    time.sleep(0.15)
    scope = rig.scope()
    return all(scope.driven_low(pin) and (scope.last_edge(pin) or 0) <= now for pin in pins)


def typical(scope, pin, start=0, end=float("inf")):
    """The frequency and duty, leaving out any period in which a busy test machine stalled."""
    periods = list(scope.periods(pin, start, end))
    usual = median(period.length for period in periods)
    periods = [period for period in periods if period.length < 1.5 * usual]
    total = sum(period.length for period in periods)
    return len(periods) / total, sum(period.high for period in periods) / total
