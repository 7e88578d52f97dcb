"""Every call of the Python API that release 0.2 offered."""

from pathlib import Path

import pytest

import ledbench

HERE = Path(__file__).parent

with ledbench.open(
    HERE / "every-key.toml", sim=True, url=None, force=False, vcd="a.vcd", log="a.jsonl"
) as bench:
    assert isinstance(bench, ledbench.Bench)
    panel = bench["panel"]
    assert isinstance(panel, ledbench.Channel)
    panel.set("40%", frequency="50kHz")
    panel.set(frequency=25e3)
    bench.set({"panel": 0.1, "status": "L7"})
    panel.fade("100%", "50ms")
    panel.fade(value="8mA", time=0.05, linear=True)
    bench.wait("10ms")
    bench.wait(0.01)

    status = panel.status()
    assert isinstance(status, ledbench.Status)
    assert (status.part, status.state, status.source) == ("R1214Z221A", "on", "simulated")
    assert (status.frequency_hz, status.level, status.apply_v) == (25e3, None, None)
    assert round(status.duty, 2) == 0.4
    assert round(status.current_a, 4) == round(panel.measure(), 4) == 0.008
    assert round(panel.status().measured_a, 4) == 0.008

    panel.inject("open-led")
    fault = panel.status().faults[0]
    assert isinstance(fault, ledbench.Fault)
    assert (fault.kind, fault.source, bool(fault.message)) == ("lx-ovp", "simulated", True)
    panel.repair()
    panel.recover()

    result = bench.run("expect panel state on\nexpect status level 3")
    assert isinstance(result, ledbench.Result)
    assert (result.passed, result.failed, len(result.failures), bool(result)) == (1, 1, 1, False)

    with ledbench.attach(board=HERE / "every-key.toml", url=None) as other:
        other.off()
    assert bench.run(HERE / "every-key.led")

    with pytest.raises(ledbench.InputError):
        panel.set(40)
    bench.close()

assert issubclass(ledbench.InputError, ledbench.Error)
assert issubclass(ledbench.AdapterError, ledbench.Error)
assert issubclass(ledbench.MeterError, ledbench.Error)
