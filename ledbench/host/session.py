"""Opens a bench, lets other shells reach it, and drives its outputs low at the end."""

import asyncio
import math
import os
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, TypeVar

from bridge import files
from bridge.backend import Backend
from bridge.bench import Bench
from bridge.faults import AdapterError
from bridge.ftdi.connect import Connector, wanted_url
from bridge.link import IDEAL, check_wiring
from bridge.outputs import JUNIT, LOG, SCRIPT, VCD, FileKind, Output, OutputGuard
from bridge.playback import meter_wait
from bridge.records.log import LogFile
from bridge.records.verdict import Verdict
from bridge.script.check import check_script
from bridge.script.steps import Line
from bridge.settings import Rules
from bridge.signals import StopSignals
from bridge.simulator import Simulator
from ledbench.host.busy_port import naming_busy_bench
from ledbench.host.requests import Requests
from ledbench.host.server import Server
from ledbench.host.vcd_file import capturing
from ledbench.remote.registry import BenchInfo, Registration
from ledbench.reports import output
from ledbench.reports.record import Record, check_labels, parse_labels
from protocol.board.board_file import Board

_POLL_S = 0.05
_METERS_S = 1.5

ResultT = TypeVar("ResultT")


@dataclass(frozen=True)
class Options:
    """How to open a bench, and which files its command writes."""

    sim: bool = False
    url: str | None = None
    force: bool = False
    vcd: str | None = None
    log: str | None = None
    record: str | None = None
    junit: str | None = None
    overwrite: bool = False
    strict: bool = False
    labels: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        labels = parse_labels(given.get("label") or []) | check_labels(given.get("labels"))
        given = {**given, "labels": labels}
        return cls(**{f.name: given[f.name] for f in fields(cls) if given.get(f.name) is not None})


