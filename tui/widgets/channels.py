"""All the channels: a card each or, where those do not fit, a row each."""

from textual.content import Content
from textual.widget import Widget

from tui.channel_control import ChannelControl
from tui.state import AppState
from tui.symbols import FAINT, MUTED, plain
from tui.widgets import readouts
from tui.widgets.card import Card, Columns
from tui.widgets.text import show_titles

_WIDE_CELLS = 74
_NAME_SHARE = 7


class Channels(Widget):
    def __init__(self, app_state: AppState) -> None:
        self._app_state, self._bench = app_state, app_state.bench
        self._chips = self._bench.board.channels
        self.cards = self._make_cards()
        super().__init__(*self.cards)
        self._chosen = self.cards[0]
        self._first = 0

    @property
    def chosen(self) -> ChannelControl:
        return self._chosen.channel

    def choose(self, card: Card) -> None:
        self._chosen = card
        if not self._app_state.keyboard.repeats_at_once:  # or a slow link's keys would pile up
            self._app_state.redraw()

    def step(self, count: int) -> None:
        self.choose(self.cards[(self.cards.index(self._chosen) + count) % len(self.cards)])

    def on_resize(self) -> None:
        self._app_state.redraw()

    def show_bench(self, rows: int | None, is_tall: bool) -> bool:
        """Shows that many rows, or with None the cards. Returns whether a channel changed."""
        if self._chips is not self._bench.board.channels:
            self._rebuild()
        columns = self._columns() if rows else None
        self.set_class(rows is not None, "-rows")
        count, index = rows or len(self.cards), self.cards.index(self._chosen)
        self._first = min(max(self._first, index - count + 1), index, len(self.cards) - count)
        for place, card in enumerate(self.cards):
            card.display = self._first <= place < self._first + count
            card.set_class(is_tall, "-tall")
        changes = [card.show_bench(card is self._chosen, columns) for card in self.cards]
        if columns:
            self._frame(columns)
        return any(changes)

    def _make_cards(self) -> list[Card]:
        return [
            Card(ChannelControl(self._app_state, chip), self.choose)
            for chip in self._chips.values()
        ]

    def _rebuild(self) -> None:
        name, self._chips = self.chosen.chip.name, self._bench.board.channels
        self.remove_children()
        self.cards = self._make_cards()
        self._chosen = next((c for c in self.cards if c.channel.chip.name == name), self.cards[0])
        self.mount_all(self.cards)

    def _columns(self) -> Columns:
        chips, width = self._chips.values(), self.size.width
        longest = max(plain(chip.name).cell_length for chip in chips)
        return Columns(
            min(longest, width // _NAME_SHARE),
            any(self._bench.status(chip.name).has_meter for chip in chips),
            width >= _WIDE_CELLS,
        )

    def _frame(self, columns: Columns) -> None:
        """Draws the border: column headings on top, and hidden channels or the wiring below."""
        bench, status = self._bench, self._bench.status(self.chosen.chip.name)
        source = readouts.source(bench, status)
        subtitle = self._hidden() or plain(
            " · ".join([status.chip.part, *readouts.facts(bench, status)]), MUTED
        )
        headings = f"set{source:>10}"
        if columns.has_meter:
            headings += f"{'meter':>9}"
        if columns.is_wide:
            headings += f"{'PWM':>10}"
        gap = self.size.width - len(f"Channels  {headings}") - (6 if columns.is_wide else 2)
        title = plain("Channels ") + plain("─" * gap, FAINT) + plain(f" {headings}", MUTED)
        show_titles(self, title, subtitle)

    def _hidden(self) -> Content:
        hidden = [self._bench.status(c.channel.chip.name) for c in self.cards if not c.display]
        if not hidden:
            return Content()
        lit = sum(1 for status in hidden if status.setting.on)
        above, below = self._first, len(hidden) - self._first
        where = " ".join(f"{arrow} {n}" for arrow, n in (("↑", above), ("↓", below)) if n)
        return plain(f"{where} more: {lit or 'none'} on", "bold $warning" if lit else MUTED)
