import re

from tests.tui.driving import screen_after


def test_each_row_names_its_own_key():
    text = screen_after("ctrl+p")
    for row in ("Dimmer +← ", "Brighter +→ ", "Dimmer by a ratio +- ", "exact value +enter "):
        assert re.search(row, text)


def test_light_finds_the_themes():
    assert "Themes" in screen_after("ctrl+p l i g h t enter")


def test_a_search_with_no_match_says_so_and_chooses_nothing():
    assert "Nothing matches." in screen_after("ctrl+p z z down enter")
