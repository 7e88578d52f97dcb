"""A wrapping chip's bursts, as the adapter gets them: in packets, with gaps between."""

import random

import pytest

from bridge.link import wiring_of
from bridge.mpsse.commands import Timing
from bridge.mpsse.orders import Now, Recounted
from bridge.mpsse.sequencer import Sequencer
from protocol.chips.base import Setting
from protocol.waveform import Drive, Program, Pwm
from tests.boards import GENERIC, board
from tests.pcc import WRAP_32, WRAP_32_LIMITS, read_wrap

EN, OTHER_EN = 6, 11
GAP_S = 300e-6


class Adapter:
    """Runs the bytes by AN_108, with a gap before every packet if it is `busy`."""

    def __init__(self, timing, pwm_hz=None, busy=False, believed=None, uncertainty_ns=0, **changes):
        keys = WRAP_32 | changes
        self.board = board(one=keys, two=keys | {"pins": {"en": "AC3"}}, lamp=GENERIC)
        self.sequencer = Sequencer(believed or timing, wiring_of(self.board), uncertainty_ns)
        self.edges, self.milestones, self.cuts = {EN: [], OTHER_EN: []}, [], 0
        self._timing, self._gap_s, self._now = timing, GAP_S * busy, 0
        if pwm_hz:
            self._send("lamp", Setting(True, 0.4, pwm_hz))

    def _send(self, name, setting):
        self.sequencer.take(Now(((name, self.board.channels[name].encode(setting)),)))

    def set(self, name, level):
        self._send(name, Setting(level > 0, self.board.channels[name].steps[level - 1], None))

    def run(self, seconds):
        until = self.sequencer.now + seconds
        while self.sequencer.now < until:
            self.execute(self.sequencer.next_chunk())

    def execute(self, chunk):
        data, timing, at = chunk.data, self._timing, 0
        self.milestones += self.sequencer.record(chunk).milestones
        self.cuts += len(chunk.cuts)
        transfers = zip((0, *chunk.cuts), (*chunk.cuts, len(data)), strict=True)
        packets = [start for first, end in transfers for start in range(first, end, 512)][::-1]
        while at < len(data):
            opcode = data[at]
            size = {0x80: 3, 0x82: 3, 0x8E: 2, 0x8F: 3}.get(opcode, 1)
            if packets and packets[-1] < at + size:
                packets.pop()
                self._now += self._gap_s
            clocks = int.from_bytes(data[at + 1 : at + size], "little") + 1
            if opcode == 0x8E:
                self._now += (timing.bits_ns + clocks * 100 / 3) / 1e9
            elif opcode == 0x8F:
                self._now += (timing.bytes_ns + 8 * clocks * 100 / 3) / 1e9
            elif size == 1:
                self._now += timing.answer_ns(opcode) / 1e9
            else:
                self._now += timing.set_ns[opcode == 0x82] / 1e9
                pin = EN if opcode == 0x80 else OTHER_EN
                if (level := data[at + 1] >> pin % 8 & 1) != len(self.edges[pin]) % 2:
                    self.edges[pin].append((self._now, level))
            at += size

    def read(self, pin, **changes):
        return read_wrap(self.edges[pin], **WRAP_32_LIMITS | changes)


@pytest.mark.parametrize("timing", [Timing(), Timing((400, 400), 100, 100)])
@pytest.mark.parametrize("pwm_hz", [None, 20e3, 290e3])
def test_a_gap_after_every_packet_stretches_no_low_pulse(timing, pwm_hz):
    adapter, chance = Adapter(timing, pwm_hz, busy=True, levels=100), random.Random(1)
    wanted = {EN: [100], OTHER_EN: [100]}
    for _ in range(8):
        for name, pin in (("one", EN), ("two", OTHER_EN)):
            adapter.set(name, wanted[pin][-1])
            wanted[pin].append(wanted[pin][-1] - chance.randint(1, 7))  # nearly a whole round
        adapter.run(0.007)
    assert adapter.cuts
    for pin, levels in wanted.items():
        counted = adapter.read(pin, levels=100, stays=1e-3)
        assert (counted.violations, counted.sequence) == ([], levels[:-1])


def test_a_low_pulse_that_is_longer_than_a_packet_is_counted_again_after_a_gap():
    adapter = Adapter(Timing(), 290e3, low=["150 us", "400 us"])
    adapter.set("one", 3)
    adapter.set("two", 1)
    adapter.run(0.015)
    adapter.sequencer.resend_bursts(since_s=0.012)
    adapter.run(0.01)
    assert adapter.read(EN, low=(150e-6, 400e-6)).sequence == [3]
    adapter.sequencer.resend_bursts(since_s=0)
    adapter.run(0.01)
    assert adapter.read(EN, low=(150e-6, 400e-6)).sequence == [3, 0, 3]
    assert Recounted("one") in adapter.milestones


def test_a_gap_that_could_stretch_no_pulse_makes_no_blink():
    adapter = Adapter(Timing(), 100e3)
    adapter.set("one", 32)
    adapter.run(0.01)
    adapter.sequencer.resend_bursts(since_s=0)
    adapter.run(0.01)
    assert adapter.read(EN).sequence == [32]


def test_a_wrong_correction_of_the_timing_makes_no_pulse_too_short():
    adapter = Adapter(Timing(), 100e3)
    adapter.sequencer.retime(Timing().scaled(1.4))
    adapter.set("one", 32)
    adapter.run(0.01)
    assert adapter.read(EN) == ([(adapter.edges[EN][-1][0], 32)], [])


def test_a_calibration_that_is_off_by_its_uncertainty_makes_no_pulse_too_short():
    adapter = Adapter(Timing(), 290e3, believed=Timing(bits_ns=330), uncertainty_ns=130)
    adapter.set("one", 32)
    adapter.run(0.01)
    assert (adapter.read(EN).sequence, adapter.read(EN).violations) == ([32], [])


def test_a_wrapping_pin_can_carry_pwm_after_a_reload():
    adapter = Adapter(Timing())
    for level in (3, 0):
        adapter.set("one", level)
        adapter.run(0.01)
    pwm = Program((Drive(EN, True, 1e-3), Pwm(EN, 1e3, 0.5)))
    adapter.sequencer.take(Now((("one", pwm),)))
    adapter.set("two", 9)
    adapter.run(0.03)
    assert len(adapter.edges[EN]) > 40
    assert adapter.read(OTHER_EN).sequence == [9]


def test_the_first_burst_of_a_stream_waits_for_a_whole_shutdown():
    adapter = Adapter(Timing())
    adapter.set("one", 2)
    adapter.run(0.01)
    assert adapter.edges[EN][0][0] > 3e-3


def test_the_end_of_the_stream_cuts_no_pulse_short():
    adapter = Adapter(Timing(), shutdown="1.5 ms")
    adapter.set("one", 9)
    adapter.execute(adapter.sequencer.next_chunk())  # it ends just before the burst
    assert not adapter.edges[EN]
    for chunk in adapter.sequencer.stop():
        adapter.execute(chunk)
    counted = adapter.read(EN)
    assert (counted.violations, counted.sequence[-1]) == ([], 0)
