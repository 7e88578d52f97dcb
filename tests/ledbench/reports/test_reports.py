"""JUnit, the log and the summary, on the simulator."""

import json
from xml.etree import ElementTree

import pytest

from tests.boards import R1214Z, toml
from tests.terminal import BENCH, EXAMPLES


def suite():
    return ElementTree.parse("a.xml").find("testsuite")


@pytest.mark.parametrize(
    ("text", "options"),
    [("set panle=1%", ()), ("off", ("--board", "none.toml")), ("off", ("--szie", "9"))],
)
def test_a_run_that_cannot_start_replaces_the_last_report(script, text, options):
    assert script("expect panel state off", "--junit", "a.xml").status == 0
    assert script(text, "--junit", "a.xml", *options).status == 2
    assert (suite().get("tests"), suite().get("errors")) == ("1", "1")


@pytest.mark.parametrize("options", [(), ("--szie", "9")])
def test_a_report_never_replaces_the_script(script, folder, options):
    assert script("wiat", "--junit", "test.led", *options).status == 2
    assert (folder / "test.led").read_text() == "wiat"


@pytest.mark.parametrize(
    ("target", "words"),
    [
        ("flash.led", "results.xml"),
        ("flash", "results.xml"),
        ("FLASH.LED", "test.led"),
        ("other.toml", "test.led"),
        ("other.led", "test.led --attach"),
        ("other.led", "test.led --szie 9"),
        ("mine", "test.led --board ./mine"),
        ("mine", "test.led --log ~/mine"),
        ("mine", "test.led --vcd mine"),
    ],
)
def test_a_report_never_replaces_a_users_work(cli, folder, monkeypatch, target, words):
    monkeypatch.setenv("HOME", str(folder))
    (folder / "test.led").write_text("off")
    (folder / target).write_text(work := "# CI reads <testsuites>\noff")
    assert cli("run", "--sim", "--junit", target, *words.split()).status == 2
    assert (folder / target).read_text() == work


def test_a_report_is_not_written_through_a_link_or_in_another_outputs_place(script, folder):
    (folder / "flash.led").write_text("off")
    (folder / "a.xml").symlink_to("flash.led")
    assert script("off", "--junit", "a.xml").status == 2
    assert script("off", "--junit", "b", "--vcd", "b").status == 2
    assert ((folder / "flash.led").read_text(), (folder / "b").exists()) == ("off", False)


@pytest.mark.parametrize(("target", "text"), [("a.xml", "stale"), ("a.led", ""), ("a.toml", None)])
def test_a_report_replaces_whatever_is_no_loss(script, folder, target, text):
    if text is not None:
        (folder / target).write_text(text)
    for _ in range(2):
        assert script("expect panel state off", "--junit", target).status == 0
        assert ElementTree.parse(target).find("testsuite").get("tests") == "1"


def test_each_round_has_its_name_and_time(script):
    text = "repeat 2\nrepeat 2\nwait 1s\nexpect panel state off\nend\nend"
    outcomes = script(text, "--junit", "a.xml", "--json").json["expectations"]
    assert [each["rounds"] for each in outcomes] == [[1, 1], [1, 2], [2, 1], [2, 2]]
    assert [each["time_s"] for each in outcomes] == pytest.approx([1, 2, 3, 4], abs=0.05)
    cases = suite().findall("testcase")
    assert cases[2].get("name") == "line 4, round 2.1: expect panel state off"
    assert "at 3.0" in cases[2].find("system-out").text


def test_a_simulated_fault_is_listed_and_fails_nothing(script):
    result = script("set panel=40%\nwait 1s\ninject panel open-led\nwait 1s", "--json")
    latch = next(each for each in result.json["incidents"] if each["kind"] == "lx-ovp")
    assert (result.status, latch["time_s"]) == (0, pytest.approx(1, abs=0.25))


def test_every_design_warning_is_told(cli, folder):
    ratings = {"diode_rating": "40 V", "c_out_rating": "6.3 V"}
    (folder / "ledbench.toml").write_text(toml(a=R1214Z | ratings))
    result = cli("set", "--sim", "--force", "a=10%", "--for", "1s")
    assert [result.err.count(f"{key} of") for key in ratings] == [1, 1]


def test_set_does_not_end_as_if_it_were_still_on(cli):
    lines = cli("set", "--sim", "panel=10%", "--for", "1s").out.splitlines()
    assert ("was on" in lines[0], "everything is off" in lines[-1]) == (True, True)


def test_the_log_is_appended_to_even_after_a_torn_line(script, folder):
    (folder / "a.jsonl").write_text('{"torn')
    for _ in range(2):
        script('say "\nset panel=40%', "--log", "a.jsonl")
    torn, *lines = (folder / "a.jsonl").read_text().splitlines()
    steps = [event["step"] for event in map(json.loads, lines) if event["event"] == "action"]
    assert (torn, steps) == ('{"torn', ["set panel=40%"] * 2)


def test_a_full_disk_is_reported_and_the_run_goes_on(script):
    result = script("set panel=40%\nexpect panel duty 40%", "--log", "/dev/full", "--json")
    assert (result.status, result.json["passed"], result.err.count("No space left")) == (0, 1, 1)


def test_a_vcd_file_of_the_first_release_opens_whole(cli):
    result = cli(
        "verify", "--json", "--board", BENCH, EXAMPLES.parent / "tests/released/0.1/bench.vcd"
    )
    keys, status = result.json["channels"]["keys"], result.json["channels"]["status"]
    assert (result.status, keys["frequency_hz"], keys["duty"], status["levels"]) == (
        0,
        1e3,
        0.25,
        [7, 0],
    )
