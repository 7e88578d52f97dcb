"""`check` and `init`, as an engineer uses them."""

import tomllib

import pytest

from tests.boards import GENERIC, R1214Z, XC9116, leds, toml


@pytest.fixture
def on_board(cli, folder):
    def run(keys, command, *words):
        (folder / "b.toml").write_text(toml(led=keys))
        return cli(command, "--sim", "--board", "b.toml", *words)

    return run


def test_check_gives_the_currents_the_switching_and_the_pin_map(on_board):
    text = on_board(XC9116, "check").out
    assert "full scale 20 mA, from 19 mA to 21 mA by the datasheet" in text
    assert "continuous conduction" in text
    assert "AD5  led ce" in text
    figures = on_board(XC9116 | {"tolerance": "10%"}, "check", "--json").json["channels"]["led"]
    assert (figures["full_scale_min_a"], figures["full_scale_max_a"]) == (0.018, 0.022)
    assert figures["input_a"] == pytest.approx(0.022 * 9.8 / 3.6 / 0.86 + 0.75e-3)
    assert (figures["tolerance_source"], figures["pins"]) == ("board", {"ce": "AD5"})


@pytest.mark.parametrize(
    ("changes", "plain", "strict"), [({}, 0, 0), ({"pull_down": None}, 0, 1), ({"vin": 12}, 1, 1)]
)
def test_strict_fails_on_a_warning_too(on_board, changes, plain, strict):
    assert on_board(XC9116 | changes, "check").status == plain
    assert on_board(XC9116 | changes, "check", "--strict").status == strict


@pytest.mark.parametrize(
    "keys",
    [
        XC9116 | {"vin": 12, "leds": leds(4, 3.2)},
        R1214Z | {"c_out_rating": "6.3 V"},
        R1214Z | {"pull_down": "4.7"},
        GENERIC | {"leds": {"rating": "100mA"}, "pull_down": "4.7k"},
    ],
)
def test_an_error_lights_only_by_force(on_board, keys):
    refused = on_board(keys, "set", "led=50%", "--for", "50ms")
    assert (refused.status, "--force" in refused.err) == (2, True)
    forced = on_board(keys, "set", "led=50%", "--for", "50ms", "--force", "--json")
    assert forced.json["channels"]["led"]["state"] == "on"


@pytest.mark.parametrize(
    ("part", "current", "key", "value"),
    [
        ("R1214Z221A", "20mA", "r_iset", "30.1k"),
        ("R1214Z221A", "15mA", "r_iset", "19.1k"),
        ("R1214Z211A", "40mA", "r_iset", "243k"),
        ("XC9116B02A", "15mA", "r_led", "13.3"),
        ("XC9116B02A", "5mA", "r_led", "40.2"),
        ("XC9116B02A", "20.1mA", "r_led", "10"),
        ("generic-pwm", "0.7A", "full_scale", "700 mA"),
    ],
)
def test_init_picks_the_nearest_e96_resistor(cli, part, current, key, value):
    written = tomllib.loads(cli("init", "--part", part, "--current", current, "-").out)
    assert written["channels"]["panel"][key] == value


@pytest.mark.parametrize(
    ("part", "current", "message"),
    [
        ("R1214Z221A", "10mA", "minimum of 15 mA"),
        ("R1214Z221A", "50mA", "maximum of 40 mA"),
        ("XC9116B02A", "0mA", "minimum of 1 mA"),
        ("XC9116B02A", "15", "needs a unit"),
        ("ZLED7012", "15mA", "no resistor sets"),
    ],
)
def test_init_refuses_a_current_that_the_part_cannot_have(cli, folder, part, current, message):
    result = cli("init", "--part", part, "--current", current)
    assert (result.status, message in result.err, list(folder.iterdir())) == (2, True, [])


def test_a_script_with_a_shift_jis_comment_reaches_full_scale(on_board, folder):
    text = "# 試作基板、最大輝度。\nset led=20mA  # 表示\nwait 50ms\nexpect led duty 100% +-0%\n"
    (folder / "s.led").write_bytes(text.encode("shift_jis"))
    result = on_board(R1214Z, "run", "s.led")
    assert (result.status, "1 met" in result.out) == (0, True)
