"""The bench: one board, its settings, and whatever drives its pins.

The app, the commands and the Python API all use this object, and never use its
backend. Nothing here blocks on USB, except to open, to reload and to close.
"""

from collections.abc import Collection
from dataclasses import replace

from bridge import actions
from bridge.actions import Action
from bridge.backend import Backend
from bridge.changes import Change, change_for
from bridge.design_faults import as_forced, design_faults, missing_pull_downs
from bridge.faults import AdapterError, Fault, Source, State
from bridge.link import Link, check_wiring
from bridge.meter.meters import Meters
from bridge.origin import Origin
from bridge.playback.timeline import Timeline
from bridge.records.journal import Event, EventKind, Journal
from bridge.records.stopwatch import Stopwatch
from bridge.records.vcd_writer import VcdWriter
from bridge.settings import Rules, carried_over, initial_settings, switched_off
from bridge.sim.pin_history import PinHistory
from bridge.status import Status
from protocol.board.board_file import Board
from protocol.chips.base import Setting
from protocol.design.rules import Review, Severity
from protocol.design.wiring import review_channel
from protocol.errors import InputError
from protocol.values import nearest
from protocol.waveform import FadeCurve


class Bench:
    def __init__(
        self, board: Board, backend: Backend, force: bool = False, vcd: VcdWriter | None = None
    ) -> None:
        """The caller has checked the board's wiring."""
        self.board, self.force = board, force
        self.settings = initial_settings(board)
        self.journal = Journal(Stopwatch(backend))
        self.meters = Meters(self.journal, backend)
        self.stops = 0
        self.is_aborted = False
        self.warnings: list[Fault] = []
        """The warnings of the design check. Its errors are among the faults."""
        self.reviews: dict[str, Review] = {}
        self._fades: dict[str, tuple[FadeCurve, float]] = {}
        self._vcd = vcd
        self.timeline = Timeline(backend, self._show)
        self._attach(backend)

    @property
    def rules(self) -> Rules:
        return Rules(self.board, self.backend.link, self.force)

    @property
    def is_simulated(self) -> bool:
        return self.backend.kind == "sim"

    @property
    def kind(self) -> str:
        return self.backend.kind

    @property
    def title(self) -> str:
        """Which adapter it is, or why there is none."""
        return self.backend.title

    @property
    def url(self) -> str | None:
        return self.backend.url

    def answers_to(self, url: str) -> bool:
        return self.backend.answers_to(url)

    @property
    def trouble(self) -> str | None:
        """Why nothing can be driven just now."""
        return self.backend.trouble

    @property
    def link(self) -> Link:
        return self.backend.link

    @property
    def virtual_time(self) -> bool:
        return self.backend.virtual_time

    @property
    def scope(self) -> PinHistory:
        return PinHistory(self.backend.twin)

    # ---- commands. Each either happens whole, or raises and changes nothing. ----

    def perform(self, action: Action) -> None:
        """The settings follow at once, and the pins as soon as they can."""
        if isinstance(action, actions.Inject | actions.Repair):
            self._inject(action)
            self._note(action, actions.describe(action, self.board), self.time_s)
            return
        midway = {name: self._present_setting(name) for name in self._fades}
        change = change_for(action, self.rules, self.settings, midway)
        is_dark = isinstance(action, actions.AllOff | actions.Set) and not any(
            setting.on for setting in change.settings.values()
        )
        if self.backend.trouble and not is_dark:
            raise AdapterError(self.backend.trouble)
        self.timeline.play(change)
        self._take_up(change, change.settings, self.timeline.pins_at + self.backend.lead_s)
        self._note(action, change.text, self.time_s)

    def stop(self) -> None:
        """The emergency stop: all off, and every script and whatever waits on a clock is ended."""
        self.stops += 1
        self.timeline.drop_tracks()
        self.perform(actions.AllOff())

    def acknowledge(self) -> None:
        """Resets the count of underruns, and leaves the channels alone."""
        self._acknowledge()
        self.log("reset the count of underruns")

    def need_simulator(self) -> None:
        if not self.is_simulated:
            raise InputError("only the simulator can inject or repair; this is real hardware")

    def switch(self, backend: Backend) -> None:
        """Turns everything off, and goes on with another backend."""
        try:
            self.backend.close()
        except AdapterError as error:
            self.log(str(error))
        self.timeline.finish()
        self._look_for_faults()
        self._forget_on()
        self._attach(backend)

    def reload(self, board: Board) -> None:
        """Turns everything off, and goes on with another board. The set-points are kept."""
        check_wiring(board, self.link.pin_count)
        if self._vcd and _signals(board) != _signals(self.board):
            raise InputError("the VCD file has named its pins, so other pins need a new start")
        is_other_port = board.port == "B" and self.board.port != "B"
        is_other_url = board.url and board.url != self.board.url and not self.answers_to(board.url)
        if (is_other_port or is_other_url) and not self.is_simulated:
            raise InputError(f"{board.name} names another adapter or port, which needs a new start")
        self.stop()
        self.backend.refit(board)
        self.timeline.refit(board)
        self.settings = carried_over(self.settings, self.board, board)
        is_new, self.board = board is not self.board, replace(board, port=self.board.port)
        self.reviews = {}
        if is_new or self.is_simulated:  # a real meter is set up only once
            self.meters.attach(self.board, self.backend)
        self._review(board.channels)
        self.log(f"Loaded {board.name}")
        self.poll()

    def reset(self) -> None:
        """Returns to the state after opening: off, with no injected cause and no set-point."""
        self.settings = initial_settings(self.board)
        self.reload(self.board)
        self.meters.forget_unchecked()
        self._acknowledge()

    def abort(self) -> None:
        """Starts to drive everything low, for good. Safe in a signal handler or another thread."""
        self.backend.abort()
        self.is_aborted = True
        self.meters.close()

    def close(self, keep: bool = False) -> None:
        """Returns once the outputs are low, or with `keep` are left as they are."""
        self.meters.close()
        try:
            self.backend.close(keep)
        finally:
            self.timeline.finish()
            self.meters.conclude()
            self._look_for_faults()  # those seen since the last poll
            self.meters.wait_until_released()

    # ---- state ----

    def poll(self, until_done: bool = False) -> None:
        """Does a slice of work at most, unless it is to go on `until_done`."""
        for news in self.backend.poll():
            self.log(news)
        if self.backend.trouble:
            self._forget_on()
        if not self.is_aborted:  # the status stays as it was before the outputs went low
            self.timeline.follow(until_done)
        # While the twin is behind the pins, a reading may be of a step that is not shown yet.
        if not self.timeline.is_behind and not self.timeline.is_halted:
            for name in self.board.channels:
                self.meters.update(self._predict(name), self.is_steady(name))
        self._look_for_faults()

    @property
    def faults(self) -> list[Fault]:
        """The active faults, as of the last poll."""
        return self.journal.faults

    def lit_warnings(self) -> list[Fault]:
        """The design warnings of the channels that are lit and, if any is, of the whole board."""
        lit = [name for name, setting in self.settings.items() if setting.on]
        return [fault for fault in self.warnings if lit and fault.channel in (*lit, None)]

    def is_steady(self, name: str) -> bool:
        """Whether the channel's last change is complete on the pins."""
        return self.timeline.is_steady(name) and not self.backend.trouble

    def fade_curve(self, name: str) -> FadeCurve | None:
        """The curve of the channel's last change, if that change was a fade."""
        return self._fades[name][0] if name in self._fades else None

    def status(self, name: str) -> Status:
        return self.meters.with_measurement(self._predict(name))

    def _present_setting(self, name: str) -> Setting:
        """During a fade, `settings` already has its goal."""
        chip, setting = self.board.channels[name], self.settings[name]
        if name in self._fades:
            fade, began = self._fades[name]
            if (elapsed := self.timeline.now - began) < fade.seconds:
                return replace(setting, on=True, share=nearest(chip, fade.share_at(elapsed)))
        return setting

    def _predict(self, name: str) -> Status:
        chip, twin = self.board.channels[name], self.backend.twin
        setting, model = self._present_setting(name), twin.models[name]
        faults = tuple(fault for fault in self.faults if fault.channel in (name, None))
        if self.backend.trouble:
            unknown = (None, None, None, None)
            return Status(chip, setting, Source.OBSERVED, State.UNKNOWN, "", *unknown, faults)
        frequency, duty = model.pwm(twin.time_of(name)) if model.pwm_decoder else (None, None)
        now = model.output
        values = now.current_a, duty, frequency, now.level
        return Status(chip, setting, model.source, now.state, now.detail, *values, faults)

    @property
    def time_s(self) -> float:
        """Seconds since the bench was made."""
        return self.journal.stopwatch.time_s

    def log(self, text: str, kind: EventKind = "note") -> None:
        self.journal.add(Event(self.time_s, kind, text))

    # ---- the actions ----

    def _show(self, change: Change, channels: Collection[str]) -> None:
        """A script's change has reached the pins, except those of any channel changed since."""
        self._take_up(change, channels, self.timeline.now)
        time_s = (
            self.time_s
            if self.virtual_time
            else self.timeline.passed_at - self.journal.stopwatch.began
        )
        self._note(change.action, change.text, max(0, time_s), change.origin)

    def _take_up(self, change: Change, channels: Collection[str], at: float) -> None:
        before = self.settings
        self.settings = before | {name: change.settings[name] for name in channels}
        for name in channels:
            self.meters.note_change(name, self.settings[name], name in change.fades)
            self._fades.pop(name, None)
            if name in change.fades:
                self._fades[name] = change.fades[name], at
            if before[name].frequency != self.settings[name].frequency:
                self._review([name])
            if isinstance(change.action, actions.Recover):
                self._acknowledge()

    def _inject(self, action: actions.Inject | actions.Repair) -> None:
        self.need_simulator()
        if isinstance(action, actions.Inject):
            self.meters.note_change(action.channel, self.settings[action.channel])
            self.timeline.inject(action.channel, action.cause)
            self._review_counts(self._gather_faults())  # a repair may come before the next poll
        else:
            self.timeline.repair(action.channel)

    def _note(self, action: Action, text: str, time_s: float, origin: Origin | None = None) -> None:
        channel, origin = actions.channel_of(action), origin or self.journal.origin
        self.journal.add(
            Event(time_s, "action", text, channel, action=action, board=self.board, origin=origin)
        )

    def _acknowledge(self) -> None:
        self.backend.acknowledge()
        self.timeline.lateness = None
        self.timeline.recounts.after_gaps.clear()

    # ---- internals ----

    def _look_for_faults(self) -> None:
        self.journal.update_faults(self._gather_faults())
        self._review_counts(self.faults)

    def _review_counts(self, faults: list[Fault]) -> None:
        for news in self.timeline.recounts.review(self.backend.twin, faults):
            self.log(news)

    def _attach(self, backend: Backend) -> None:
        self.backend = self.journal.stopwatch.backend = backend
        self.timeline.attach(backend)
        self.board = replace(self.board, port=backend.port)
        self.meters.attach(self.board, backend)
        self._review(self.board.channels)
        if self._vcd:
            self._vcd.begin(self.board, self.is_simulated)
            for _, trace in backend.twin.history:
                self._vcd.add(trace)
            backend.twin.record = self._vcd.add
        self.log(f"{'Simulating' if self.is_simulated else 'Opened'}: {backend.title}")
        self.poll()

    def _review(self, names: Collection[str]) -> None:
        for name in names:
            chip, frequency = self.board.channels[name], self.settings[name].frequency
            self.reviews[name] = review_channel(self.board, chip, frequency, self.link.pin_count)
        self.warnings = design_faults(self.reviews.values(), Severity.WARNING)
        if not self.is_simulated:
            self.warnings += missing_pull_downs(self.board)

    def _gather_faults(self) -> list[Fault]:
        faults = [*self.backend.faults(), *self.timeline.recounts.after_gaps.values()]
        if self.timeline.lateness:
            faults.append(self.timeline.lateness)
        if not self.backend.trouble:
            faults += [
                as_forced(fault, model, self.settings[name]) if self.force else fault
                for name, model in self.backend.twin.models.items()
                for fault in model.output.faults
            ]
        return faults + self.meters.faults() + design_faults(self.reviews.values(), Severity.ERROR)

    def _forget_on(self) -> None:
        self.timeline.forget()
        self._fades.clear()
        self.settings = switched_off(self.settings)


def _signals(board: Board) -> list[tuple[str, int]]:
    """The outputs in the order of their roles. Another part on the same pins has the same."""
    return [(chip.name, pin) for chip, _, pin in board.outputs]
