"""The record and the verdict, in every report of a simulated run."""

import hashlib
import json
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

import pytest

import ledbench
from tests.terminal import BENCH

ODD = '<a b="c"> & $x$ [bold]=\u4e32 */'
FILES = ("--board", BENCH, "--log", "a.jsonl", "--junit", "a.xml", "--json")


def log():
    return [json.loads(line) for line in Path("a.jsonl").read_text().splitlines()]


def properties():
    found = ElementTree.parse("a.xml").iter("property")
    return {each.get("name"): each.get("value") for each in found}


def test_the_record_is_the_same_in_json_junit_and_the_log(script):
    labels = ("--label", f"note={ODD}", "--label=serial=0042")
    record = script("wait 1s", *FILES, *labels).json["record"]
    assert datetime.fromisoformat(record["time"]).tzinfo
    assert record == {
        "ledbench": ledbench.__version__,
        "time": record["time"],
        "board": str(BENCH),
        "board_sha256": hashlib.sha256(Path(BENCH).read_bytes()).hexdigest(),
        "adapter": "simulator",
        "meters": {},
        "labels": {"note": ODD, "serial": "0042"},
    }
    assert (log()[0]["event"], log()[0]["record"]) == ("start", record)
    wanted = {"label.note": ODD, "label.serial": "0042", "board_sha256": record["board_sha256"]}
    assert wanted.items() <= properties().items()


def test_a_control_character_in_a_label_breaks_no_report(script):
    result = script("wait 1s", *FILES, "--label", "a\x01=\x1b[2J\udcff")
    assert result.json["record"]["labels"] == {"a\x01": "\x1b[2J\udcff"}
    assert (properties()[r"label.a\x01"], "\x1b" in result.out) == (r"\x1b[2J\udcff", False)


@pytest.mark.parametrize("labels", [["serial"], ["=1"], ["a=1", "a=2"]])
def test_a_bad_label_is_refused(script, labels):
    result = script("wait 1s", *(f"--label={each}" for each in labels))
    assert (result.status, "label" in result.err, result.out) == (2, True, "")


@pytest.mark.parametrize(
    ("text", "verdict", "status"),
    [("expect panel state off", "passed", 0), ("expect panel state on", "failed", 1)],
)
def test_every_report_has_the_same_verdict(script, text, verdict, status):
    result, end = script(text, *FILES, "--strict"), log()[-1]
    assert (result.status, result.json["verdict"]) == (status, verdict)
    assert (end["event"], end["verdict"], end["status"]) == ("end", verdict, status)
    assert properties()["verdict"] == verdict
    assert f"verdict: {verdict}" in script(text).out


def test_the_log_names_the_line_of_each_action(script):
    text = "set panel=40%\nwait 1s\ninject keys open-led\npress space\nwait 1s"
    assert script(text, *FILES).json["verdict"] == "passed"
    origins = [(each["origin"], each["place"]) for each in log() if each["event"] == "action"]
    assert origins[:3] == [("script", f"test.led:{number}") for number in (1, 3, 4)]


def test_the_api_has_labels_a_verdict_and_an_origin(folder):
    with ledbench.open(BENCH, sim=True, log="a.jsonl", labels={"serial": 42}) as bench:
        bench["panel"].set(0.5)
        results = [bench.run(f"expect panel state {state}") for state in ("off", "on")]
    assert [result.verdict for result in results] == ["failed", "passed"]
    start, *events, end = log()
    assert (start["record"]["labels"], end["verdict"]) == ({"serial": "42"}, "failed")
    assert {each["origin"] for each in events if each["event"] == "action"} == {"api"}
    with pytest.raises(ledbench.InputError, match="labels"):
        ledbench.open(BENCH, sim=True, labels=["serial"])


def test_a_program_that_ends_with_an_error_does_not_log_a_pass(folder):
    with pytest.raises(KeyError), ledbench.open(BENCH, sim=True, log="a.jsonl"):
        raise KeyError
    assert (log()[-1]["verdict"], "KeyError" in log()[-1]["message"]) == ("failed", True)
