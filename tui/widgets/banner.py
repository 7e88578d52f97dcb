"""The top line, which says clearly whether real pins are driven."""

from textual.content import Content

from bridge.bench import Bench
from bridge.ftdi.messages import Found
from tui.symbols import MUTED, plain
from tui.widgets.text import Text


class Banner(Text):
    def show_bench(self, bench: Bench, found: Found | None) -> None:
        offers = [a.model.name for a in found.adapters if a.model.mpsse_ports] if found else []
        badge, colour, detail = "HARDWARE", "$success", bench.title
        if bench.trouble:
            badge, colour = "ADAPTER LOST", "$error"
        elif bench.is_simulated:
            badge, colour = "SIMULATED", "$warning"
            detail = f"{offers[0]} found: press a to use it" if offers else detail
        if not self.needs_drawing(badge, detail, self.size.width):
            return
        left = Content.assemble(
            plain(" ledbench ", "bold $accent"),
            plain(f" {badge} ", f"bold reverse {colour}"),
            plain(f" {detail}"),
        )
        board = plain(f"  {bench.board.name.rpartition('/')[2]} ", MUTED)
        width = max(self.size.width - board.cell_length, len(" ledbench  ADAPTER LOST "))
        self.show(left.truncate(width, ellipsis=True, pad=True) + board)
