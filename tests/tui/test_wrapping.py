from tests.boards import board
from tests.pcc import WRAP_32
from tests.tui.driving import drive, make_app, text_of, type_keys


def test_the_card_and_the_waveform_tell_a_level_from_the_pulses_that_led_to_it():
    async def act(pilot):
        await type_keys(pilot, "enter l 3 0 enter right")
        assert "▔  step 29 of 32" in text_of(pilot.app)
        await type_keys(pilot, "w")
        assert "31 rising edges, so level 29" in text_of(pilot.app)
        assert "latch" not in text_of(pilot.app)

    assert drive(make_app(board(tft=WRAP_32)), act)["tft"].level == 29
