"""Plays a case through one way in, in virtual time or on the rig, and collects what came out."""

import asyncio
import io
import json
import os
import re
import subprocess
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, chdir, contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch
from xml.etree import ElementTree

import numpy as np

import ledbench
from ledbench.host.session import Session
from ledbench.main import main
from tests import dmm
from tests.rig import Rig
from tests.terminal import LEDBENCH, PATIENCE_S
from tests.virtual_hardware import Leds, Pins, VirtualHardware

WAYS = ("command", "api", "attach")
RIG_PINS = ["AD1", "AD3", "AD5", "AD6", "AD7"]
"""Those that the meter on the rig follows."""
_BENCH = ("--board", "board.toml", "--log", "run.jsonl")


@dataclass
class Run:
    way: str
    refusal: str = ""
    """Why the script was not played to its end, if it was not."""
    verdicts: dict[str, str] = field(default_factory=dict)
    """What each report says. The same goes for the next two."""
    statuses: dict[str, int] = field(default_factory=dict)
    met_counts: dict[str, int] = field(default_factory=dict)
    log: list[dict] = field(default_factory=list)
    edges: Callable | None = None
    """Gives the times of a pin's edges."""

    @property
    def verdict(self):
        return next(iter(self.verdicts.values()))

    @property
    def end(self):
        return self.log[-1]

    @property
    def expectations(self):
        return [each for each in self.log if each["event"] == "expectation"]

    @property
    def errors(self):
        return [e for e in self.log if e["event"] == "fault" and e["severity"] == "error"]

    @property
    def had_underrun(self):
        return any(each.get("kind") == "underrun" for each in self.log)


def in_virtual_time(case, way):
    """The bench is in this process. The API and `--attach` reach it through its socket."""
    run, healths = Run(way), {each.name: each.health for each in case.channels}
    board = case.board(lambda channel: {"resource": f"TCPIP::{channel.name}.example::5025::SOCKET"})

    async def visit(*_):
        """Stands in for the time in which `serve` waits for other processes."""
        with patch("bridge.signals.raise_on_signals", nullcontext):  # not in the main thread
            if way == "api":
                await asyncio.to_thread(_through_api, run, ledbench.attach)
            else:
                await asyncio.to_thread(_through_command, case, run, _call, "--attach")

    with _folder(case, board, run), VirtualHardware(healths, case.meter, case.seed) as hardware:
        if way == "command":
            _through_command(case, run, _call, *_BENCH)
        else:
            with patch.object(Session, "idle", visit):
                served = _call("serve", *_BENCH)
            run.refusal = run.refusal or ("" if run.verdicts else served.stderr)
        run.edges = hardware.adapter and hardware.adapter.pins.edges
    return run


def on_the_rig(case, way):
    """The installed command or `ledbench.open`, with meters on sockets of this process.

    Nobody applies a voltage by hand here, so a channel that needs one cannot have a meter.
    """
    run = Run(way)
    with ExitStack() as stack:
        rig = stack.enter_context(Rig())
        stack.enter_context(patch.dict(os.environ, rig.env))
        pins = _RigPins(rig)

        def meter_keys(channel):
            leds = Leds(channel.keys, channel.health, pins, applied_v=None)

            def read(began, ended):
                time.sleep(dmm.ANSWER_S)
                return leds.mean_a(began, ended)

            meter = stack.enter_context(dmm.Dmm(read, case.meter.window_s))
            return {"resource": meter.resource, "window": f"{case.meter.window_s * 1000:.3f} ms"}

        with _folder(case, case.board(meter_keys), run):
            if way == "command":
                _through_command(case, run, _spawn, *_BENCH)
            elif way == "api":
                _through_api(run, lambda: ledbench.open("board.toml", log="run.jsonl"))
            else:
                with _serving():
                    _through_command(case, run, _spawn, "--attach")
        scope = rig.scope()
        run.edges = lambda pin: np.array([at for at, _ in scope.edges(pin)])
    return run


class _RigPins(Pins):
    def __init__(self, rig):
        self.edges = dmm.Leds(rig).edges


@contextmanager
def _folder(case, board, run):
    """The registry is in it too, so that `--attach` cannot find a bench that somebody is using."""
    with (
        TemporaryDirectory(dir="/tmp") as folder,  # short, as a socket's path must be
        chdir(folder),
        patch.dict(os.environ, LEDBENCH_RUN_DIR=folder),
    ):
        Path("board.toml").write_text(board)
        Path("run.led").write_text(case.script)
        yield
        if not run.refusal:
            run.log = [json.loads(line) for line in Path("run.jsonl").read_text().splitlines()]
    if run.way == "command" and not run.refusal:  # the other logs end with the bench, not the run
        run.verdicts["log"], run.statuses["log"] = run.end["verdict"], run.end["status"]


@contextmanager
def _serving():
    command = [LEDBENCH, "serve", *_BENCH]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            server.stdout.readline()
            yield
        finally:
            server.terminate()


def _call(*words):
    out, err = io.StringIO(), io.StringIO()
    with (
        patch("ledbench.reports.output.result", lambda text: print(text, file=out)),
        patch("ledbench.reports.output.note", lambda text: print(text, file=err)),
    ):
        status = main(list(words))
    return subprocess.CompletedProcess(words, status, out.getvalue(), err.getvalue())


def _spawn(*words):
    command = [LEDBENCH, *words]
    return subprocess.run(command, capture_output=True, text=True, timeout=6 * PATIENCE_S)


def _through_command(case, run, call, *options):
    options += ("--strict",) * case.is_strict + ("--json",) * case.asks_for_json
    done = call("run", "run.led", "--junit", "run.xml", *options)
    if done.returncode not in (0, 1):
        run.refusal = f"status {done.returncode}: {done.stderr}"
        return
    run.statuses["exit"] = done.returncode
    if case.asks_for_json:
        result = json.loads(done.stdout)
        run.verdicts["json"], run.met_counts["json"] = result["verdict"], result["passed"]
    else:
        run.verdicts["summary"] = re.search(r"^verdict: (\w+)", done.stdout, re.M)[1]
        met = re.search(r"^expectations: (\d+) met", done.stdout, re.M)
        run.met_counts["summary"] = int(met[1]) if met else 0
    suite = ElementTree.parse("run.xml").find("testsuite")
    run.verdicts["junit"] = suite.find("properties/property[@name='verdict']").get("value")
    run.statuses["junit"] = int(suite.get("failures") != "0" or suite.get("errors") != "0")
    run.met_counts["junit"] = len(suite.findall("testcase/system-out"))
    if not run.statuses["junit"]:
        run.verdicts["junit's cases"] = "passed" if suite.get("skipped") == "0" else "unchecked"


def _through_api(run, connect):
    with warnings.catch_warnings(action="ignore"):  # the verdict says the same
        try:
            with connect() as bench:
                result = bench.run("run.led")
        except ledbench.Error as error:
            run.refusal = str(error)
            return
    run.verdicts["result"], run.statuses["result"] = result.verdict, int(not result)
    run.met_counts["result"] = result.passed
