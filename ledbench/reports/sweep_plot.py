"""Sweeps as a picture for a report. matplotlib is slow to load, so import this only to draw."""

import io
import math
import warnings
from typing import Any, NamedTuple

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from bridge.sweep.curves import Point, Sweep
from ledbench.reports.fonts import families_for
from ledbench.reports.sweep_legend import named_curves, notes_of, title_of
from protocol.errors import quote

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
_ENTRIES_INSIDE, _LETTERS_INSIDE, _ENTRIES_PER_COLUMN = 6, 26, 28


class Picture(NamedTuple):
    data: bytes
    warnings: list[str]


def draw(sweeps: list[Sweep], suffix: str) -> Picture:
    """`suffix` is ".svg", ".png" or ".pdf". Each sweep has at least one point."""
    title, curves, notes = title_of(sweeps), named_curves(sweeps), notes_of(sweeps)
    families, missing = families_for("".join([title, *notes, *(name for name, _ in curves)]))
    file = io.BytesIO()
    style = _STYLE | {"font.family": [*families, "sans-serif"]}
    with matplotlib.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = _figure(sweeps, title, curves, notes)
        figure.savefig(
            file, format=suffix[1:], dpi=200, bbox_inches="tight", metadata=_UNDATED.get(suffix)
        )
    if not missing or suffix == ".svg":  # an SVG has the text, and its viewer chooses the font
        return Picture(file.getvalue(), [])
    warning = (
        f"no installed font has the characters {quote(missing)}, so they are drawn as boxes; "
        "install a font that has them, or save as .svg"
    )
    return Picture(file.getvalue(), [warning])


def _figure(
    sweeps: list[Sweep], title: str, curves: list[tuple[str, list[Point]]], notes: list[str]
) -> Figure:
    """The legend and the notes hang outside the plots, and the saved picture grows to fit them."""
    figure = Figure(figsize=(7.5, 5.6))
    margins = {"left": 0.09, "right": 0.99, "bottom": 0.08, "top": 0.95, "hspace": 0.06}
    current, error = figure.subplots(2, sharex=True, height_ratios=[3, 2], gridspec_kw=margins)
    current.set_title(title, loc="left", fontweight="bold", fontsize=10)
    current.set_ylabel("LED current (mA)")
    error.set(xlabel="Setting (% of full scale)", ylabel="Error (%)")
    figure.text(0.09, -0.02, "\n".join(notes), va="top", color="0.2", size=8, linespacing=1.4)
    points = [point for sweep in sweeps for point in sweep.points]
    _scale(points, max(sweep.widest_error for sweep in sweeps), current, error)
    entries: list[tuple[Artist, str]] = []
    for (name, curve), style in zip(curves, _styles(len(curves)), strict=True):
        entries.append((_curve(curve, style, current, error), name))
        if len(sweeps) == 1 and any(point.has_band for point in curve):
            entries.append((_band(curve, style["color"], current, error), f"{name}, band"))
    if outside := [point for point in points if point.passed is False]:
        size = 8 if len(curves) <= len(_COLOURS) else 3
        style = {"color": _OUTSIDE, "marker": "x", "ls": "", "ms": size, "clip_on": False}
        entries.append((_curve(outside, style, current, error), "outside the band"))
    _legend(entries, current)
    return figure


def _styles(count: int) -> list[dict[str, Any]]:
    """Many curves run through a scale of colours in their order, which shows a trend."""
    colours: list[Any] = list(_COLOURS)
    size = 3.5
    if count > len(_COLOURS):
        scale = matplotlib.colormaps["viridis"]
        colours, size = [scale(0.9 * n / (count - 1)) for n in range(count)], 2.5
    return [
        {"color": colours[n], "marker": _MARKERS[n % len(_MARKERS)], "ms": size, "lw": size / 3}
        for n in range(count)
    ]


def _legend(entries: list[tuple[Artist, str]], axes: Axes) -> None:
    """A short legend fits in the corner that a rising curve leaves free."""
    place: dict[str, Any] = {"framealpha": 1}
    if len(entries) > _ENTRIES_INSIDE or max(len(name) for _, name in entries) > _LETTERS_INSIDE:
        columns = math.ceil(len(entries) / _ENTRIES_PER_COLUMN)
        place = {"bbox_to_anchor": (1.01, 1.02), "ncols": columns, "frameon": False, "fontsize": 8}
    legend = axes.legend(
        [artist for artist, _ in entries], ["-"] * len(entries), loc="upper left", **place
    )
    for text, (_, name) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(name)  # given to `legend`, a name that starts with _ may be left out


def _scale(points: list[Point], widest_error: float, current: Axes, error: Axes) -> None:
    """The error's scale is stretched near zero, where a band of 2 % would otherwise be lost."""
    min_ma = min(point.predicted_a for point in points) * 1e3
    max_ma = max(max(point.predicted_a, point.measured_a) for point in points) * 1e3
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
    limit = max(130 * widest_error, _ERROR_TICKS[0])
    error.set_ylim(-min(limit, 130), limit)
    error.axhline(0, color="0.4", linewidth=0.8)


def _curve(points: list[Point], style: dict[str, Any], current: Axes, error: Axes) -> Artist:
    shares = [point.share * 100 for point in points]
    for axes, value_of in ((current, _milliamperes), (error, _percent)):
        values = [_on_scale(axes, value_of(point, point.measured_a)) for point in points]
        (line,) = axes.plot(shares, values, **style)
    return line


def _band(points: list[Point], colour: Any, current: Axes, error: Axes) -> Artist:
    shares = [point.share * 100 for point in points]
    for axes, value_of in ((current, _milliamperes), (error, _percent)):
        lower = [math.nan if p.least_a is None else value_of(p, p.least_a) for p in points]
        upper = [math.nan if p.most_a is None else value_of(p, p.most_a) for p in points]
        band = axes.fill_between(shares, lower, upper, color=colour, alpha=0.16, linewidth=0)
    return band


def _on_scale(axes: Axes, value: float) -> float:
    """A dark LED has no place on a log scale, so it is drawn at the edge."""
    return max(value, axes.get_ylim()[0])


def _milliamperes(point: Point, current_a: float) -> float:
    return current_a * 1e3


def _percent(point: Point, current_a: float) -> float:
    return point.error_of(current_a) * 100