class Session:
    """The constructor checks the input and moves no pin. Then call `connect`, `open` and `run`."""

    bench: Bench
    requests: Requests

    def __init__(
        self,
        command: str,
        options: Options,
        board: Board,
        lines: tuple[Line, ...] = (),
        script: str | None = None,
    ) -> None:
        self.board = board
        self.verdict = Verdict(options.strict)
        self.keep = False
        """Set this to leave the pins as they are at the end."""
        self.ending = "The outputs may not be low."
        """A sentence that says how the pins were left."""
        self.warn: Callable[[str], object] = output.warn
        self.signals = StopSignals()
        self._command, self._options = command, options
        self._rules = Rules(board, IDEAL, options.force)
        check_wiring(board)
        self.guard = OutputGuard(board.name, script)
        self.script = check_script(lines, self._rules, guard=self.guard)
        """Checked again as more becomes known about the adapter."""
        self.check_for_hardware: Callable[[], object] = lambda: check_script(
            lines, self._rules, on_hardware=True
        )
        """Runs once an adapter is chosen, and can refuse the command before it is opened."""
        self.has_result: Callable[[], bool] = lambda: self._has_opened
        """Whether this run may replace the VCD file of an earlier run."""
        self._has_opened = False
        self._url = wanted_url(board, options.url)
        self._connector: Connector | None = None
        self._entry: Registration | None = None
        self._server: Server | None = None
        self._unreachable = ""
        self._record = Record(labels=options.labels)
        self._log_file: LogFile | None = None
        self._vcd = self.allow_output(options.vcd, VCD)
        self._log = self.allow_output(options.log, LOG)
        self.allow_output(options.junit, JUNIT)  # so that no screenshot takes its name
        self.recording = self.allow_output(options.record, SCRIPT)

    def allow_output(self, name: str | None, kind: FileKind) -> Output | None:
        """For an option that may not have been given."""
        return None if name is None else self.guard.allow(name, kind, self._options.overwrite)

    def start_adapter_search(self) -> None:
        if not self._options.sim and self._connector is None:
            self._connector = Connector(self.board, self._url, self.board.name == files.DEMO_BOARD)

    def connect(self, interactive: bool = True, virtual_time: bool = False) -> Backend:
        self.start_adapter_search()
        if self._connector is None:
            return Simulator(self.board, virtual_time=virtual_time)
        with naming_busy_bench():
            return self._connector.connect(interactive, virtual_time, self.check_for_hardware)

    @property
    def record(self) -> Record:
        """The facts as they are now. The app can change its board and its adapter."""
        if not hasattr(self, "bench"):
            return self._record.of_board(self.board)
        return self._record.of_bench(self.bench)

    @contextmanager
    def concluding(self) -> Iterator[None]:
        """Gives the verdict any error that ends the block. The outermost block ends the log."""
        with ExitStack() as stack:
            if self._log and not self._log_file:
                self._log_file = stack.enter_context(self._logging(self._log))
            try:
                yield
            except BaseException as error:
                self.verdict.end(error)
                raise

    @contextmanager
    def open(self, backend: Backend, wait_for_ready: bool = True) -> Iterator[Bench]:
        """Without `wait_for_ready`, calibration and slow meters finish in the background."""
        with ExitStack() as stack:
            bench = None
            stack.enter_context(self.signals.guarding(lambda: (bench or backend).abort()))
            try:
                stack.enter_context(self.concluding())
                if wait_for_ready:
                    backend.wait_until_ready()
                    rules = replace(self._rules, link=backend.link)
                    self.script = check_script(self.script.lines, rules)
                vcd = None
                if self._vcd:
                    vcd = stack.enter_context(capturing(self._vcd, self.has_result))
                self.bench = bench = Bench(self.board, backend, self._options.force, vcd)
                stack.enter_context(self.verdict.watching(bench))
                needed, may_fail = self.script.needed_meters, self.script.expected_meter_faults
                limit_s = math.inf if wait_for_ready else _METERS_S
                try:
                    meter_wait.until_ready(bench, needed, may_fail, limit_s)
                finally:
                    self._start_log()  # only now, because its first event names the meters
                self._register(stack)
                self._has_opened = True
                yield bench
            finally:
                self.signals.cancel_forced_exit()
                self.keep &= self.signals.signal is None
                (bench or backend).close(self.keep)
                self.ending = _ending(bench or backend, self.keep)
                if bench:
                    bench.log(self.ending)

    @contextmanager
    def open_headless(self, virtual_time: bool, interactive: bool = False) -> Iterator[Bench]:
        """`interactive` keeps the queue short, so that a change reaches the pins quickly."""
        with self.concluding(), self.open(self.connect(interactive, virtual_time)) as bench:
            if not bench.is_simulated:
                output.note(f"Driving {bench.title}")
            for text in self.startup_notes():
                output.note(text)
            yield bench

    def startup_notes(self) -> list[str]:
        bench, startup_notes = self.bench, []
        if bench.is_simulated and not self._options.sim:
            startup_notes.append(f"SIMULATED: {bench.title}; no real pin will move")
        if bench.link.warning:
            startup_notes.append(f"warning: {bench.link.warning}")
        if self._unreachable:
            startup_notes.append(f"warning: {self._unreachable}")
        return startup_notes

    def run(self, work: Awaitable[ResultT]) -> ResultT:
        """Does the command's own work, and meanwhile answers other processes."""

        async def serve() -> ResultT:
            async with self._server.serving() if self._server else nullcontext():
                return await work

        return asyncio.run(serve())

    async def idle(self, until: Callable[[], bool] = lambda: False) -> None:
        """Keeps polling a bench that only other processes drive."""
        while not until():
            self.signals.check()
            if not self.bench.virtual_time:
                self.bench.poll()
            await asyncio.sleep(_POLL_S)

    @property
    def info(self) -> BenchInfo:
        name = self.bench.board.name
        path = name if name == files.DEMO_BOARD else str(Path(name).expanduser().resolve())
        return BenchInfo(os.getpid(), self._command, path, self.bench.url)

    def require_registration(self) -> Registration:
        if self._entry is None:
            raise AdapterError(self._unreachable)
        return self._entry

    def _register(self, stack: ExitStack) -> None:
        """A failure here is only a warning, because the bench works without other shells."""
        self.requests = Requests(self.bench, self.verdict, lambda: self.record)
        try:
            entry = stack.enter_context(closing(Registration()))
            server = stack.enter_context(closing(Server(entry.socket, self.requests.answer)))
            entry.publish(self.info)
        except OSError as error:
            self._unreachable = f"other shells cannot reach this bench: {error}"
            self.bench.log(self._unreachable)
            return
        self._entry, self._server, url = entry, server, self.bench.url

        def republish(_: object) -> None:
            nonlocal url
            if url != self.bench.url:  # the app has changed its adapter
                url = self.bench.url
                with suppress(OSError):
                    entry.publish(self.info)

        self.bench.journal.listeners.append(republish)

    def _start_log(self) -> None:
        def complain(text: str) -> None:
            self.bench.log(text)
            self.warn(text)

        if log := self._log_file:
            log.start(self._command, self.record.as_json())
            log.follow(self.bench.journal, complain)

    @contextmanager
    def _logging(self, file: Output) -> Iterator[LogFile]:
        with closing(LogFile(file)) as log:
            try:
                yield log
            finally:
                log.start(self._command, self.record.as_json())  # if no bench was opened
                log.end(self.verdict)
                if log.lost:
                    output.warn(f"{file.name} lacks {log.lost} of this run's events")


def _ending(driver: Bench | Backend, keep: bool) -> str:
    if driver.url is None:
        return "The simulation has ended, and everything is off."
    ending = "This stays on until `ledbench off`." if keep else "All outputs are now low."
    still_flowing = driver.meters.still_flowing() if isinstance(driver, Bench) else []
    return " ".join([ending, *still_flowing])
