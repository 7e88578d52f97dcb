"""A canvas for lines, made of Braille characters. Each cell has 2 by 4 dots.

The plotting libraries for Textual load numpy, which would delay the first frame. They also join
samples with slopes, so a step would look like a ramp.
"""

from itertools import groupby

from textual.content import Content

from tui.symbols import MUTED, plain

Dot = tuple[int, int]

ACROSS, UP = 2, 4
LABEL_CELLS = 9
"""The width of the labels on the vertical axis. The axis itself takes one more cell."""
_BLANK = 0x2800
_BITS = ((0x40, 0x04, 0x02, 0x01), (0x80, 0x20, 0x10, 0x08))
"""Unicode's bit for each dot: the left column and then the right, each from the bottom."""


class Dots:
    """Dots, cells and rows all count from the bottom left. A cell has only one colour."""

    def __init__(self, cells: int, rows: int) -> None:
        self._bits = [[0] * cells for _ in range(rows)]
        self._styles = [[""] * cells for _ in range(rows)]
        self._symbols: dict[tuple[int, int], str] = {}
        self._shades: dict[tuple[int, int], str] = {}

    def upright(self, x: int, low: int, high: int, style: str) -> None:
        """Draws the dots from `low` to `high`. They replace a line of another style in a cell."""
        cell, bits = x // ACROSS, _BITS[x % ACROSS]
        for row in range(low // UP, high // UP + 1):
            if self._styles[row][cell] != style:
                self._styles[row][cell], self._bits[row][cell] = style, 0
            self._bits[row][cell] |= sum(bits[max(low - row * UP, 0) : high + 1 - row * UP])

    def line(self, start: Dot, end: Dot, style: str) -> None:
        (x0, y0), (x1, y1) = start, end
        count = max(abs(x1 - x0), abs(y1 - y0), 1)
        for n in range(count + 1):
            y = round(y0 + (y1 - y0) * n / count)
            self.upright(round(x0 + (x1 - x0) * n / count), y, y, style)

    def put(self, cell: int, row: int, symbol: str, style: str) -> None:
        """Call it after the lines have been drawn."""
        self._symbols[cell, row], self._styles[row][cell] = symbol, style

    def shade_between(self, lower: tuple[Dot, Dot], upper: tuple[Dot, Dot], style: str) -> None:
        """Gives a background to the cells between two lines that span the same columns.

        An empty cell also gets a pattern, for a terminal without colour.
        """
        (left, _), (right, _) = lower
        for x in range(left, right + 1):
            part = (x - left) / max(right - left, 1)
            low, high = (round(y0 + (y1 - y0) * part) for (_, y0), (_, y1) in (lower, upper))
            for row in range(low // UP, high // UP + 1):
                self._shades[x // ACROSS, row] = style

    def with_axis(self, labels: dict[int, str]) -> list[Content]:
        """The rows from the top, beside a vertical axis. `labels` has the text for some rows."""
        return [
            plain((f"{labels[row]}┤" if row in labels else "│").rjust(LABEL_CELLS + 1), MUTED)
            + self._row(row)
            for row in reversed(range(len(self._bits)))
        ]

    def _row(self, row: int) -> Content:
        cells = (self._cell(cell, row) for cell in range(len(self._bits[row])))
        runs = groupby(cells, key=lambda cell: cell[1])
        return Content.assemble(*(("".join(c[0] for c in run), style) for style, run in runs))

    def _cell(self, cell: int, row: int) -> tuple[str, str]:
        bits, style = self._bits[row][cell], self._styles[row][cell]
        text = self._symbols.get((cell, row)) or (chr(_BLANK + bits) if bits else " ")
        if shade := self._shades.get((cell, row)):
            return ("·", f"{shade} on {shade}") if text == " " else (text, f"{style} on {shade}")
        return text, style
