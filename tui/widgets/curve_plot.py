"""A dimming curve over its band, on logarithmic axes.

A band of a few percent is thinner than a line on those axes. So where there is room, a second plot
below shows each point's error from the prediction, with the band around it.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple, Self

from textual.content import Content

from bridge.sweep.curves import Point, setting_name
from protocol.chips.base import Chip, Setting
from protocol.units import AMPERE, show
from tui.symbols import MUTED, plain
from tui.widgets.dots import ACROSS, LABEL_CELLS, UP, Dots
from tui.widgets.text import Text

_ROWS_FOR_ERRORS = 12
_ERROR_RANGES = (0.05, 0.1, 0.2, 0.3, 0.5, 1)
_BAND, _BAND_EDGE, _LINE = "$success 12%", "$success 70%", "$accent"
_POINTS = {True: ("●", "$accent"), False: ("✖", "bold $error"), None: ("○", "$foreground")}


class _Prediction(NamedTuple):
    """The prediction at one setting. The limits are None where no current is specified."""

    share: float
    predicted_a: float
    min_a: float | None
    max_a: float | None

    @classmethod
    def of(cls, chip: Chip, setting: Setting) -> Self:
        share, band = setting.share, chip.current_band(setting.share, setting.frequency)
        limits = (band.min_a, band.max_a) if band else (None, None)
        return cls(share, share * chip.full_scale_a, *limits)


class _Axis(NamedTuple):
    """Maps values to dots. A value beyond the axis is drawn at its end."""

    low: float
    high: float
    dots: int
    is_log: bool = True

    def dot_of(self, value: float) -> int:
        value = min(max(value, self.low), self.high)
        if self.is_log:
            part = math.log(value / self.low) / (math.log(self.high / self.low) or 1)
        else:
            part = (value - self.low) / (self.high - self.low)
        return round(part * (self.dots - 1))

    def round_values(self) -> list[float]:
        """The powers of ten first, because labels are placed in this order."""
        powers = range(math.floor(math.log10(self.high)), math.floor(math.log10(self.low)) - 1, -1)
        values = (step * 10.0**power for step in (1, 2, 5) for power in powers)
        return [value for value in values if self.low <= value <= self.high]


class CurvePlot(Text):
    LEGEND = Content.assemble(
        plain("··", f"{_BAND_EDGE} on {_BAND}"),
        " band  ",
        *(plain(*_POINTS[True]), " inside  "),
        *(plain(*_POINTS[False]), " outside  "),
        *(plain(*_POINTS[None]), " not judged"),
    )

    def __init__(self, chip: Chip) -> None:
        super().__init__(classes="panel")
        self._chip = chip

    def draw(self, settings: Sequence[Setting], points: Sequence[Point]) -> None:
        """`points` are those of the first `settings`. Their bands include the meter's noise."""
        width, height = self.size
        fits = height >= 3 and width >= 2 * LABEL_CELLS
        if not (settings and fits and self.needs_drawing(self.size, *settings, *points)):
            return
        bands = [_Prediction(p.share, p.predicted_a, p.least_a, p.most_a) for p in points]
        bands += (_Prediction.of(self._chip, setting) for setting in settings[len(points) :])
        across = _Axis(bands[0].share, bands[-1].share, (width - LABEL_CELLS - 1) * ACROSS)
        error_rows = (height // 3) | 1 if height >= _ROWS_FOR_ERRORS else 0  # odd, to centre zero
        lines = _currents(across, height - 1 - (error_rows and error_rows + 1), bands, points)
        if error_rows:
            lines.append(plain(" " * (LABEL_CELLS + 1) + "error from the prediction", MUTED))
            lines += _errors(across, error_rows, bands, points)
        self.show(Content("\n").join([*lines, self._settings_axis(across)]))

    def _settings_axis(self, across: _Axis) -> Content:
        chip, cells = self._chip, across.dots // ACROSS
        text = " " * cells
        for share in (across.high, across.low, *(chip.steps or across.round_values())):
            name, cell = setting_name(share, chip.level(share)), across.dot_of(share) // ACROSS
            label = f"{name}╵" if share == across.high else f"╵{name}"
            start = max(cell + 1 - len(label), 0) if share == across.high else cell
            end = start + len(label)
            if end <= cells and not text[max(start - 2, 0) : end + 2].strip():
                text = text[:start] + label + text[end:]
        return plain("setting".rjust(LABEL_CELLS - 1) + "  " + text, MUTED)


def _currents(
    across: _Axis, rows: int, bands: list[_Prediction], points: Sequence[Point]
) -> list[Content]:
    highest_a = max(bands[-1].max_a or 0, bands[-1].predicted_a, *(p.measured_a for p in points))
    up = _Axis(bands[0].predicted_a / 2, highest_a, rows * UP)
    dots = _plot(across, up, bands, points, lambda current_a, _: current_a, is_fine=True)
    labels: dict[int, str] = {}
    for current_a in up.round_values():
        row = up.dot_of(current_a) // UP
        if all(abs(row - other) > 1 for other in labels):
            labels[row] = show(current_a, AMPERE)
    return dots.with_axis(labels)


def _errors(
    across: _Axis, rows: int, bands: list[_Prediction], points: Sequence[Point]
) -> list[Content]:
    errors = [band.max_a / band.predicted_a - 1 for band in bands if band.max_a]
    widest = max([*errors, *(abs(point.error) for point in points)], default=0)
    limit = next((each for each in _ERROR_RANGES if each >= widest), _ERROR_RANGES[-1])
    up = _Axis(-limit, limit, rows * UP - 1, is_log=False)  # odd, so that zero has a dot
    dots = _plot(across, up, bands, points, lambda a, predicted_a: a / predicted_a - 1, False)
    percent = f"{limit * 100:g} %"
    return dots.with_axis({0: f"-{percent}", rows // 2: "0", rows - 1: f"+{percent}"})


def _plot(
    across: _Axis,
    up: _Axis,
    bands: list[_Prediction],
    points: Sequence[Point],
    value_of: Callable[[float, float], float],
    is_fine: bool,
) -> Dots:
    """`value_of` turns a current and its prediction into a value on the axis `up`.

    If it `is_fine`, a good point is four dots. Whole cells would turn a slope into stairs.
    """

    def place(at: _Prediction | Point, current_a: float | None) -> tuple[int, int]:
        return across.dot_of(at.share), up.dot_of(value_of(current_a or 0, at.predicted_a))

    dots = Dots(across.dots // ACROSS, math.ceil(up.dots / UP))
    for left, right in pairwise(bands):
        if left.max_a is None or right.max_a is None:
            continue
        lower = place(left, left.min_a), place(right, right.min_a)
        upper = place(left, left.max_a), place(right, right.max_a)
        dots.shade_between(lower, upper, _BAND)
        for edge in (lower, upper):
            dots.line(*edge, _BAND_EDGE)
    places = [place(point, point.measured_a) for point in points]
    for start, end in pairwise(places):
        dots.line(start, end, _LINE)
    # A point outside its band is drawn last, so that no other point hides it.
    for point in sorted(points, key=lambda each: each.passed is False):
        x, y = place(point, point.measured_a)
        if is_fine and point.passed:
            for side in range(ACROSS):
                dots.upright(x - x % ACROSS + side, max(y - 1, 0), y, _LINE)
        else:
            dots.put(x // ACROSS, y // UP, *_POINTS[point.passed])
    return dots
