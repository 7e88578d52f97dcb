"""All-off and quit go ahead of whatever was typed before them."""

import asyncio

import pytest
from textual import events

from tests.tui.driving import (
    drive,
    eventually,
    make_app,
    text_of,
    type_ahead,
    type_keys,
    until_handled,
)
from tui.terminal.key_reader import KeyReader


def lit(bench):
    return {name for name, setting in bench.settings.items() if setting.on}


def actions(bench):
    return [event.text for event in bench.journal.events if event.action]


@pytest.mark.parametrize("screen", ["w", "?", "l", "i", "enter", "ctrl+p", "i down*3 enter"])
def test_x_is_all_off_on_every_screen(screen):
    async def act(pilot):
        await type_keys(pilot, f"space {screen}")
        assert lit(pilot.app.bench) == {"panel"}
        assert "x all off" in text_of(pilot.app)
        type_ahead(pilot.app, "x")
        assert not lit(pilot.app.bench)

    drive(make_app(), act)


def test_what_was_typed_before_lights_nothing_and_what_comes_after_lands_where_it_should():
    async def act(pilot):
        type_ahead(pilot.app, "enter", *"40%", "enter", "tab", "space", "r", "tab", "X", "space")
        assert actions(pilot.app.bench) == ["all off"]
        await until_handled(pilot.app)
        assert actions(pilot.app.bench) == ["all off", "status=L9"]

    drive(make_app(), act)


@pytest.mark.parametrize("turns_of_the_loop", range(0, 24, 4))
def test_a_value_that_is_already_on_its_way_is_overruled(turns_of_the_loop):
    async def act(pilot):
        await type_keys(pilot, "enter 4 0 %")
        type_ahead(pilot.app, "enter")
        for _ in range(turns_of_the_loop):
            await asyncio.sleep(0)
        type_ahead(pilot.app, "x")
        await until_handled(pilot.app)

    assert drive(make_app(), act)["panel"].state == "off"


def test_late_repeats_are_dropped_unless_another_key_follows(monkeypatch):
    monkeypatch.setattr("tui.keyboard._LATE_S", 0)

    async def act(pilot):
        for packet in (["f", *"100000"], ["enter", *["down"] * 11, "space", *["right"] * 500]):
            type_ahead(pilot.app, *packet)
            await until_handled(pilot.app)
        levels = ["status=L9", "status=L3  ×6"]
        assert actions(pilot.app.bench) == ["panel.frequency=100kHz", *levels]

    drive(make_app(), act)


@pytest.mark.parametrize(
    ("keys", "quits"),
    [
        (["space", "q"], True),
        (["enter", *"40%", "enter", "Q"], True),
        (["enter", "4", "ctrl+q"], True),
        (["ctrl+p", *"freq"], False),
        (["escape", "O", "Q"], False),
    ],
)
def test_q_goes_first_unless_it_is_text_or_part_of_another_key(keys, quits):
    app = make_app()
    aborts = []
    app.bench.abort = lambda: aborts.append(True)

    async def run():
        async with app.run_test():
            type_ahead(app, *keys)
            assert bool(aborts) == quits
            if not quits:
                await until_handled(app)
                assert not aborts

    asyncio.run(run())
    assert not actions(app.bench)


@pytest.mark.parametrize(
    ("typed", "last"),
    [("W", "w"), ("[A", ""), ("[1;2F", ""), ("OR", ""), ("[<", ""), ("[AR", "r"), ("[X", "x")],
)
def test_caps_lock_and_split_sequences(typed, last):
    reader = KeyReader()
    assert [reader.meaning(events.Key(char, char)) for char in typed][-1] == last


@pytest.mark.parametrize("is_from_a_key", [True, False])
def test_all_off_ends_a_script_but_its_own_x_does_not(is_from_a_key):
    app = make_app(script="press space x\nset keys=10%\nsay waiting\nwait 1h\nset panel=50%")

    async def act(pilot):
        await eventually(pilot, "waiting")
        assert lit(app.bench) == {"keys"}
        if is_from_a_key:
            type_ahead(app, "x")
        else:
            app.bench.stop()
        await eventually(pilot, "The script has been stopped")

    drive(app, act)
    app.raise_failure()
    assert (lit(app.bench), app.script_ran_to_end) == (set(), False)
