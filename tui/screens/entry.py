"""A field for one exact value."""

from collections.abc import Callable

from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widgets import Input, Static

from bridge.actions import Action, Set
from bridge.faults import AdapterError
from protocol.errors import InputError
from protocol.units import AMPERE, HERTZ, show
from protocol.values import Assignment, Field, examples, format_assignments, parse_assignment
from tui.channel_control import ChannelControl
from tui.screens.base import TextDialog
from tui.state import AppState
from tui.symbols import MUTED, plain
from tui.widgets.field import TextField


class _ValueField(TextField):
    def check_consume_key(self, key: str, character: str | None) -> bool:
        # x is all-off here even when a script presses it
        return key != "x" and super().check_consume_key(key, character)


class EntryDialog(TextDialog):
    """If the text is refused, the dialog says why and stays open. Unedited text sets nothing."""

    KEYS_HINT = "enter sets what you type · escape cancels"

    def __init__(
        self,
        app_state: AppState,
        title: str,
        hint: str,
        read: Callable[[str], Action],
        present: str = "",
    ) -> None:
        super().__init__(app_state)
        self._heading, self._hint, self._read = title, hint, read
        self._field = _ValueField(present)

    def content(self) -> ComposeResult:
        with self.panel(self._heading, VerticalScroll(can_focus=False)):
            yield Static(plain(self._hint, MUTED))
            yield self._field
            yield Static(id="error")

    def on_input_submitted(self, event: Input.Submitted) -> None:
        try:
            if self._field.is_edited and event.value.strip() and self.is_active:
                self.app_state.perform(self._read(event.value))
        except (InputError, AdapterError) as error:
            self.bench.log(str(error), "refused")
            self.query_one("#error", Static).update(plain(f"✖ {error}"))
        else:
            self.action_close()


def value_dialog(app_state: AppState, channel: ChannelControl, field: Field) -> EntryDialog:
    chip, setting = channel.chip, channel.setting
    if field != "frequency":
        hint = f"Such as {examples(chip)}. Full scale is {show(chip.full_scale_a, AMPERE)}."
        number = setting.share
    else:
        minimum, maximum = chip.frequencies  # raises for a channel that has no PWM
        hint = f"From {show(minimum, HERTZ)} to {show(maximum, HERTZ)}."
        number = setting.frequency or minimum
    assignment = format_assignments([Assignment(chip.name, field, number)], app_state.bench.board)
    return EntryDialog(
        app_state,
        f"{chip.name}: {field}",
        hint,
        lambda text: Set((parse_assignment(chip, field, text),)),
        assignment.rpartition("=")[2],
    )
