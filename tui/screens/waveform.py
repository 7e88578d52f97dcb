"""Shows the pins over time, and compares the last burst with the datasheet's timing limits."""

import math
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.content import Content

from protocol.chips.base import Chip
from protocol.text import counted
from protocol.timing.pcc import PccDecoder, show_window
from protocol.units import SECOND, Span, show
from tui.features import WAVEFORM, Feature, bindings
from tui.screens.base import BenchScreen
from tui.state import AppState
from tui.symbols import MUTED, plain
from tui.widgets.banner import Banner
from tui.widgets.text import Text
from tui.widgets.waveform_plot import Waveform, capture

_SPANS_S = (1e-6, 0.1)
_BAR_CELLS = 20
_WIDTH_FOR_BARS, _HEIGHT_FOR_ANY_BURST = 80, 20


class WaveformScreen(BenchScreen):
    BINDINGS: ClassVar[list[BindingType]] = bindings(*WAVEFORM)

    def __init__(self, app_state: AppState, chip: Chip) -> None:
        super().__init__(app_state)
        self._chip = chip
        self._view = capture(self.bench, chip)
        self._span: float | None = None
        """The time that the user has zoomed to. None fits the view to the signal."""
        self._activity_seen = self.bench.scope.activity
        self._banner, self._scope = Banner(), Waveform(self.bench)
        self._burst = Text(id="burst", classes="panel")

    def content(self) -> ComposeResult:
        yield from (self._banner, self._scope, self._burst)

    def offers(self) -> list[Feature]:
        return list(WAVEFORM)

    def on_resize(self) -> None:
        self.call_after_refresh(self._draw)

    def show_bench(self) -> None:
        self._banner.show_bench(self.bench, None)
        if (activity := self.bench.scope.activity) != self._activity_seen:
            self._activity_seen = activity
            self._retrigger()

    def action_zoom(self, factor: float) -> None:
        view = self._view
        span = min(max(view.span * factor, _SPANS_S[0]), _SPANS_S[1])
        offset = (view.start - view.trigger) * span / view.span
        zoomed = capture(self.bench, self._chip, span)
        self._view, self._span = zoomed._replace(start=zoomed.trigger + offset), span
        self._draw()

    def action_pan(self, share: float) -> None:
        self._view = self._view.panned(share)
        self._draw()

    def action_channel(self, step: int) -> None:
        chips = list(self.bench.board.channels.values())
        self._chip, self._span = chips[(chips.index(self._chip) + step) % len(chips)], None
        self._retrigger()

    def _retrigger(self) -> None:
        self._view = capture(self.bench, self._chip, self._span)
        self._draw()

    def _draw(self) -> None:
        self._scope.draw(self._view, self._chip)
        scope, (width, height) = self.bench.scope, self.app.size
        others = self.bench.board.channels if height >= _HEIGHT_FOR_ANY_BURST else ()
        names = [name for name in (self._chip.name, *others) if scope.decoder(name)]
        self._burst.display = bool(names)
        if names and (decoder := scope.decoder(names[0])):
            self._burst.border_title = plain(f"Last burst · {names[0]}")
            lines = _burst_lines(decoder, has_bars=width >= _WIDTH_FOR_BARS)
            self._burst.show(Content("\n").join(lines), layout=True)


def _burst_lines(decoder: PccDecoder, has_bars: bool) -> list[Content]:
    burst, spec = decoder.last_burst, decoder.spec
    if burst is None:
        return [plain("None yet. Turn the channel on to send one.", MUTED)]
    level = "the level is unknown" if burst.level is None else f"level {burst.level}"
    return [
        plain(f"{counted(burst.rises, 'rising edge')}, so {level}"),
        *(
            _row(name, burst.widths.get(name), window, has_bars)
            for name, window in spec.windows.items()
            if name != "off"
        ),
    ]


def _row(name: str, widths: Span | None, window: Span, has_bar: bool) -> Content:
    measured = "still high" if name == "latch" else "none"
    if widths:
        measured = " to ".join(dict.fromkeys(show(w, SECOND, zeros=True) for w in widths))
    is_legal = all(window.minimum <= width <= window.maximum for width in widths or ())
    verdict = plain("✔ ok", "$success") if is_legal else plain("✖ outside", "bold $error")
    return Content.assemble(
        plain(f"{name.split()[0]:<6}", MUTED),
        plain(f"{measured:<20}", "bold"),
        plain(_bar(widths, window) if has_bar else "", "$primary"),
        plain(f" {show_window(window):<17}", MUTED),
        verdict,
    )


def _bar(widths: Span | None, window: Span) -> str:
    """Where the widths lie in their window, on a logarithmic scale."""
    minimum, maximum = window
    if math.isinf(maximum):
        return "├" + "─" * (_BAR_CELLS - 1) + "●→"
    if widths is None:
        return " " * (_BAR_CELLS + 2)
    cells = {round(math.log(w / minimum, maximum / minimum) * (_BAR_CELLS - 1)) for w in widths}
    return "├" + "".join("●" if n in cells else "─" for n in range(_BAR_CELLS)) + "┤"
