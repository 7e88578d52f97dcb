"""Measures a channel's dimming curve, shows it, and saves it."""

import asyncio
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.content import Content

from bridge.records.verdict import Word
from bridge.status import current_text
from bridge.sweep.curves import PERHAPS_LIT, Sweep, backward_steps, lit_part, setting_name
from protocol.chips.base import Chip
from protocol.errors import InputError
from protocol.units import HERTZ, show
from tui.features import BACK, SAVE_CURVE, SAVE_TABLE, SWEEP, Feature, bindings
from tui.screens.base import BenchScreen
from tui.state import AppState
from tui.sweep_job import SweepJob, plan_for
from tui.symbols import MUTED, bar, plain, with_keys
from tui.widgets.banner import Banner
from tui.widgets.curve_plot import CurvePlot
from tui.widgets.text import Text, show_titles

_VERDICTS = {
    Word.PASSED: ("✔", "$success"),
    Word.UNCHECKED: ("▲", "$warning"),
    Word.FAILED: ("✖", "$error"),
}
_DIMMEST = "The dimmest setting that lit: "
_BAR_CELLS = 14
_HEIGHT_FOR_ALL_FINDINGS = 30


class CurveScreen(BenchScreen):
    BINDINGS: ClassVar[list[BindingType]] = bindings(SWEEP, SAVE_CURVE, SAVE_TABLE, BACK)

    def __init__(self, app_state: AppState, chip: Chip) -> None:
        """Raises InputError for a channel that cannot be swept."""
        super().__init__(app_state)
        self._chip = chip
        self._settings = plan_for(self.bench, chip).settings(self.bench.rules)
        self._banner, self._plot = Banner(), CurvePlot(chip)
        self._findings = Text(id="findings", classes="panel")

    def content(self) -> ComposeResult:
        yield from (self._banner, self._plot, self._findings)

    @property
    def _job(self) -> SweepJob | None:
        """The channel's latest sweep, unless the board or the adapter has changed since."""
        job = self.app_state.sweeps.get(self._chip.name)
        return job if job and job.chip is self._chip and job.adapter == self.bench.title else None

    @property
    def _is_sweeping(self) -> bool:
        return self._job is not None and self._job.is_running

    @property
    def _has_meter(self) -> bool:
        return self.bench.status(self._chip.name).has_meter

    def offers(self) -> list[Feature]:
        if self._is_sweeping:
            return [BACK._replace(label="stop")]
        if self._job and self._job.run.sweep.points:
            return [SAVE_CURVE, SAVE_TABLE, BACK, SWEEP]
        return [SWEEP, BACK] if self._has_meter else [BACK]

    # ---- drawing ----

    def show_bench(self) -> None:
        job, chip = self._job, self._chip
        self._banner.show_bench(self.bench, None)
        settings = job.run.settings if job else self._settings
        self._plot.draw(settings, job.run.sweep.points if job else [])
        title = f"Dimming curve · {chip.name}"
        if frequency := settings[0].frequency:
            title += f" · {show(frequency, HERTZ, 5)}"
        if job:
            title += f" · {job.run.sweep.how_known}"
        show_titles(self._plot, plain(title), CurvePlot.LEGEND)
        self._findings.show(Content("\n").join(self._lines(job)), layout=True)

    def _lines(self, job: SweepJob | None) -> list[Content]:
        if job is None:
            return self._invitation()
        sweep = job.run.sweep
        if job.is_running:
            progress = bar(len(sweep.points) / sweep.planned, _BAR_CELLS, "$primary")
            text = job.run.progress_text or "waiting for the meter"
            return [progress + plain(f"  {text}"), _dimmest(sweep)]
        symbol, colour = _VERDICTS[job.verdict.word]
        judgement, *others = sweep.findings()
        reasons = "; ".join(job.verdict.reasons)
        verdict = plain(f"{symbol} {job.verdict.word}  ", f"bold {colour}")
        lines = [verdict + plain(reasons or judgement), _dimmest(sweep)]
        curves = sweep.curves.values()
        if self.app.size.height >= _HEIGHT_FOR_ALL_FINDINGS or any(map(backward_steps, curves)):
            others = [each for each in others if _DIMMEST not in each and PERHAPS_LIT not in each]
            lines.append(plain(" ".join(others), MUTED))
        return lines

    def _invitation(self) -> list[Content]:
        chip, name = self._chip, self._chip.name
        if not self._has_meter:
            return [
                plain(f"▲ {name} has no meter. ", "bold $warning")
                + plain(f"Add a [channels.{name}.meter] table to the board file."),
                plain(f"For a hand-held meter, quit and run: ledbench sweep {name}", MUTED),
            ]
        ends = (self._settings[0].share, self._settings[-1].share)
        first, last = (setting_name(share, chip.level(share)) for share in ends)
        return [
            with_keys("Press `enter` to start the sweep."),
            plain(f"It lights {name} at {len(self._settings)} settings, {first} to {last}.", MUTED),
        ]

    # ---- the keys ----

    def action_sweep(self) -> None:
        if self._has_meter and not self._is_sweeping and not self.app_state.keyboard.is_overruled:
            self.app_state.start_sweep(SweepJob(self.bench, self._chip, self.app_state.record))

    def action_back(self) -> None:
        if self._is_sweeping:
            self.app_state.stop_sweeps()
        else:
            self.app.pop_screen()

    def on_unmount(self) -> None:
        self.app_state.stop_sweeps()

    def action_save_curve(self) -> None:
        self._tell_saved(f"Saved the curve as {self._ended_job().save_curve()}.", [])

    def action_save_table(self) -> None:
        self.app.run_worker(self._save_table(self._ended_job()))

    async def _save_table(self, job: SweepJob) -> None:
        with self.app_state.refusing():
            name, warnings = await asyncio.to_thread(job.save_table)
            if job.verdict.word is not Word.PASSED:
                warnings = [f"the sweep's verdict is {job.verdict.word}", *warnings]
            self._tell_saved(f"Saved the firmware table as {name}.", warnings)

    def _ended_job(self) -> SweepJob:
        if self._is_sweeping:
            raise InputError("the sweep is still running; wait for its end, or press escape")
        if not (self._job and self._job.run.sweep.points):
            raise InputError("there is no curve to save yet")
        return self._job

    def _tell_saved(self, text: str, warnings: list[str]) -> None:
        text += "".join(f" Warning: {warning}." for warning in warnings)
        self.bench.log(text)
        self.app_state.tell(text, "warning" if warnings else "news")


def _dimmest(sweep: Sweep) -> Content:
    if not (lit := lit_part(sweep.points) if sweep.points else []):
        return plain("No setting has lit.", MUTED)
    current = current_text(lit[0].measured_a)
    line = plain(_DIMMEST) + plain(lit[0].name, "bold") + plain(f", with {current}.")
    unsure = sweep.dimmest_perhaps_lit()
    return line + Content("\n") + plain(f"{unsure} {PERHAPS_LIT}.", MUTED) if unsure else line
