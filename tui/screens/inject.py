"""Injects the cause of a fault into a simulated channel, or removes all injected causes."""

from textual.app import ComposeResult
from textual.containers import Vertical
from textual.widgets import OptionList
from textual.widgets.option_list import Option

from bridge.actions import Inject, Repair
from bridge.causes import CAUSES, MEASURES, Cause, parse_cause
from protocol.chips.base import Chip
from tui.screens.base import Dialog
from tui.screens.entry import EntryDialog
from tui.state import AppState


class InjectDialog(Dialog):
    def __init__(self, app_state: AppState, chip: Chip) -> None:
        app_state.bench.need_simulator()
        super().__init__(app_state)
        self._channel = chip.name

    def content(self) -> ComposeResult:
        choices = CAUSES | {"repair": "take every injected cause away"}
        with self.panel(f"{self._channel}: inject", Vertical()):
            yield OptionList(*(Option(f"{name:<13}{text}", name) for name, text in choices.items()))

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        name, channel = event.option.id or "", self._channel
        if name in MEASURES:
            hint = f"{CAUSES[name].capitalize()}, such as {MEASURES[name][0].example}."
            self.app.switch_screen(
                EntryDialog(
                    self.app_state,
                    f"{channel}: inject {name}",
                    hint,
                    lambda text: Inject(channel, parse_cause(f"{name}={text}")),
                )
            )
        elif self.is_active:
            self.app_state.perform(
                Inject(channel, Cause(name)) if name in CAUSES else Repair(channel)
            )
            self.dismiss()
