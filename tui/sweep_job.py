"""A sweep that the app runs in the background, and the files that it can save."""

import asyncio
import os
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import Any

from bridge.actions import Set
from bridge.bench import Bench
from bridge.faults import Stopped
from bridge.origin import Actor, acting_for
from bridge.outputs import FileKind, OutputGuard
from bridge.playback.clock import Clock
from bridge.records.verdict import Verdict
from bridge.sweep.measure import SweepRun
from bridge.sweep.sweep_plan import SweepPlan, parse_plan
from protocol.chips.base import Chip
from protocol.values import Assignment

_NEW_FILE = FileKind("a new file", needs_overwrite=True)


def plan_for(bench: Bench, chip: Chip) -> SweepPlan:
    """The command's default sweep, at the channel's present frequency."""
    plan = parse_plan(chip, None, None, None, [])
    return replace(plan, frequencies=(bench.settings[chip.name].frequency,))


class SweepJob:
    """Starts at once. Raises InputError, and moves no pin, if a setting would be refused."""

    def __init__(self, bench: Bench, chip: Chip, record: Callable[[], dict[str, Any]]) -> None:
        self.chip, self.adapter = chip, bench.title
        self.run, self.verdict = SweepRun(bench, plan_for(bench, chip)), Verdict()
        self._bench, self._record = bench, record()
        self._setpoint = bench.settings[chip.name].share
        # The clock is made here, so that it sees an all-off that comes before the task starts.
        self.task = asyncio.create_task(self._measure(Clock(bench), bench.journal.origin.actor))
        self.task.add_done_callback(self._conclude)

    @property
    def is_running(self) -> bool:
        return self.run.sweep.verdict is None

    async def _measure(self, clock: Clock, actor: Actor) -> None:
        with acting_for(actor):
            try:
                clock.check()
                await self.run.measure_with_meter(self.verdict)
            finally:
                self._restore_setpoint()

    def _restore_setpoint(self) -> None:
        """A sweep ends at full scale, and space must not light the channel at that."""
        bench, name = self._bench, self.chip.name
        if bench.is_aborted or bench.trouble or bench.board.channels.get(name) is not self.chip:
            return
        if not bench.settings[name].on and bench.settings[name].share != self._setpoint:
            bench.perform(Set((Assignment(name, "setpoint", self._setpoint),)))

    def _conclude(self, task: asyncio.Task[None]) -> None:
        self.verdict.end(Stopped("stopped by a key") if task.cancelled() else task.exception())
        self.run.sweep.conclude(self.verdict, self._record)

    def save_curve(self) -> str:
        """Returns the file's name."""
        return self._save("curve", ".json", self.run.sweep.as_json_text())

    def save_table(self) -> tuple[str, list[str]]:
        """Returns the file's name and the table's warnings. It loads numpy, so use a thread."""
        from bridge.sweep.saved import parse_sweep
        from bridge.sweep.table import make_table
        from bridge.sweep.table_text import as_c

        # Through the saved form, so that `ledbench table` makes the same table from the curve.
        sweep = parse_sweep(self.run.sweep.as_json_text().encode(), self.chip.name)
        table = make_table(replace(sweep, file_name=None))
        return self._save("table", ".c", as_c(table)), table.warnings

    def _save(self, what: str, suffix: str, text: str) -> str:
        stem = re.sub(r"[^\w-]", "_", f"{self.chip.name}-{what}")
        names = (f"{stem}-{number}{suffix}" if number > 1 else stem + suffix for number in count(1))
        name = next(name for name in names if not os.path.lexists(name))
        OutputGuard().allow(name, _NEW_FILE).write(text)
        return name
