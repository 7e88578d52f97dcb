"""One channel, as a card or as a row, with a slider for the mouse."""

from collections.abc import Callable
from typing import NamedTuple

from textual import events
from textual.content import Content

from bridge.settings import NORMAL
from bridge.status import Status
from protocol.units import HERTZ, show
from tui.channel_control import ChannelControl
from tui.symbols import FAINT, MUTED, fitted, plain
from tui.widgets import readouts
from tui.widgets.text import Text, show_titles

_MAX_LEDS = 8
_MIN_SLIDER_CELLS = 4
_STATE_CELLS = len(" LATCHED ")


class Columns(NamedTuple):
    """What the rows have in common, so that they line up."""

    name_cells: int
    has_meter: bool
    is_wide: bool
    """Whether there is room for the frequency and an LED."""


class Card(Text):
    def __init__(self, channel: ChannelControl, choose: Callable[["Card"], None]) -> None:
        super().__init__()
        self.channel, self._choose = channel, choose
        self._is_chosen = False
        self._columns: Columns | None = None
        self._slider_cells = range(0)
        self._reading = ""

    def on_resize(self) -> None:
        self.show_bench(self._is_chosen, self._columns)

    def show_bench(self, is_chosen: bool, columns: Columns | None) -> bool:
        """Draws a card, or a row if `columns` is given.

        Returns whether anything other than the meter's reading changed.
        """
        self._is_chosen, self._columns = is_chosen, columns
        bench = self.channel.bench
        if bench.board.channels.get(self.channel.chip.name) is not self.channel.chip:
            return False  # the board has been reloaded, and this card is on its way out
        status = bench.status(self.channel.chip.name)
        faults = {(fault.kind, fault.severity) for fault in status.faults}
        around = is_chosen, columns, self.size, bench.link, bench.board.port, faults
        drawn = status.setting, status.state, status.detail, status.source, status.current_text
        has_changed = self.needs_drawing(drawn, around)
        if not has_changed and status.measured_text == self._reading:
            return False
        self._reading = status.measured_text
        is_faulty = readouts.is_faulty(status)
        self.update_classes({"-chosen": is_chosen, "-faulty": is_faulty})
        if columns:
            self.show(self._row(status, columns))
        else:
            self.show(self._card(status))
            self._frame(status, is_faulty)
        return has_changed

    def _with_slider(self, left: Content, status: Status, right: Content) -> Content:
        cells = max(self.size.width - left.cell_length - right.cell_length, _MIN_SLIDER_CELLS)
        self._slider_cells = range(left.cell_length, left.cell_length + cells)
        return left + readouts.slider(status, cells) + right

    def _row(self, status: Status, columns: Columns) -> Content:
        left = Content.assemble(
            plain("▶ " if self._is_chosen else "  ", "$primary"),
            fitted(plain(status.chip.name, "bold"), columns.name_cells),
            " ",
            readouts.symbol(status) or " ",
            (state := readouts.state(status)).pad_right(max(_STATE_CELLS - state.cell_length, 0)),
            " ",
        )
        right = readouts.value(status) + plain(f"{status.current_text:>10}")
        if columns.has_meter:
            right += plain(" ") + readouts.measured(status)
        if columns.is_wide:
            frequency = status.setting.frequency
            right += plain(f"{show(frequency, HERTZ, 4) if frequency else '':>10} ", MUTED)
            right += readouts.glow(status, 1)
        return self._with_slider(left, status, right + plain(" "))

    def _card(self, status: Status) -> Content:
        chip, setting = status.chip, status.setting
        figures = readouts.value(status) + plain(f"{status.current_text:>10}")
        figures += plain(f" × {chip.leds.parallel}", MUTED)
        if status.has_meter:
            figures += plain("  meter", MUTED) + readouts.measured(status)
        words = readouts.signal(chip, setting, self.channel.bench.link)
        signal = readouts.wave(chip, setting) + plain(f"  {words}", "" if setting.on else MUTED)
        leds_that_fit = (self.size.width - signal.cell_length) // 2 - 1
        leds = readouts.glow(status, min(max(leds_that_fit, 1), _MAX_LEDS))
        below = fitted(signal, self.size.width - leds.cell_length) + leds
        if not self.has_class("-tall"):
            return Content("\n").join([self._with_slider(Content(), status, figures), below])
        slider = self._with_slider(Content(), status, Content())
        ruler = readouts.ruler(chip, len(self._slider_cells))
        figures = figures.pad_left(max(self.size.width - figures.cell_length - 1, 0))
        return Content("\n").join([slider, ruler, figures, below])

    def _frame(self, status: Status, is_faulty: bool) -> None:
        chip, bench, state = status.chip, self.channel.bench, readouts.state(status)
        if symbol := readouts.symbol(status):
            state = symbol + " " + state
        free_cells = self.size.width - 3 - state.cell_length
        name = Content.assemble(
            plain(f"▶ {chip.name}" if self._is_chosen else chip.name, "bold"),
            plain(f" · {chip.part} ", MUTED),
        ).truncate(max(free_cells, 1), ellipsis=True)
        line = ("━" if self._is_chosen else "─") * (free_cells - name.cell_length)
        colour = "$error" if is_faulty else "$primary" if self._is_chosen else FAINT
        title = name + plain(line + " ", colour) + state
        facts = [*readouts.facts(bench, status), readouts.source(bench, status)]
        while len(subtitle := " · ".join(facts)) > self.size.width - 2 and facts[1:]:
            facts.pop(0)  # the source of the figures is dropped last
        show_titles(self, title, plain(subtitle))

    # ---- the mouse ----

    def _is_on_slider(self, event: events.MouseEvent) -> bool:
        return event.y == self.gutter.top and event.x - self.gutter.left in self._slider_cells

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if not self.region.contains(event.screen_x, event.screen_y):
            self.release_mouse()  # left from a drag whose release was handled before its press
            return
        self._choose(self)
        if event.button == 1 and self._is_on_slider(event):
            self.capture_mouse()
            self._follow(event)

    def on_click(self, event: events.Click) -> None:
        if self._is_on_switch(event):
            self.channel.toggle()

    def _is_on_switch(self, event: events.MouseEvent) -> bool:
        """Whether a click here switches the channel: on the title, the LEDs or a row's state."""
        x = event.x - self.gutter.left
        if self._columns:
            return 1 < self._slider_cells.start - x <= _STATE_CELLS + 1
        is_on_leds = event.y == self.size.height and x >= self.size.width - 2 * _MAX_LEDS - 1
        return event.y == 0 or is_on_leds

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if event.button != 1:  # the button may have come up outside the window
            self.release_mouse()
        elif self.app.mouse_captured is self:
            self._follow(event)

    def on_mouse_up(self) -> None:
        self.release_mouse()

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self._wheel(event, 1)

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self._wheel(event, -1)

    def _wheel(self, event: events.MouseEvent, direction: int) -> None:
        if self._is_chosen and self._is_on_slider(event):
            self.channel.nudge(NORMAL, direction)

    def _follow(self, event: events.MouseEvent) -> None:
        cells = self._slider_cells
        position = (event.x - self.gutter.left - cells.start) / (len(cells) - 1)
        self.channel.move(min(max(position, 0), 1))
