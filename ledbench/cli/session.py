"""Opens the bench that the command line describes, and sees that it ends dark."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields, replace
from typing import Any

from bridge import files
from bridge.backend import Backend
from bridge.bench import Bench
from bridge.ftdi.choice import Connector, wanted_url
from bridge.link import IDEAL, UNCALIBRATED, check_wiring
from bridge.script.rehearsal import rehearse
from bridge.script.steps import Line
from bridge.settings import Rules
from bridge.signals import Watch
from bridge.simulator import Simulator
from bridge.vcd import VcdWriter
from ledbench.cli import output
from protocol.board import Board
from protocol.errors import InputError


@dataclass(frozen=True)
class Options:
    """How to open a bench, and which files it writes."""

    sim: bool = False
    url: str | None = None
    force: bool = False
    vcd: str | None = None
    junit: str | None = None
    record: str | None = None
    overwrite: bool = False

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        return cls(**{f.name: given[f.name] for f in fields(cls) if given.get(f.name) is not None})


class Session:
    """Making one checks the input and moves no pin. `open` does the rest."""

    def __init__(
        self,
        options: Options,
        board: Board,
        lines: tuple[Line, ...],
        script: str | None = None,
    ) -> None:
        self.board, self._options, self._lines = board, options, lines
        self.keep = False
        """Set it to leave the pins as they are at the end."""
        self.watch = Watch()
        self._rules = Rules(board, IDEAL, options.force)
        check_wiring(board)
        self.streamed = self._rules.pwm_frequencies(rehearse(lines, self._rules))
        """The channels that the script leaves on PWM."""
        self._url = wanted_url(board, options.url)
        self._connector: Connector | None = None
        self._vcd_error: OSError | None = None
        inputs = [board.name, script]
        for name, overwrite in (
            (options.vcd, True),
            (options.junit, True),
            (options.record, options.overwrite),
        ):
            if name is not None:
                files.check_output(name, overwrite, tuple(inputs))
                if name in inputs:
                    raise InputError(f"{name}: given for two different files")
                inputs.append(name)

    def start_looking(self) -> None:
        if not self._options.sim and self._connector is None:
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
            stack.enter_context(self.watch.guarding(lambda: (bench or backend).abort()))
            try:
                if self._lines:
                    backend.wait_until_ready()
                    rehearse(self._lines, replace(self._rules, link=backend.link))
                vcd = stack.enter_context(self._capture())
                bench = Bench(self.board, backend, self._options.force, vcd)
                yield bench
            finally:
                self.watch.stand_down()
                (bench or backend).close(self.keep and not self.watch.signal)
        if self._vcd_error:
            raise InputError(f"{self._options.vcd}: {self._vcd_error.strerror}; it is incomplete")

    @contextmanager
    def open_headless(self, virtual_time: bool) -> Iterator[Bench]:
        with self.open(self.connect(interactive=False, virtual_time=virtual_time)) as bench:
            if bench.is_simulated and not self._options.sim:
                output.note(f"SIMULATED: {bench.title}; no real pin will move")
            elif not bench.is_simulated:
                output.note(f"Driving {bench.title}")
            if not bench.link.calibrated:
                output.note(f"warning: {UNCALIBRATED}")
            yield bench

    @contextmanager
    def _capture(self) -> Iterator[VcdWriter | None]:
        if self._options.vcd is None:
            yield None
            return
        file = files.create(self._options.vcd, overwrite=True)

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
