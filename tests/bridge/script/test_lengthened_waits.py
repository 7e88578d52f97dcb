"""The check that warns of waits which a chip's hold makes longer."""

import pytest

from bridge.link import IDEAL, Link
from bridge.script import lengthened_waits
from bridge.script.check import check_script
from bridge.settings import Rules
from tests.bridge.bare import BOARD, EN, KEYS, US, Bare, lines


@pytest.mark.parametrize(
    ("text", "pin", "span", "wanted"),
    [
        ("set keys=100%; wait 5ms; set keys=off; wait 0.2ms; set keys=100%", KEYS, 1, "1 ms"),
        ("set keys=100%; wait 5ms; off; wait 0.1s; set keys=100%", KEYS, 1, "261 ms"),
        ("set status=L1; wait 100us; set status=off", EN, 0, "1 ms"),
    ],
)
def test_the_check_says_how_long_a_hold_makes_a_wait(text, pin, span, wanted):
    (notice,) = check_script(lines(text), Rules(BOARD, IDEAL)).warnings()
    assert notice.startswith(f"test.led:{text.count(';')}: this wait will be longer")
    assert f"about {wanted} for" in notice
    assert Bare().play(text).spans(pin)[span] == pytest.approx(float(wanted[:-3]) / 1e3, abs=US)


@pytest.mark.parametrize(
    "text",
    [
        "repeat 9; set keys=100% status=L2; wait 2ms; set keys=0%; wait 2ms; fade panel=9% 1h; end",
        "set keys=100%; wait 1ms; off; repeat 100; wait 10ms; end; set keys=100%",
    ],
)
def test_the_check_is_silent_where_the_waits_hold(text):
    assert check_script(lines(text), Rules(BOARD, Link())).warnings() == []


def test_the_check_says_where_it_gave_up(monkeypatch):
    monkeypatch.setattr(lengthened_waits, "_MAX_STEPS", 2)
    (notice,) = check_script(lines("set keys=100%; wait 1ms; off"), Rules(BOARD, Link())).warnings()
    assert notice.startswith("test.led:3: from here on, waits were not checked")
