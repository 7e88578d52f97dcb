"""Opens the bench that the command line describes, and sees that it ends dark."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from bridge import files
from bridge.backend import Backend
from bridge.bench import Bench
from bridge.ftdi.choice import Connector, wanted_url
from bridge.link import IDEAL, UNCALIBRATED, check_wiring
from bridge.script.rehearsal import rehearse
from bridge.script.steps import Line
from bridge.settings import Rules
from bridge.signals import Watch
from bridge.sim.backend import Simulator
from bridge.vcd import VcdWriter
from ledbench.cli import output
from protocol.board import Board
from protocol.errors import InputError


class Session:
    """Making one checks the input and moves no pin. `open` does the rest."""

    def __init__(
        self,
        args: argparse.Namespace,
        board: Board,
        lines: tuple[Line, ...],
        script: str | None = None,
    ) -> None:
        self.board, self._args, self._lines = board, args, lines
        self.keep = False
        """Set it to leave the pins as they are at the end."""
        self.watch = Watch()
        self._rules = Rules(board, IDEAL, bool(args.force))
        check_wiring(board)
        self.streamed = self._rules.pwm_frequencies(rehearse(lines, self._rules))
        """The channels that the script leaves on PWM."""
        self._url = wanted_url(board, args.url)
        self._connector: Connector | None = None
        self._vcd_error: OSError | None = None
        inputs = [board.name, script]
        for name, overwrite in (
            (args.vcd, True),
            (args.junit, True),
            (args.record, args.overwrite),
        ):
            if name is not None:
                files.check_output(name, overwrite, tuple(inputs))
                if name in inputs:
                    raise InputError(f"{name}: given for two different files")
                inputs.append(name)

    def start_looking(self) -> None:
        if not self._args.sim and self._connector is None:
            self._connector = Connector(self.board, self._url, self.board.name == files.DEMO_BOARD)

    def connect(self, interactive: bool = True, virtual_time: bool = False) -> Backend:
        self.start_looking()
        if self._connector is None:
            return Simulator(self.board, virtual_time=virtual_time)
        return self._connector.connect(
            interactive, virtual_time, lambda: rehearse(self._lines, self._rules, on_hardware=True)
        )

    @contextmanager
    def open(self, backend: Backend) -> Iterator[Bench]:
        with ExitStack() as stack:
            bench = None
            stack.enter_context(
                self.watch.guarding(lambda: (bench.backend if bench else backend).abort())
            )
            try:
                if self._lines:
                    backend.wait_until_ready()
                    rehearse(self._lines, replace(self._rules, link=backend.link))
                vcd = stack.enter_context(self._capture())
                bench = Bench(self.board, backend, bool(self._args.force), vcd)
                yield bench
            finally:
                self.watch.stand_down()
                (bench.backend if bench else backend).close(self.keep and not self.watch.signal)
        if self._vcd_error:
            raise InputError(f"{self._args.vcd}: {self._vcd_error.strerror}; it is incomplete")

    @contextmanager
    def open_headless(self, virtual_time: bool) -> Iterator[Bench]:
        with self.open(self.connect(interactive=False, virtual_time=virtual_time)) as bench:
            if bench.is_simulated and not self._args.sim:
                output.note(f"SIMULATED: {bench.backend.title}; no real pin will move")
            elif not bench.is_simulated:
                output.note(f"Driving {bench.backend.title}")
            if not bench.backend.link.calibrated:
                output.note(f"warning: {UNCALIBRATED}")
            yield bench

    @contextmanager
    def _capture(self) -> Iterator[VcdWriter | None]:
        if self._args.vcd is None:
            yield None
            return
        file = files.create(self._args.vcd, overwrite=True)

        def write(text: str) -> None:
            """A full disk spoils the capture, but does not end the run."""
            try:
                if self._vcd_error is None:
                    file.write(text)
            except OSError as error:
                self._vcd_error = error

        vcd = VcdWriter(write)
        try:
            yield vcd
        finally:
            vcd.end()
            try:
                file.close()
            except OSError as error:
                self._vcd_error = error
