"""What the keys and the mouse can ask of one channel."""

from bridge.actions import Set
from bridge.settings import step_frequency
from protocol.chips.base import Chip, Setting
from protocol.units import HERTZ, show
from protocol.values import Assignment, Field
from tui.state import AppState

_NEXT_DIMMER = 0.95


class ChannelControl:
    def __init__(self, app_state: AppState, chip: Chip) -> None:
        self.chip, self.bench, self._app_state = chip, app_state.bench, app_state

    @property
    def setting(self) -> Setting:
        return self.bench.status(self.chip.name).setting

    def toggle(self) -> None:
        self._set("value", 0 if self.setting.on else self.setting.share)

    def nudge(self, size: float, direction: int) -> None:
        self._slide_to(self.bench.rules.nudge(self.chip, self.setting, size, direction))

    def scale(self, direction: int) -> None:
        share = self.bench.rules.scale(self.chip, self.setting, direction)
        if direction < 0 and share == self.setting.share:
            self._app_state.tell(self._why_no_dimmer(), "warning", is_advice=True)
        self._slide_to(share)

    def _why_no_dimmer(self) -> str:
        chip, setting, link = self.chip, self.setting, self.bench.link
        if chip.steps:
            return f"This is the {chip.family}'s dimmest level."
        limits, fixes = [], []
        if setting.share <= chip.min_share and not self.bench.force:
            limits.append("the datasheet's minimum")
            fixes.append("start with --force")
        dimmer = chip.duty(setting.share * _NEXT_DIMMER)
        if setting.frequency and not link.can_make(dimmer, setting.frequency):
            limits.append(f"the adapter's shortest pulse at {show(setting.frequency, HERTZ)}")
            fixes.append("lower the frequency with <")
        if not limits or setting.share <= chip.floor_share:
            return "This is the dimmest setting."
        return f"This is {' and '.join(limits)}. To go dimmer, {' and '.join(fixes)}."

    def go_to_limit(self, direction: int) -> None:
        self._slide_to(self.bench.rules.limit(self.chip, self.setting, direction))

    def move(self, position: float) -> None:
        """Moves the slider to `position`, from 0 to 1."""
        steps = self.chip.steps
        share = steps[round((1 - position) * (len(steps) - 1))] if steps else round(position, 2)
        self._slide_to(self.bench.rules.slide(self.chip, self.setting, share))

    def step_frequency(self, direction: int) -> None:
        frequency = step_frequency(self.chip, self.setting, direction)
        if frequency != self.setting.frequency:
            self._set("frequency", frequency)

    def _slide_to(self, share: float) -> None:
        if share != self.setting.share:
            self._set("value" if self.setting.on else "setpoint", share)

    def _set(self, field: Field, number: float) -> None:
        with self._app_state.refusing():  # for the mouse, which runs no action of the app
            self._app_state.perform(Set((Assignment(self.chip.name, field, number),)))
