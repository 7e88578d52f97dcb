"""A sweep as a picture for a report. matplotlib is slow to load, so import this only to draw."""

import io
import math
import warnings

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from bridge.sweep.curves import Point, Sweep

_STYLE = {
    "font.size": 9,
    "text.parse_math": False,  # a channel's name is only text
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "ledbench",  # so that the same sweep gives the same file
    "axes.grid": True,
    "grid.color": "0.88",
    "axes.axisbelow": True,
}
_UNDATED = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
_COLOURS = ("#0072b2", "#009e73", "#e69f00", "#cc79a7", "#56b4e9")
"""Colour-blind readers can tell these apart."""
_MARKERS = "os^Dv"
_OUTSIDE = "#d00000"
_ERROR_TICKS = (2, 5, 10, 20, 50, 100, 1000)
_LINE_INCHES = 0.17


def draw(sweep: Sweep, suffix: str) -> bytes:
    """`suffix` is ".svg", ".png" or ".pdf"."""
    picture = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        _figure(sweep).savefig(picture, format=suffix[1:], dpi=200, metadata=_UNDATED.get(suffix))
    return picture.getvalue()


def _figure(sweep: Sweep) -> Figure:
    findings = sweep.findings()
    notes_inches = _LINE_INCHES * (len(findings) + 1)
    figure = Figure(figsize=(7.5, 5.6 + notes_inches), layout="constrained")
    grid = figure.add_gridspec(2, height_ratios=[5.6, notes_inches])
    plots, notes = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    notes.text(0.09, 0.9, "\n".join(findings), va="top", color="0.2", linespacing=1.4)
    current, error = plots.subplots(2, sharex=True, height_ratios=[3, 2])
    current.set_title(sweep.title, loc="left", fontweight="bold", fontsize=10, wrap=True)
    current.set_ylabel("LED current (mA)")
    error.set(xlabel="Setting (% of full scale)", ylabel="Error (%)")
    if sweep.points:
        _scale(sweep, current, error)
        for number, (name, curve) in enumerate(sweep.curves.items()):
            _curve(number, name, curve, current, error)
        _mark_outside(sweep.points, current, error)
        current.legend(loc="upper left", framealpha=1)
    return figure


def _scale(sweep: Sweep, current: Axes, error: Axes) -> None:
    """The error's scale is stretched near zero, where a band of 2 % would otherwise be lost."""
    min_ma = min(point.predicted_a for point in sweep.points) * 1e3
    max_ma = max(max(point.predicted_a, point.measured_a) for point in sweep.points) * 1e3
    current.set(xscale="log", yscale="log", ylim=(min_ma / 2, max_ma * 1.5))
    plain = FuncFormatter(lambda value, _: f"{value:g}")
    for axis in (current.xaxis, current.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(plain)
        axis.set_minor_formatter(NullFormatter())
    error.set_yscale("asinh", linear_width=3)
    error.set_yticks([*(-tick for tick in _ERROR_TICKS), 0, *_ERROR_TICKS])
    error.set_yticks([], minor=True)
    error.yaxis.set_major_formatter(plain)
    limit = max(130 * sweep.widest_error, _ERROR_TICKS[0])
    error.set_ylim(-min(limit, 130), limit)
    error.axhline(0, color="0.4", linewidth=0.8)


def _curve(number: int, name: str, curve: list[Point], current: Axes, error: Axes) -> None:
    colour, marker = _COLOURS[number % len(_COLOURS)], _MARKERS[number % len(_MARKERS)]
    shares = [point.share * 100 for point in curve]
    for axes, value_of in ((current, _milliamperes), (error, _percent)):
        lower = [value_of(p, p.band.least_a) if p.band else math.nan for p in curve]
        upper = [value_of(p, p.band.most_a) if p.band else math.nan for p in curve]
        axes.fill_between(
            shares, lower, upper, color=colour, alpha=0.16, linewidth=0, label=f"{name}, band"
        )
        values = [_on_scale(axes, value_of(point, point.measured_a)) for point in curve]
        axes.plot(shares, values, color=colour, marker=marker, markersize=3.5, lw=1.2, label=name)


def _mark_outside(points: list[Point], current: Axes, error: Axes) -> None:
    if outside := [point for point in points if point.passed is False]:
        for axes, value_of in ((current, _milliamperes), (error, _percent)):
            axes.plot(
                [point.share * 100 for point in outside],
                [_on_scale(axes, value_of(point, point.measured_a)) for point in outside],
                "x",
                color=_OUTSIDE,
                markersize=8,
                clip_on=False,
                label="outside the band",
            )


def _on_scale(axes: Axes, value: float) -> float:
    """A dark LED has no place on a log scale, so it is drawn at the edge."""
    return max(value, axes.get_ylim()[0])


def _milliamperes(point: Point, current_a: float) -> float:
    return current_a * 1e3


def _percent(point: Point, current_a: float) -> float:
    return point.error_of(current_a) * 100
