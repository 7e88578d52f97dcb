"""Bringing up a board, watching a script, giving a demo, and keeping a theme."""

import asyncio
import os

import pytest

from bridge.files import load_board
from tests.boards import R1214Z, XC9116, ZLED7012, toml
from tests.terminal import PATIENCE_S
from tests.tui.driving import (
    drive,
    eventually,
    make_app,
    settle,
    text_of,
    type_ahead,
    type_keys,
    until_handled,
)
from tui import themes


def test_a_saved_board_is_offered_and_reloaded_and_a_mistake_changes_nothing(folder):
    path = folder / "a.toml"
    path.write_text(toml(panel=R1214Z, keys=XC9116))
    app = make_app(load_board("a.toml"))

    async def save(pilot, text):
        path.write_text(text)
        app.app_state.check_board_file()
        await settle(pilot)
        assert "a.toml has changed. Press b" in text_of(app)
        await type_keys(pilot, "b")

    async def act(pilot):
        await type_keys(pilot, "down pageup space")
        await save(pilot, toml(keys=XC9116 | {"r_led": "ten"}))
        assert "channels.keys.r_led" in text_of(app)
        assert app.bench.status("keys").current_a == pytest.approx(7e-3, rel=0.01)
        await save(pilot, toml(status=ZLED7012, keys=XC9116 | {"r_led": "20"}))
        await eventually(pilot, "status · ZLED7012")
        assert "panel" not in text_of(app)
        assert app.bench.status("keys").state == "off"
        await type_keys(pilot, "space")

    assert drive(app, act)["keys"].current_a == pytest.approx(0.35 * 0.2 / 20, rel=0.01)


def test_a_script_shows_its_progress_and_its_verdicts():
    app = make_app(script="expect panel state off\nexpect keys state on\nwait 1h")

    async def act(pilot):
        await eventually(pilot, "of 1:00:00  a.led:3")
        assert "▶ running" in text_of(app)
        assert "1 passed  1 failed" in text_of(app)

    drive(app, act, (100, 24))
    assert not app.script_ran_to_end


@pytest.mark.parametrize("last", ["wait 1h", "fade panel=100% 1h"])
def test_quitting_during_the_last_step_is_not_the_end(last):
    app = make_app(script=f"set panel=10%\n{last}")
    drive(app, lambda pilot: eventually(pilot, "of 1:00:00  a.led:2"), (100, 24))
    assert not app.script_ran_to_end


def test_the_tour_pauses_and_keeps_its_caption_on_every_screen():
    app = make_app(script="say Look here\nwait 1s\npress w ctrl+p\nwait 1ms", is_tour=True)

    async def act(pilot):
        type_ahead(app, "p")
        await eventually(pilot, "paused")
        done = app.app_state.player.steps_done
        await pilot.pause(1.2)
        assert app.app_state.player.steps_done == done
        type_ahead(app, "p")
        await eventually(pilot, "Commands")
        async with asyncio.timeout(PATIENCE_S):
            while not app.script_ran_to_end:
                await pilot.pause(0.02)
        for sign in ("Commands", "Pins"):
            assert sign in text_of(app)
            assert "Look here" in text_of(app)
            await type_keys(pilot, "escape")

    drive(app, act)
    assert app.script_ran_to_end


def test_the_first_screen_offers_the_tour_which_shows_no_test_output():
    app = make_app()

    async def act(pilot):
        assert "Press space to turn on, ←→ to dim, or t for a tour." in text_of(app)
        await type_keys(pilot, "t")
        assert app.app_state.player is None  # a script's t does nothing
        await type_keys(pilot, "down space")
        assert "for a tour" not in text_of(app)
        type_ahead(app, "t")
        async with asyncio.timeout(PATIENCE_S):
            while not app.app_state.player or not app.app_state.player.tally.outcomes:
                await asyncio.sleep(0)
        player = app.app_state.player
        type_ahead(app, "p")
        await eventually(pilot, "paused")
        assert player.tally.failed == 0
        assert "panel=40%" in text_of(app)
        assert "tour:" not in text_of(app)
        assert "passed" not in text_of(app)

    drive(app, act, (120, 38))


def test_a_pile_of_channel_keys_is_drawn_once_and_ends_on_the_right_channel():
    app, redraws = make_app(), []

    async def act(pilot):
        redraw = app.app_state.redraw
        app.app_state.redraw = lambda: redraws.append(redraw())
        type_ahead(app, *["down"] * 31, "left")
        await until_handled(app)
        assert "▶ keys" in text_of(app)

    drive(app, act)
    assert len(redraws) < 5


def test_a_held_key_takes_one_line_of_the_events_but_the_log_has_every_step():
    app, heard = make_app(), []
    app.bench.journal.listeners.append(heard.append)

    async def act(pilot):
        type_ahead(app, "space", *["right"] * 5, "left")
        await until_handled(app)

    drive(app, act)
    texts = [event.text for event in app.bench.journal.events if event.action]
    assert texts == ["panel=25%", "panel=30%  ×5", "panel=29%"]
    assert len([event for event in heard if event.action]) == 7


@pytest.mark.parametrize(
    ("force", "keys", "advice"),
    [
        (False, "f 1 k enter", "minimum. To go dimmer, start with --force."),
        (True, "f 3 0 k enter", "pulse at 30 kHz. To go dimmer, lower the frequency with <."),
        (False, "up", "dimmest level"),
    ],
)
def test_a_key_that_can_go_no_dimmer_says_what_would(force, keys, advice):
    app = make_app()
    app.bench.force = force
    drive(app, f"{keys} space home -")
    assert advice in app.app_state.notice.text


@pytest.fixture
def theme_file(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    return tmp_path / "ledbench" / "theme"


def test_with_no_screen_the_remembered_theme_is_neither_used_nor_changed(theme_file):
    assert themes.remember("nord")
    app = make_app()

    async def act(pilot):
        assert app.theme == "ledbench"
        await type_keys(pilot, "ctrl+p t h e m e enter d r a c enter")
        assert app.theme == "dracula"

    drive(app, act)
    assert themes.recall() == "nord"


@pytest.mark.parametrize(
    "damage", [lambda path: path.write_bytes(b"\xff\0[" * 999), os.mkdir, os.mkfifo]
)
def test_a_damaged_theme_file_is_harmless(theme_file, damage):
    theme_file.parent.mkdir()
    damage(theme_file)
    assert themes.recall() == "ledbench"
    assert themes.remember("nord") == theme_file.is_file()


def test_no_theme_is_saved_in_another_users_home(theme_file, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: theme_file.parents[1].stat().st_uid + 1)
    assert not themes.remember("nord")
    assert not theme_file.parent.exists()
