"""What another process can ask of the bench. Each change is the same action as a key's."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from bridge import actions
from bridge.bench import Bench
from bridge.causes import parse_cause
from bridge.faults import AdapterError, Stopped, against_off
from bridge.meter.real_meter import MeterState, RealMeter
from bridge.playback.clock import Clock, stop_and_confirm
from bridge.playback.fades import stopping_fades_if_cancelled
from bridge.playback.meter_wait import await_ready, fresh_reading, lit_channels, read_channels
from bridge.records.verdict import Verdict
from bridge.script.check import CheckedScript, check_script
from bridge.script.parser import parse_duration, parse_script
from bridge.script.set_command import parse_set, switch_off_after
from bridge.script.steps import Line, needs_app, written_steps
from ledbench import __version__
from ledbench.host.headless import Headless
from ledbench.reports.junit import junit_xml
from ledbench.reports.run_report import Report, channel_json, incident_line
from protocol.errors import InputError
from protocol.values import parse_assignments

Tell = Callable[[str], None]


class Requests:
    def __init__(self, bench: Bench, verdict: Verdict) -> None:
        self._bench, self._verdict = bench, verdict
        self._reported: set[object] = set()
        """The observed errors that `new_errors` has already returned."""
        self._answered = _working_meters(bench)
        self._is_under_test = self._is_test_run_stopped = False

    async def answer(self, request: object, tell: Tell) -> object:
        try:
            return await self._answer(request, tell)
        except InputError as error:
            self._bench.log(str(error), "refused")
            raise

    async def _answer(self, request: object, tell: Tell) -> object:
        bench, board = self._bench, self._bench.board
        match request:
            case {"ask": "stop", **rest}:
                is_emergency = bool(rest.get("emergency"))
                self._is_test_run_stopped |= self._is_under_test and is_emergency
                await stop_and_confirm(bench, settle=is_emergency)
                return against_off(bench.faults)
            case {"ask": "uses", "url": str(url)}:
                return bench.answers_to(url)
            case {"ask": "report"}:
                await self._settled(False)
                report = Report(bench, self._verdict)
                return {"json": report.as_json(), "text": report.as_status()}
            case _ if self._is_test_run_stopped:
                raise Stopped("stopped by `ledbench off`; no later test may light the board")
            case {"ask": "channel", "channel": str(name)}:
                return board.channel(name).name
            case {"ask": "wait", "time": str(time)}:
                await Clock(bench).wait(parse_duration(time))
            case {"ask": "status", "channel": str(name), "settle": bool(settle)}:
                name = board.channel(name).name
                await self._settled(settle, name)
                return channel_json(bench.status(name))
            case {"ask": "measure", "channel": str(name)}:
                reading = await fresh_reading(bench, Clock(bench), board.channel(name).name)
                return reading.current_a
            case {"ask": "run", "name": str(name), "script": str(text), **rest}:
                clock, data = Clock(bench), text.encode("latin-1", "replace")
                script = await asyncio.to_thread(self._read, name, data)  # keeps keys working
                await self._settled(bool(rest.get("settle")))
                clock.check()
                return await self._play(name, script, tell, is_script=True)
            case {"ask": "hold", "values": str(values), "time": str() | None as time}:
                return await self._set(values, time, tell)
            case {"ask": "reset"}:
                await self._reset()
            case {"ask": "errors"}:
                await self._settled(True, *lit_channels(bench))
                return {"errors": self.new_errors(), "unchecked": bench.meters.unchecked()}
            case _:
                await self._perform(self._action(request))
        return None

    async def _perform(self, action: actions.Action) -> None:
        """A meter that has never answered keeps its channel dark. One that fails later does not,
        just as it does not end a script."""
        bench, clock = self._bench, Clock(self._bench)
        self._answered |= _working_meters(bench)
        if isinstance(action, actions.Set | actions.Fade):
            lit = {e.channel for e in action.assignments if e.field == "value" and e.number}
            unproven = {meter.chip.name for meter in set(bench.meters.real) - self._answered}
            await await_ready(bench, clock, lit & unproven)
        async with stopping_fades_if_cancelled(bench, [action]):
            await clock.perform(action)

    def _action(self, request: object) -> actions.Action:
        board = self._bench.board
        match request:
            case {"ask": "set", "values": str(values)}:
                return actions.Set(parse_assignments(values, board))
            case {"ask": "fade", "values": str(values), "time": str(time), "linear": bool(linear)}:
                return actions.fade(parse_assignments(values, board), parse_duration(time), linear)
            case {"ask": "inject", "channel": str(name), "cause": str(cause)}:
                return actions.Inject(board.channel(name).name, parse_cause(cause))
            case {"ask": "repair", "channel": str(name)}:
                return actions.Repair(board.channel(name).name)
            case {"ask": "recover", "channel": str(name)}:
                return actions.Recover(board.channel(name).name)
        raise InputError(f"the running bench, ledbench {__version__}, does not know this request")

    def _read(self, name: str, data: bytes) -> CheckedScript:
        """Checks the whole script, which takes seconds for a long one."""
        lines = parse_script(data, name, self._bench.board)
        if needs_app(lines):
            raise InputError(f"{name}: keys and screenshots need `ledbench run`, without --attach")
        return self._check(lines)

    def _check(self, lines: tuple[Line, ...]) -> CheckedScript:
        bench = self._bench
        return check_script(
            lines, bench.rules, on_hardware=not bench.is_simulated, start=bench.settings
        )

    def new_errors(self) -> list[str]:
        fresh = [each for each in self._verdict.failures if each not in self._reported]
        self._reported.update(fresh)
        return [incident_line(each) for each in fresh]

    async def _reset(self) -> None:
        """Runs between two tests. A fault that is still active fails the next test too."""
        self._is_under_test = True
        self._bench.reset()
        await self._settled(True)
        self._verdict.expect_nothing()
        self._reported = {each for each in self._verdict.failures if each.cleared_s is not None}

    async def _settled(self, settle: bool, *metered: str) -> None:
        clock = Clock(self._bench)
        with suppress(AdapterError):  # the status reports the lost adapter
            if settle:
                await clock.follow()
                await clock.confirm()
            await read_channels(self._bench, clock, metered)
        clock.catch_up()

    async def _set(self, values: str, duration: str | None, tell: Tell) -> object:
        """`set --attach`. With a duration, the channels go off at the end, however that comes."""
        script = self._check(parse_set(values, duration, self._bench.board))
        if duration is None or (off := switch_off_after(script.lines)) is None:
            return await self._play("set", script, tell)
        await await_ready(self._bench, Clock(self._bench), script.needed_meters)  # before `finally`
        closing = f"Now off: {', '.join(each.channel for each in off.assignments)}."
        try:
            return await self._play("set", script, tell, closing, final_action=off)
        finally:
            with suppress(AdapterError, Stopped):
                await Clock(self._bench).perform(off)

    async def _play(
        self,
        name: str,
        script: CheckedScript,
        tell: Tell,
        closing: str | None = None,
        is_script: bool = False,
        final_action: actions.Set | None = None,
    ) -> object:
        bench = self._bench
        await await_ready(bench, Clock(bench), script.needed_meters - script.expected_meter_faults)
        headless = Headless(script, bench, tell, final_action=final_action)
        with bench.journal.listening(headless.verdict.hear):
            async with stopping_fades_if_cancelled(bench, written_steps(script.lines)):
                report = await headless.play()
        return {
            "status": report.status,
            "json": report.as_json(with_expectations=is_script),
            "text": report.as_text(closing, is_past=closing is not None),
            "junit": junit_xml(name, report),
            "outcome": report.as_outcome(),
        }


def _working_meters(bench: Bench) -> set[RealMeter]:
    return {m for m in bench.meters.real if m.state is not MeterState.STARTING and not m.trouble}
