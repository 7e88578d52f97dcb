"""What ends a wait."""

import signal

import pytest

from bridge.playback.clock import Clock
from bridge.signals import Interrupted, StopSignals
from tests.bridge.bare import Bare


def test_a_signal_between_two_ticks_keeps_its_exit_status():
    bench, signals = Bare().bench, StopSignals()
    clock = Clock(bench, signals.check)
    signals.signal = signal.SIGHUP
    bench.abort()
    with pytest.raises(Interrupted) as raised:
        clock.check()
    assert raised.value.status == 129
