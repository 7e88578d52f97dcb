"""The chart shows what happened, and nothing else."""

import random
from itertools import groupby

from bridge.meter.history import ChartPoint
from tests.tui.driving import drive, make_app, many, screen_after, settle, text_of
from tui.terminal.charset import TO_ASCII

FULL_SCALE_A = 0.02
DOTS = ((6, 2, 1, 0), (7, 5, 4, 3))
"""Unicode's Braille: the bits of the left and the right column, from the bottom."""


def chart_of(points, **changes):
    """Returns the lines, and the lowest and highest dot of each run of equal columns."""
    app, lines = make_app(many(1, **changes)), []

    async def act(pilot):
        app.bench.backend.pass_time(29)
        history = app.bench.meters.history["led0"]
        history.points.clear()
        for point in points:
            history.add(ChartPoint(*point))
        history.add = lambda _: None
        await settle(pilot)
        lines.extend(text_of(app).split("Current in one")[1].split("now")[0].splitlines()[1:-1])

    drive(app, act, (100, 30))
    lines = [line for line in lines if line.count("│") > 2 or "┤" in line]
    columns = {}
    for row, line in enumerate(reversed(lines)):
        for cell, char in enumerate(line):
            code = ord(char) - 0x2800 if "⠀" <= char <= "⣿" else 0
            for side, bits in enumerate(DOTS):
                heights = [4 * row + y for y, bit in enumerate(bits) if code >> bit & 1]
                columns.setdefault((cell, side), []).extend(heights)
    extents = [(min(ys), max(ys)) for _, ys in sorted(columns.items()) if ys]
    return lines, [extent for extent, _ in groupby(extents)]


def test_a_noisy_steady_current_is_level_a_step_is_upright_and_the_low_end_is_apart_from_zero():
    noise = random.Random(1)
    shares = [1] * 20 + [0.01] * 20 + [0.005] * 20
    currents = [share * FULL_SCALE_A for share in shares]
    points = [(n * 0.4, a, a * noise.uniform(0.995, 1.005)) for n, a in enumerate(currents)]
    lines, shape = chart_of(points)
    top, low, lower = (extent[0] for extent in shape[::2])
    assert shape == [(top, top), (low, top), (low, low), (lower, low), (lower, lower)]
    assert (top, "20 mA┤" in lines[0]) == (4 * len(lines) - 1, True)
    assert lower > 4
    assert "?" not in "".join(lines).translate(TO_ASCII)


def test_noise_on_an_off_channel_is_zero_but_a_leak_is_not():
    meter = {"resource": "TCPIP::dmm.example::5025::SOCKET", "shunt": "10"}
    noise = [(n, 0, 4e-7 * (n % 3 - 1)) for n in range(20)]
    lines, shape = chart_of(noise, meter=meter)
    assert (shape, "20 mA┤" in lines[0]) == ([(0, 0)], True)
    assert chart_of([*noise, (21, 0, 5e-4)], meter=meter)[1][-1][1] > 4


def test_a_current_above_full_scale_is_not_hidden():
    assert "30 mA┤" in chart_of([(0, FULL_SCALE_A, 0.03)])[0][0]


def test_a_fault_is_marked_and_the_chosen_one_of_many_channels_is_drawn():
    text = screen_after("up space i enter up down", (120, 38), many(12))
    chart = text.split("Current in one")[1].split("now")[0]
    assert "of 12 channels" in chart
    assert any("│ led11 " in line and "✖" in line[:80] for line in chart.splitlines())


def test_a_large_window_gives_the_fault_box_only_a_few_lines():
    lines = screen_after("space", (200, 50), many(1)).splitlines()
    assert next(n for n, line in enumerate(lines) if "─ Faults" in line) >= 42
