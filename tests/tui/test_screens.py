"""What the screens must say, whatever they look like."""

import re
from itertools import product

import pytest
from textual.color import Color

from bridge.actions import Set
from bridge.faults import Fault, Kind, Source
from protocol.values import parse_assignments
from tests.boards import GENERIC, board
from tests.tui.driving import (
    drive,
    lines_of,
    make_app,
    many,
    screen_after,
    settle,
    text_of,
    type_keys,
)
from tui import themes
from tui.features import MAIN
from tui.heights import divide_height
from tui.screens.palette import choices, ranked


def test_twelve_channels_fit_beside_the_faults_and_a_shared_warning_is_said_once():
    text = screen_after("up space", wired=many(12, pull_down="10k"))
    assert re.findall(r"led(\d+) +(?:ON|OFF)", text) == [str(n) for n in range(12)]
    assert re.search(r"▶ led11 +ON .* 5\.00 mA", text)
    assert text.count("▲ 12 channels") == 1


def test_a_card_that_its_meter_finds_dark_is_marked_and_its_leds_are_out():
    lamp = GENERIC | {"leds": {"series": 3}}
    wired = board(lamp=lamp, good=lamp | {"pins": {"pwm": "AD5"}})
    app, texts = make_app(wired), []

    async def act(pilot):
        app.bench.perform(Set(parse_assignments("lamp=40% good=40%", wired)))
        for faults in ([], [Fault("lamp", Kind.NO_CURRENT, Source.OBSERVED, "Dark", "Look")], []):
            app.bench.meters.faults = faults.copy
            await settle(pilot)
            texts.append(text_of(app))

    drive(app, act)
    found = [(len(re.findall("✖ +ON", t)), t.count("● ● ●"), t.count("○ ○ ○")) for t in texts]
    assert found == [(0, 2, 0), (1, 1, 1), (0, 2, 0)]


def test_channels_that_are_out_of_sight_are_counted_and_a_small_footer_keeps_its_exits():
    text = screen_after("space down space up*2", (60, 15), many(15))
    assert "▶ led14" in text
    assert re.search(r"↑ \d+ more: 2 on", text)
    assert text.rstrip().endswith("x all off │ q quit")


def test_the_room_is_never_overspent():
    for width, height, channels in product((60, 80, 200), range(8, 70), range(1, 16)):
        heights = divide_height(width, height, 0, channels, 1)
        used = (
            (6 if heights.has_tall_cards else 4) * channels
            if heights.rows is None
            else heights.rows + 2
        )
        assert used + heights.chart + heights.side_below + 3 <= height
        assert heights.rows in (None, channels) or channels + 5 > height


@pytest.mark.parametrize(("keys", "label"), [("w", "led0 ce"), ("space up w", "led14 ce")])
def test_the_waveform_view_has_the_chosen_pin_level_with_its_label(keys, label):
    text = screen_after(keys.replace("w", "space w"), (60, 15), many(15))
    assert re.search(rf"{label} +A\w\d ▁+▕▔+▏▁", text)
    assert text.rstrip().endswith("x all off │ q quit")


def test_the_footer_offers_only_what_works_here():
    assert "f frequency" in screen_after("", (200, 24))
    assert "frequency" not in screen_after("up", (200, 24))
    assert "reload" not in screen_after("", (240, 24))


def test_a_card_says_each_figure_once():
    off, on = (screen_after(keys).split("┗")[1].split("\n")[0] for keys in ("", "space"))
    assert ("Vout" in off, "Vout" in on) == (False, True)
    text = screen_after("enter 0 . 4 5 % enter")
    assert (text.count("0.45 %"), text.count("20 kHz"), "kHz →" in text) == (1, 1, False)
    assert "300 kHz → 298." in screen_after("f 3 0 0 k enter")


def test_a_notice_covers_no_fault_text():
    before, after = (screen_after(f"down space i enter {keys}") for keys in ("up", "down f"))
    assert "not dimmed by PWM" in after
    # Only the words: the notice takes a row, which brings a scroll bar and so new line breaks.
    before, after = (" ".join(re.findall(r"[\w.]+", text)) for text in (before, after))
    assert before[before.index("keys Lx") : before.rindex("Press r.")] in after


def test_a_dialog_opens_with_the_present_value():
    assert "│  27%" in screen_after("right*2 enter")
    assert "│  20kHz" in screen_after("f")
    assert "│  100Hz" in screen_after("<*40 f", wired=board(lamp=GENERIC))


def test_the_palette_finds_each_feature_by_the_helps_words():
    async def act(pilot):
        pilot.app.app_state.watcher.is_allowed = pilot.app.app_state.board_file.exists = True
        offers = choices(pilot.app, pilot.app.main)
        for word in ("waveform", "log", "adapter", "recover", "reload", "inject", "theme", "quit"):
            assert ranked(offers, word)[0].title.lower().startswith(word)
        for feature in (each for each in MAIN if each.commands[0].description):
            assert ranked(offers, feature.help)[0].title == feature.commands[0].description

    drive(make_app(), act)
    assert "Active faults" in screen_after("w ctrl+p l o g enter")


def test_every_word_is_legible_in_every_theme():
    """By WCAG 2, whose least ratio for text is 4.5."""
    assert themes.contrast(Color(119, 119, 119), Color(255, 255, 255)) == pytest.approx(4.48, 0.01)
    app = make_app()

    async def act(pilot):
        await type_keys(pilot, "space down space i enter down f")
        app.app_state.say("A caption")
        for name in themes.THEMES:
            app._use_theme(name)
            await app.keyboard.until_calm()
            words = [s for line in lines_of(app) for s in line if re.search(r"\w", s.text)]
            pairs = {(s.style.color, s.style.bgcolor): s.text for s in words if not s.control}
            assert len(pairs) > 8
            for colours, text in pairs.items():
                assert themes.contrast(*map(Color.from_rich_color, colours)) >= 4.5, (name, text)

    drive(app, act)
