"""What another process can ask of the bench. Each change is the same action as a key's."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from bridge import actions
from bridge.bench import Bench
from bridge.causes import parse_cause
from bridge.faults import AdapterError, Stopped, why_not_off
from bridge.origin import Actor, acting_for
from bridge.playback.clock import SETTLE_S, Clock, stop_and_confirm
from bridge.playback.fades import stopping_fades_if_cancelled
from bridge.playback.meter_wait import await_ready, fresh_reading, read_channels
from bridge.records.verdict import Verdict
from bridge.script.check import CheckedScript, check_script
from bridge.script.parser import parse_duration, parse_script
from bridge.script.player import Player
from bridge.script.set_command import parse_set, switch_off_after
from bridge.script.steps import Line, needs_app, written_steps
from ledbench import __version__
from ledbench.host.headless import Headless
from ledbench.host.under_test import UnderTest
from ledbench.reports.junit import junit_xml
from ledbench.reports.progress import progress_lines
from ledbench.reports.record import Record
from ledbench.reports.run_report import Report, channel_json
from protocol.errors import InputError
from protocol.values import parse_assignments

Tell = Callable[[str], None]


class _Asked(NamedTuple):
    """Where a run's notes go, and how it is judged and recorded."""

    tell: Tell
    verdict: Verdict
    record: Record


class Requests:
    def __init__(self, bench: Bench, verdict: Verdict, record: Callable[[], Record]) -> None:
        self._bench, self._verdict, self._record = bench, verdict, record
        self.tests = UnderTest(bench, verdict)
        self._is_test_run_stopped = False
        self._scripts: dict[Player, Verdict] = {}

    def follow(self, player: Player, verdict: Verdict) -> None:
        """Makes `ledbench status` show this script for as long as it plays."""
        self._scripts = {each: its for each, its in self._scripts.items() if not each.has_ended}
        self._scripts[player] = verdict

    async def answer(self, request: object, tell: Tell) -> object:
        is_api = isinstance(request, dict) and request.get("from") == "api"
        try:
            with acting_for(Actor("api" if is_api else "shell")):
                return await self._answer(request, tell)
        except InputError as error:
            self._bench.log(str(error), "refused")
            raise

    async def _answer(self, request: object, tell: Tell) -> object:
        bench, board = self._bench, self._bench.board
        match request:
            case {"ask": "stop", **rest}:
                is_emergency = bool(rest.get("emergency"))
                self._is_test_run_stopped |= self.tests.has_begun and is_emergency
                await stop_and_confirm(bench, settle=is_emergency)
                return why_not_off(bench.faults)
            case {"ask": "uses", "url": str(url)}:
                return bench.answers_to(url)
            case {"ask": "facts"}:
                return self._record().facts()
            case {"ask": "report"}:
                await self._settled(False)
                report = Report(bench, self._verdict, self._record())
                return {"json": report.as_json(), "text": report.as_status(self._progress())}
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
                asked = self._asked(rest, tell)
                script = await asyncio.to_thread(self._read, name, data)  # keeps keys working
                await self._settled(bool(rest.get("settle")))
                clock.check()
                return await self._play(name, script, asked, is_script=True)
            # `set --attach`. The request keeps the name that release 0.2 gave it.
            case {"ask": "hold", "values": str(values), "time": str() | None as time, **rest}:
                return await self._set(values, time, self._asked(rest, tell))
            case {"ask": "sweep", "channel": str(name), "plan": plan, **rest}:
                from ledbench.host.sweep_request import answer_sweep  # slow to load

                asked = self._asked(rest, tell)
                return await answer_sweep(bench, name, plan, asked.verdict, asked.record)
            case {"ask": "reset"}:
                self.tests.reset()
                await self._settled(True)
            case {"ask": "begin"}:
                await self.tests.begin()
            case {"ask": "errors"}:
                await self._settled(True)
                return await self.tests.conclude()
            case _:
                await self._perform(self._action(request))
        return None

    async def _perform(self, action: actions.Action) -> None:
        """A meter that has never answered keeps its channel dark. One that fails later does not,
        just as it does not end a script."""
        bench, clock = self._bench, Clock(self._bench)
        if isinstance(action, actions.Set | actions.Fade):
            lit = {e.channel for e in action.assignments if e.field == "value" and e.number}
            unproven = {meter.chip.name for meter in bench.meters.real if not meter.has_answered}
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

    def _progress(self) -> list[str]:
        lines = []
        for player, verdict in self._scripts.items():
            if not player.has_ended:
                lines += progress_lines(player)
                if verdict is not self._verdict:  # another shell's script has its own
                    lines.append(f"this script so far, {verdict.line}")
        return lines

    def _asked(self, options: Mapping[object, object], tell: Tell) -> _Asked:
        record = self._record().begun_now(options.get("labels"))
        return _Asked(tell, Verdict(is_strict=bool(options.get("strict"))), record)

    async def _settled(self, settle: bool, *metered: str) -> None:
        clock = Clock(self._bench)
        with suppress(AdapterError):  # the status reports the lost adapter
            if settle:
                await clock.wait(SETTLE_S)
                await clock.confirm()
            await read_channels(self._bench, clock, metered)
        self._bench.poll(until_done=True)

    async def _set(self, values: str, duration: str | None, asked: _Asked) -> object:
        """`set --attach`. With a duration, the channels go off at the end, however that comes."""
        script = self._check(parse_set(values, duration, self._bench.board))
        if duration is None or (off := switch_off_after(script.lines)) is None:
            return await self._play("set", script, asked)
        await await_ready(self._bench, Clock(self._bench), script.needed_meters)  # before `finally`
        closing = f"Now off: {', '.join(each.channel for each in off.assignments)}."
        try:
            return await self._play("set", script, asked, closing, final_action=off)
        finally:
            with suppress(AdapterError, Stopped):
                await Clock(self._bench).perform(off)

    async def _play(
        self,
        name: str,
        script: CheckedScript,
        asked: _Asked,
        closing: str | None = None,
        is_script: bool = False,
        final_action: actions.Set | None = None,
    ) -> object:
        bench = self._bench
        await await_ready(bench, Clock(bench), script.needed_meters, script.expected_meter_faults)
        with asked.verdict.watching(bench) as verdict:
            headless = Headless(script, bench, verdict, asked.tell, final_action=final_action)
            if is_script:
                self.follow(headless.player, verdict)
            async with stopping_fades_if_cancelled(bench, written_steps(script.lines)):
                report = await headless.play(asked.record.of_bench(bench))
        return {
            "status": verdict.status,
            "json": report.as_json(with_expectations=is_script),
            "text": report.as_text(closing, is_past=closing is not None),
            "junit": junit_xml(name, report),
            "outcome": report.as_outcome(),
        }
