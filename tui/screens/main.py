"""The channels, the faults and, where there is room, the chart, the pins and the log."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Container, Vertical

from bridge.actions import Recover
from protocol.errors import InputError
from protocol.values import Field
from tui.channel_control import ChannelControl
from tui.features import ALL_OFF, FIRST_IN_FOOTER, HELP, MAIN, PALETTE, QUIT, Feature, bindings
from tui.heights import Heights, divide_height
from tui.screens.base import BenchScreen
from tui.state import AppState
from tui.widgets.banner import Banner
from tui.widgets.channels import Channels
from tui.widgets.chart import Chart
from tui.widgets.event_log import EventLog
from tui.widgets.fault_panel import FaultPanel
from tui.widgets.waveform_plot import Waveform, capture

_SCOPE_DELAY_S = 0.12
_MIN_LOG_ROWS = 6
_BANNER_AND_KEYS = 2


class MainScreen(BenchScreen):
    """The other screens are imported on first use, so that the app starts sooner."""

    AUTO_FOCUS = ""
    BINDINGS: ClassVar[list[BindingType]] = bindings(*MAIN)
    ALWAYS_SHOWN = (HELP, ALL_OFF, QUIT)

    def __init__(self, app_state: AppState) -> None:
        super().__init__(app_state)
        self.channels, self._chart, self._faults = (
            Channels(app_state),
            Chart(app_state),
            FaultPanel(),
        )
        self._banner, self._scope, self._events = Banner(), Waveform(app_state.bench), EventLog()
        self._side = Vertical(self._scope, self._events, id="side")
        self._scope_is_due = False

    def content(self) -> ComposeResult:
        yield self._banner
        with Container(id="body"):
            yield Vertical(self.channels, self._chart, self._faults, id="bench")
            yield self._side

    @property
    def channel(self) -> ChannelControl:
        return self.channels.chosen

    def offers(self) -> list[Feature]:
        has_pwm = self.channel.chip.pwm is not None
        works = {
            "inject": self.bench.is_simulated,
            "frequency": has_pwm,
            "step frequency": has_pwm,
            "adapter": self.app_state.watcher.is_allowed,
            "tour": self.app_state.offers_tour,
            "reload": self.app_state.board_file.exists,
        }
        features = {each.shown: each for each in (*MAIN, PALETTE) if works.get(each.label, True)}
        first = [features.pop(key) for key in FIRST_IN_FOOTER if key in features]
        return [*first, *features.values()]

    # ---- drawing ----

    def on_resize(self) -> None:
        self.call_after_refresh(self._draw_scope)

    def show_bench(self) -> None:
        self._banner.show_bench(self.bench, self.app_state.watcher.found)
        self._faults.show_bench(self.bench)
        heights = self._arrange()
        has_changed = self.channels.show_bench(heights.rows, heights.has_tall_cards)
        self._chart.show_bench(self.channel.chip.name)
        self._events.show_bench(self.app_state)
        if has_changed and self.bench.virtual_time:
            self._draw_scope()
        elif has_changed and self._side.display and not self._scope_is_due:
            self._scope_is_due = True  # once the change has reached the pins
            self.set_timer(_SCOPE_DELAY_S, self._draw_scope)

    def _arrange(self) -> Heights:
        width, height = self.app.size
        height -= _BANNER_AND_KEYS + (1 if self.app_state.player else 0)
        message_lines = self._foot.message_lines
        count = len(self.bench.board.channels)
        heights = divide_height(width, height, message_lines, count, self._faults.lines_needed)
        self.set_class(heights.is_wide, "-wide")
        self._chart.display, self._chart.styles.height = heights.chart > 0, heights.chart
        self._side.display = heights.is_wide or heights.side_below > 0
        self._side.styles.height = heights.side_below or "100%"
        return heights

    def _draw_scope(self) -> None:
        self._scope_is_due = False
        if self._side.display and self._side.size:
            chip, height = self.channel.chip, self._side.size.height
            rows = min(height - _MIN_LOG_ROWS, height * 2 // 3) - self._scope.gutter.height
            self._scope.draw(capture(self.bench, chip), chip, rows)

    # ---- the keys ----

    def action_channel(self, step: int) -> None:
        self.channels.step(step)

    def action_go_to(self, index: int) -> None:
        self.channels.choose(self.channels.cards[index])

    def action_switch(self) -> None:
        self.channel.toggle()

    def action_nudge(self, size: float, direction: int) -> None:
        self.channel.nudge(size, direction)

    def action_scale(self, direction: int) -> None:
        self.channel.scale(direction)

    def action_limit(self, direction: int) -> None:
        self.channel.go_to_limit(direction)

    def action_step_frequency(self, direction: int) -> None:
        self.channel.step_frequency(direction)

    def action_recover(self) -> None:
        """Recovers the chosen channel, or another one if only that one needs recovery."""
        faulty = [fault.channel for fault in self.bench.faults if fault.recoverable]
        name = self.channel.chip.name
        target = name if name in faulty or not faulty else faulty[-1]
        if target is None:
            self.bench.acknowledge()
        elif not self.app_state.keyboard.is_overruled:
            self.app_state.perform(Recover(target))
            self.app_state.tell(f"{target}: recovery {self.bench.board.channels[target].recovery}.")

    def action_reload(self) -> None:
        if self.app_state.is_playing:
            raise InputError("the board cannot be reloaded under a script; x stops the script")
        self.app_state.board_file.load_into(self.bench)
        self.app_state.tell(
            f"Reloaded {self.app_state.board_file.title}. All is off, and the set-points are kept."
        )

    def action_enter(self, field: Field) -> None:
        from tui.screens.entry import value_dialog

        self.app.push_screen(value_dialog(self.app_state, self.channel, field))

    def action_inject(self) -> None:
        from tui.screens.inject import InjectDialog

        self.app.push_screen(InjectDialog(self.app_state, self.channel.chip))

    def action_waveform(self) -> None:
        from tui.screens.waveform import WaveformScreen

        self.app.push_screen(WaveformScreen(self.app_state, self.channel.chip))

    def action_curve(self) -> None:
        from tui.screens.curve import CurveScreen

        self.app.push_screen(CurveScreen(self.app_state, self.channel.chip))

    def action_adapters(self) -> None:
        from tui.screens.adapters import AdapterDialog

        self.app.push_screen(AdapterDialog(self.app_state))

    def action_log(self) -> None:
        from tui.screens.pages import LogDialog

        self.app.push_screen(LogDialog(self.app_state))

    def action_help(self) -> None:
        from tui.screens.pages import HelpDialog

        self.app.push_screen(HelpDialog(self.app_state))
