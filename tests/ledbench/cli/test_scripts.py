from xml.etree import ElementTree

import pytest

from tests.boards import ZLED7012, toml
from tests.terminal import BENCH, EXAMPLES

DESIGN = """\
press space right*5 tab          # keys go through the real app
press enter
type 12mA
press enter
expect panel duty 30%
expect keys current 12mA
set panel=40% status=L7
fade panel=100% keys=10% 200ms
wait 500ms
inject panel open-led
expect panel state latched
repair panel
recover panel
expect panel current 20mA +-2%
expect panel fault none
repeat 3
  press right
end
expect keys duty 13%
say Watch LED #2   # a comment
screenshot panel.svg
"""


def test_the_whole_language(script, folder):
    result = script(DESIGN, "--json")
    assert (result.status, result.json["passed"], result.json["failed"]) == (0, 6, 0), result.err
    assert "Watch LED #2\n" in result.err
    assert "R1214Z221A" in (folder / "panel.svg").read_text()


def test_virtual_time_gives_the_same_bytes_every_run(script, folder):
    def run():
        result = script(DESIGN, "--json", "--vcd", "a.vcd")
        time_of_day = result.json["record"]["time"]
        return result.out.replace(time_of_day, ""), (folder / "a.vcd").read_text()

    assert run() == run()


@pytest.mark.parametrize(
    "data",
    [
        "SET PANEL = 40 %\r\n\tFADE Keys=25,0% 0,1 S\r\nEXPECT KEYS CURRENT 5 MA ± 1 %".encode(
            "cp1252"
        ),
        "set panel=40%\nfade keys=25% 100ms\nexpect keys current 5000µA+/-1%".encode("utf-16"),
    ],
    ids=["cp1252", "utf-16"],
)
def test_scripts_as_people_save_them(cli, folder, data):
    (folder / "a.led").write_bytes(data)
    result = cli("run", "--sim", "--json", "a.led").json
    assert (result["channels"]["panel"]["duty"], result["passed"]) == (0.4, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wiat 5s", "test.led:2: unknown step 'wiat'; did you mean wait?"),
        ("wait 5", "test.led:2: '5' needs a unit"),
        ("wait -1s", "outside 0 s"),
        ("set panle=1%", "did you mean panel?"),
        ("press rihgt*2", "did you mean right?"),
        ("press right*0", "from 1 to 100000, not '0'"),
        ("inject panel opne-led", "did you mean open-led?"),
        ("inject panel vin", "needs a value"),
        ("expect panel state latchd", "did you mean latched?"),
        ("expect panel fault lx-opv", "did you mean lx-ovp?"),
        ("expect panel level 3", "panel has no level"),
        ("expect status level 1off", "'1off' is not a level"),
        ("expect panel duty 40", "needs a unit"),
        ("expect panel current 280mA 5%", "like +-5%"),
        ("expect panel current 280mA +-10mA", "like +-5%"),
        ("expect panel frequency 20 kHz +5%", "like +-5%"),
        ("expect panel duty 40% +-5", "like +-5%"),
        ("fade panel=1%", "expected CHANNEL=VALUE, a time"),
        ("fade panel.frequency=1kHz 1s", "cannot fade"),
        ("recover panel now", "unexpected 'now'"),
        ("screenshot nowhere/a.svg", "No such file"),
        ("end", "test.led:2: this end has no repeat"),
        ("repeat 2\nwait 1s", "test.led:2: this repeat has no end"),
        ("repeat 2\n" * 17, "nested deeper than the limit of 16"),
        ("repeat 100000\n" * 2 + "wait 1s\nend\nend", "past the limit of 1000000000 steps"),
        (
            "repeat 2\nset panel=1%\nset panel=50% panel.frequency=300k\nend",
            "test.led:3: panel: a duty of 1 %",
        ),
    ],
    ids=lambda text: text[:24],
)
def test_a_script_is_checked_whole_before_anything_moves(script, folder, text, message):
    result = script(f"set panel=40%\n{text}", "--vcd", "a.vcd")
    assert (result.status, result.out) == (2, "")
    assert message in result.err
    assert not (folder / "a.vcd").exists()


def test_failed_expectations(script, folder):
    text = "set panel=40%\nexpect panel current 9mA +-2%\nexpect panel state on\n"
    result = script(text, "--json", "--junit", "out.xml")
    assert result.status == 1
    assert "test.led:2: FAILED: panel current: wanted 9 mA +-2 %, got 8.00" in result.err
    assert [(e["line"], e["passed"]) for e in result.json["expectations"]] == [
        (2, False),
        (3, True),
    ]
    suite = ElementTree.parse(folder / "out.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("2", "1")
    assert "got 8.00" in suite.find("testcase/failure").get("message")


def test_a_wait_can_look_inside_soft_start(script):
    assert script("set panel=100%\nwait 9ms\nexpect panel current 12mA +-10%").status == 0


def test_quitting_early_is_not_a_pass(script):
    result = script("press q\nwait 1s\nexpect panel state on")
    assert (result.status, "quit the app" in result.err) == (2, True)
    assert script("press space q").status == 0


def test_a_typed_value_that_the_app_refuses_is_reported(script):
    assert "test.led:3: the app refused: 500 %" in script("press enter\ntype 500%\npress enter").err


def test_captions_cannot_steer_the_terminal_or_the_markup(script, folder):
    result = script("say [b]bold[/x] \x1b[2J\nscreenshot a.svg")
    assert result.err == "[b]bold[/x] \\x1b[2J\n"
    assert "[b]bold[/x]" in (folder / "a.svg").read_text()


def test_any_language_can_name_a_channel(script, folder):
    (folder / "ledbench.toml").write_text(toml(**{'"Rückwand"': ZLED7012}), encoding="utf-8")
    result = script("set RÜCKWAND=L2", "--json", "--vcd", "a.vcd")
    assert result.json["channels"]["Rückwand"]["level"] == 2
    assert "R_ckwand_en_AD6" in (folder / "a.vcd").read_text()


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.led")), ids=lambda path: path.name)
def test_example_scripts(cli, path):
    result = cli("run", "--sim", "--json", "--board", BENCH, path)
    assert (result.status, result.json["failed"]) == (0, 0)
    assert result.json["passed"] > 0


def test_the_tour_meets_its_own_expectations_in_about_a_minute(cli, folder):
    result = cli("run", "--sim", "--junit", "a.xml", EXAMPLES.parent / "tui/data/tour.led")
    assert result.status == 0, result.err
    assert 45 < float(ElementTree.parse(folder / "a.xml").find("testsuite").get("time")) < 75
