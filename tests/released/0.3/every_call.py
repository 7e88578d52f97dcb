"""Every call of the Python API that release 0.3 added."""

import json
from pathlib import Path

import ledbench

HERE = Path(__file__).parent

with ledbench.open(
    HERE / "every-key.toml", sim=True, log="a.jsonl", labels={"serial": "SN0042"}
) as bench:
    assert bench.run(HERE / "every-key.led").verdict == "passed"
    assert bench.run("expect panel state on").verdict == "failed"
    levels = bench["keypad"].sweep()
    curve = bench["panel"].sweep(
        start="1%", stop="100%", points=3, frequencies=["20kHz", 25e3], labels={"vin": "3.0 V"}
    )

assert isinstance(curve, ledbench.Curve)
assert curve
assert (curve.channel, curve.source, curve.verdict) == ("panel", "simulated", "passed")
assert curve.record["labels"] == {"serial": "SN0042", "vin": "3.0 V"}
assert [point.level for point in levels.points] == [4, 3, 2, 1]

point = curve.points[1]
assert (round(point.share, 3), round(point.duty, 3), round(point.frequency_hz)) == (0.1, 0.1, 20e3)
assert round(point.predicted_a, 4) == round(point.measured_a, 4) == 0.002
assert point.least_a < point.measured_a < point.most_a
assert point.passed is True

for name in ("a.json", "a.csv", "a.svg"):
    curve.save(name)
assert len(json.loads(Path("a.json").read_text())["points"]) == 6
assert len(Path("a.csv").read_text().splitlines()) == 7
assert "<svg" in Path("a.svg").read_text()

start, *_, end = map(json.loads, Path("a.jsonl").read_text().splitlines())
assert (start["event"], start["record"]["labels"]) == ("start", {"serial": "SN0042"})
assert (end["event"], end["verdict"]) == ("end", "failed")
