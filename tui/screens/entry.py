"""A field for one exact value."""

from collections.abc import Callable

from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widgets import Input, Static

from bridge.actions import Action, Set
from bridge.bench import Bench
from bridge.faults import AdapterError
from protocol.chip import Chip
from protocol.errors import InputError
from protocol.units import AMPERE, HERTZ, show
from protocol.values import Field, examples, parse_assignment
from tui.look import MUTED, plain
from tui.screens.base import Dialog


class _Field(Input):
    def check_consume_key(self, key: str, character: str | None) -> bool:
        return key != "x" and super().check_consume_key(key, character)  # x is always all-off


class EntryDialog(Dialog):
    """If `submit` refuses the text, the dialog says why and keeps it."""

    AUTO_FOCUS = "Input"

    def __init__(self, bench: Bench, title: str, hint: str, submit: Callable[[str], None]) -> None:
        super().__init__()
        self._bench, self._heading, self._hint, self._submit = bench, title, hint, submit

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="panel", can_focus=False) as panel:
            panel.border_title = plain(self._heading)
            panel.border_subtitle = "enter sets · escape cancels"
            yield Static(plain(self._hint, MUTED))
            field = _Field(max_length=60, select_on_focus=False)
            field.cursor_blink = False  # blinking would keep a slow link busy
            yield field
            yield Static(id="error")

    def on_input_submitted(self, event: Input.Submitted) -> None:
        try:
            if event.value.strip() and self.is_active:
                self._submit(event.value)
        except (InputError, AdapterError) as error:
            self._bench.log(str(error), "refused")
            self.query_one("#error", Static).update(plain(f"✖ {error}"))
        else:
            self.action_close()


def value_dialog(bench: Bench, chip: Chip, field: Field, act: Callable[[Action], None]) -> Dialog:
    if field != "frequency":
        hint = f"Such as {examples(chip)}. Full scale is {show(chip.full_scale_a, AMPERE)}."
    elif chip.pwm:
        hint = f"From {show(chip.pwm.least_hz, HERTZ)} to {show(chip.pwm.most_hz, HERTZ)}."
    else:
        raise InputError(f"{chip.name} is not dimmed by PWM, so it has no frequency")
    return EntryDialog(
        bench,
        f"{chip.name}: {field}",
        hint,
        lambda text: act(Set((parse_assignment(chip, field, text),))),
    )
