import re

import pytest

from bridge.outputs import SCRIPT, OutputGuard
from bridge.script.recorder import Recorder
from tests.tui.driving import drive, make_app, settle, type_keys
from tui.widgets.card import Card


@pytest.mark.parametrize(
    ("keys", "channel", "ma"),
    [
        ("space right*5", "panel", 6),
        ("space shift+left pageup", "panel", 6.98),
        ("space home", "panel", 0.08),
        ("end space", "panel", 20),
        ("down enter 1 2 m a enter", "keys", 12),
        ("up space end left*6", "status", 7),
        ("tab tab home space right", "status", 2.4),
        ("down enter 0 . 0 5 % enter left home pagedown", "keys", 0.01),
        ("space enter enter", "panel", 5),
        ("enter 2 5 % enter", "panel", 5),
        ("space i enter i end enter tab r", "panel", 5),
        ("space ctrl+p g o space t o space k e y s enter space up space", "keys", 5),
    ],
)
def test_keys(keys, channel, ma):
    statuses = drive(make_app(), keys)
    lit = {name: status.current_a * 1e3 for name, status in statuses.items() if status.current_a}
    assert lit == {channel: pytest.approx(ma, rel=0.002)}


@pytest.mark.parametrize(
    "keys",
    [
        "right*3 end",
        "space tab space x",
        "space w x",
        "space ? x",
        "space enter x",
        "enter 4 0 enter",
        "enter enter",
        "enter end enter",
        "+ - > <",
        "enter 4 0 % escape",
        "escape [ c escape [ 1 ; 2 d escape [ 5 ~ escape o h escape [ b",
    ],
)
def test_keys_that_leave_everything_dark(keys):
    assert {status.state for status in drive(make_app(), keys).values()} == {"off"}


@pytest.mark.parametrize(
    ("force", "keys", "share"),
    [(False, "+ + + = = -", 0.00487), (False, "- -", 0.004), (True, "- - left home", 0.00365)],
)
def test_finding_the_lowest_brightness(force, keys, share):
    """The steps are those of the E48 series."""
    app = make_app()
    app.bench.force = force
    assert drive(app, f"f 1 k enter space home {keys}")["panel"].setting.share == share


def test_a_refused_entry_keeps_its_text_to_be_mended():
    assert drive(make_app(), "enter 4 0 q enter backspace % enter")["panel"].duty == pytest.approx(
        0.4
    )


@pytest.mark.parametrize("keys", ["f 5 0 k enter", "> > > . . <"])
def test_frequency(keys):
    status = drive(make_app(), f"space {keys}")["panel"]
    assert (status.frequency_hz, status.duty) == pytest.approx((50e3, 0.25), rel=1e-3)


async def use_the_mouse(pilot):
    card = pilot.app.query(Card)[1]
    track = str(card.content).index(" ")
    await pilot.click(card, offset=(5, 1))
    await pilot.click(card, offset=(2 + round((track - 1) * 0.82), 1))
    await pilot.click(card, offset=(6, 0))
    await settle(pilot)


def test_the_mouse():
    assert drive(make_app(), use_the_mouse)["keys"].duty == pytest.approx(0.82, abs=0.02)


def test_the_waveform_view_shows_a_change_that_was_still_on_its_way_when_it_opened():
    async def act(pilot):
        for key in ("up", "space", "w"):
            await pilot.app.keyboard.press(key)
        burst = pilot.app.screen.query_one("#burst")
        assert "None yet" in str(burst.content)
        await settle(pilot)
        assert "9 rising edges" in str(burst.content)

    drive(make_app(), act)


def test_a_recording_replays_to_the_same_state(script, folder):
    app, file = make_app(), folder / "recorded.led"
    recorder = Recorder(OutputGuard().allow(file.name, SCRIPT), app.bench)

    async def act(pilot):
        await type_keys(pilot, "right*2 f 3 3 k enter up space pageup")
        await use_the_mouse(pilot)
        await type_keys(pilot, "i enter")

    before = drive(app, act)
    recorder.close()
    after = script(file.read_text() + "set panel.frequency=33k\npress space\n", "--json").json[
        "channels"
    ]
    assert (after["keys"]["state"], after["keys"]["duty"]) == (
        "latched",
        pytest.approx(before["keys"].duty),
    )
    assert after["status"]["level"] == before["status"].level == 6
    assert after["panel"]["duty"] == pytest.approx(0.27, rel=1e-3)
    assert "set panel.frequency=33kHz" in file.read_text()
    assert not re.search(r"\.\d*0s|\.\d{5}", file.read_text())
