"""The curve screen."""

import asyncio
import json
import re

import pytest

from bridge.actions import Inject
from bridge.causes import parse_cause
from tests.boards import GENERIC, XC9116, board
from tests.tui.driving import (
    drive,
    make_app,
    many,
    settle,
    text_of,
    type_ahead,
    type_keys,
    until_handled,
)


def values_set(app):
    """Collects each value that is given to a channel from now on."""
    values = []

    def hear(event):
        assignments = getattr(event.action, "assignments", ())
        values.extend(each.number for each in assignments if each.field == "value")

    app.bench.journal.listeners.append(hear)
    return values


async def sweep(pilot, keys="s enter"):
    await type_keys(pilot, keys)
    await pilot.app.app_state.until_swept()
    await settle(pilot)


def test_nothing_lights_until_enter_and_the_files_are_the_commands_and_replace_nothing(cli, folder):
    (folder / "panel-curve.json").write_text("mine")
    (folder / "panel-table.c").symlink_to("nowhere")
    app = make_app()
    values = values_set(app)

    async def act(pilot):
        await type_keys(pilot, "s space c")
        assert (values, "no curve to save" in text_of(app)) == ([], True)
        await sweep(pilot, "enter")
        assert "✔ passed  25 of 25 points inside the band" in text_of(app)
        assert "The dimmest setting that lit: 0.4 %" in text_of(app)  # the R1214Z's minimum duty
        await type_keys(pilot, "c t")
        await app.workers.wait_for_complete()
        await type_keys(pilot, "escape s")
        assert "✔ passed" in text_of(app)

    setting = drive(app, act)["panel"].setting
    assert (setting.on, setting.share) == (False, 0.25)
    assert ((folder / "panel-curve.json").read_text(), (folder / "nowhere").exists()) == (
        "mine",
        False,
    )
    saved = json.loads((folder / "panel-curve-2.json").read_text())
    points = cli("sweep", "panel", "--sim", "--json").json["points"]
    for mine, commands in zip(saved["points"], points, strict=True):
        assert mine == commands | {"measured_a": pytest.approx(commands["measured_a"], rel=0.02)}
    assert (saved["verdict"], saved["source"]) == ("passed", "simulated")
    array = (folder / "panel-table-2.c").read_text().partition("#include")[2]
    assert "65535" in array
    assert array == cli("table", "panel-curve-2.json").out.partition("#include")[2]


@pytest.mark.parametrize("key", ["escape", "x"])
def test_a_stopped_sweep_lights_nothing_more_and_does_not_pass(key):
    app = make_app(many(1))
    values = values_set(app)

    async def act(pilot):
        await type_keys(pilot, "s")
        app.screen.action_sweep()
        while len(values) < 3:
            await asyncio.sleep(0)
        type_ahead(app, key)
        await app.app_state.until_swept()
        await settle(pilot)
        assert "✖ failed  stopped" in text_of(app)

    assert drive(app, act)["led0"].state == "off"
    assert 0 < max(values) < 0.5


def test_all_off_beats_an_enter_that_came_just_before_it():
    app = make_app(many(1))
    values = values_set(app)

    async def act(pilot):
        type_ahead(app, "s", "enter", "x")
        await until_handled(app)
        app.screen.action_sweep()
        type_ahead(app, "x")  # before the sweep's task has had its first turn
        await app.app_state.until_swept()

    drive(app, act)
    assert values == []


def test_a_dead_string_fails_and_gives_no_table(folder):
    app = make_app(many(1))
    app.bench.perform(Inject("led0", parse_cause("open-led")))

    async def act(pilot):
        await sweep(pilot)
        assert re.search(r"✖ failed +\d+ of \d+ .*outside the band", text_of(app))
        assert "No setting has lit" in text_of(app)
        await type_keys(pilot, "t")
        await app.workers.wait_for_complete()
        await settle(pilot)
        assert "dark at every point" in text_of(app)

    drive(app, act)
    assert list(folder.glob("*.c")) == []


def test_without_a_meter_it_says_what_is_needed():
    app = make_app(board(lamp=XC9116))
    app.bench.meters.channel_meters.clear()
    values = values_set(app)

    async def act(pilot):
        await sweep(pilot)
        assert "[channels.lamp.meter]" in text_of(app)
        assert "ledbench sweep lamp" in text_of(app)

    drive(app, act)
    assert values == []


def test_a_setting_too_faint_to_tell_from_dark_is_named_beside_the_dimmest():
    """At 0.25 % of 20 mA, less flows than the 100 uA that a generic driver may leak."""
    app = make_app(board(lamp=GENERIC | {"full_scale": "20 mA", "frequency": "1 kHz"}))

    async def act(pilot):
        await sweep(pilot)
        assert text_of(app).count("0.25 % may be lit too") == 1

    drive(app, act)
