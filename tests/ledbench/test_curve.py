"""`Channel.sweep`, on the simulator."""

import csv
import json
import pickle
from dataclasses import asdict
from pathlib import Path

import pytest

import ledbench
from bridge.sweep.saved import load_sweep
from tests.ledbench.cli.test_plot import texts_of
from tests.terminal import BENCH

LABELS = {"vin": "3.0 V", "note": '=1+1;=2,"$x$" <b>'}


@pytest.fixture
def bench(folder):
    with ledbench.open(BENCH, sim=True, log="log.json", labels={"lot": "7"}) as bench:
        yield bench


def test_it_is_the_commands_sweep_and_ends_off(bench, cli):
    curve = bench["keys"].sweep(0.01, "50%", 4, frequencies=[200, "5kHz"], labels=LABELS)
    assert bench["keys"].status().state == "off"
    words = "--from 1% --to 50% --points 4 --frequency 200 --frequency 5kHz --json --label a=b"
    command = cli("sweep", "keys", "--sim", "--board", BENCH, *words.split()).json
    for point, wanted in zip(curve.points, command["points"], strict=True):
        assert asdict(point) == pytest.approx(wanted, rel=1e-3)
    assert (curve.channel, curve.source, curve.verdict) == ("keys", "simulated", "passed")
    assert curve.record["labels"] == {"lot": "7"} | LABELS
    assert (command["verdict"], command["record"]["labels"]) == ("passed", {"a": "b"})


def test_a_curve_is_saved_after_the_bench_has_closed_and_its_labels_stay_text(bench):
    curve = pickle.loads(pickle.dumps(bench["status"].sweep(labels=LABELS)))
    bench.close()
    for name in ("c.json", Path("c.csv"), "c.svg"):
        curve.save(name)
    assert json.loads(Path("c.json").read_text())["points"] == list(map(asdict, curve.points))
    assert load_sweep("c.json").labels == load_sweep("c.csv").labels == {"lot": "7"} | LABELS
    source = next(csv.DictReader(Path("c.csv").read_text().splitlines()))["source"]
    assert (source.split()[0], ";" in source) == ("simulated", False)
    for words in ("SIMULATED", f"note={LABELS['note']}", "verdict: passed", "board_sha256"):
        assert words in " ".join(texts_of("c.svg"))


def test_a_dead_board_gives_a_false_curve_and_does_not_affect_the_next(bench):
    bench["panel"].inject("vin=1V")
    dead = bench["panel"].sweep(points=2)
    bench["panel"].repair()
    assert (bool(dead), dead.verdict, dead.points[-1].passed) == (False, "failed", False)
    assert bench["panel"].sweep(points=2).verdict == "passed"


def test_bad_input_lights_nothing_and_loses_nothing(bench):
    for arguments, message in (
        ({"start": 40}, "^start: a number is a share"),
        ({"stop": "off"}, "^stop: a log scale has no zero"),
        ({"points": 2.5}, "^points: expected a whole number"),
        ({"frequencies": "5Hz"}, "^frequencies: 5 Hz is outside"),
        ({"labels": ["a"]}, "^labels: "),
    ):
        with pytest.raises(ledbench.InputError, match=message):
            bench["panel"].sweep(**arguments)
    assert '"action"' not in Path("log.json").read_text()
    curve = bench["panel"].sweep(points=2)
    for name, message in (("log.json", "would be lost"), ("c.doc", "must end in .json, .csv")):
        with pytest.raises(ledbench.InputError, match=message):
            curve.save(name)


def test_saving_replaces_a_sweep_but_no_other_result(bench, cli):
    curve = bench["keys"].sweep(points=9, labels={"typed in Latin-1": "5 \udcb5A"})
    for name in ("c.json", "c.json", "c.csv"):
        curve.save(name)
        assert load_sweep(name).labels == curve.record["labels"]
    for words in ("table c.json --steps 8 --format json", "set panel=5% --sim --for 1s --json"):
        Path("other.json").write_text(text := json.dumps(cli(*words.split()).json, indent=2))
        with pytest.raises(ledbench.InputError, match="not a sweep's JSON"):
            curve.save("other.json")
        assert Path("other.json").read_text() == text


def test_keys_that_only_a_newer_bench_sends_are_ignored(bench, monkeypatch):
    ask = bench._ask

    def ask_newer_bench(what, **details):
        answer = ask(what, **details)
        if what == "sweep":
            answer["json"]["later"] = answer["json"]["points"][0]["later"] = 1
        return answer

    monkeypatch.setattr(bench, "_ask", ask_newer_bench)
    assert [point.share for point in bench["keys"].sweep(0.5, 1, 2).points] == [0.5, 1]
