"""The compiler's bytes, run by an interpreter written from AN_108 and not by the simulator's."""

from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge.mpsse.commands import Timing, Wiring, delay
from bridge.mpsse.orders import Cue, Cues, Now, Run
from bridge.mpsse.sequencer import Sequencer
from bridge.sim.engine import execute
from protocol.chips.zled7012 import PCC
from protocol.waveform import Burst, Drive, FadeCurve, Program, Pwm, Ramp
from tests.boards import edges_of

PINS = Wiring(outputs=0b11_0110_0010)  # AD1, AD5, AD6, AC0, AC1
CLOCK_NS = 1e9 / 30e6

overheads = st.tuples(st.integers(100, 400), st.integers(100, 400))
shares = st.floats(0, 1)


class Adapter:
    def __init__(self, set_ns=200, idle_ns=200, believed=None):
        self.set_ns, self.idle_ns = set_ns, idle_ns
        self.timing = believed or Timing((set_ns,) * 2, idle_ns, idle_ns, (set_ns,) * 2, set_ns)
        self.sequencer = Sequencer(self.timing, PINS)
        self.now = self.levels = 0
        self.edges = {pin: [] for pin in range(16)}
        self.ends, self.reads = [], []

    def play(self, step):
        self.sequencer.take(Now(((str(step.pin), Program((step,))),)))

    def run(self, ms):
        until = self.now + ms * 1e6
        while self.now < until:
            self.execute(self.sequencer.next_chunk().data)
            self.ends.append((self.now, self.levels))
        return self

    def execute(self, data):
        stream = iter(data)
        for opcode in stream:
            if opcode in (0x80, 0x82):
                shift, value, direction = 8 * (opcode == 0x82), next(stream), next(stream)
                assert direction == PINS.outputs >> shift & 0xFF
                self.now += self.set_ns
                while changed := (self.levels >> shift ^ value) & 0xFF:
                    pin = shift + changed.bit_length() - 1
                    self.levels ^= 1 << pin
                    self.edges[pin].append(self.now)
            elif opcode == 0x8E:
                count = next(stream)
                assert count < 8
                self.now += self.idle_ns + (count + 1) * CLOCK_NS
            elif opcode == 0x8F:
                self.now += self.idle_ns + 8 * (next(stream) + 256 * next(stream) + 1) * CLOCK_NS
            else:
                assert opcode in (0x81, 0x83, 0x87)
                self.now += self.set_ns
                self.reads += [self.levels] * (opcode != 0x87)

    def periods(self, pin):
        """The high time and the length of each."""
        edges = self.edges[pin]
        return [
            (b - a, c - a) for a, b, c in zip(edges[::2], edges[1::2], edges[2::2], strict=False)
        ]

    def mean(self, pin):
        highs, lengths = zip(*self.periods(pin), strict=True)
        return len(lengths) / sum(lengths) * 1e9, sum(highs) / sum(lengths)


def makeable(share, frequency, set_ns):
    least = set_ns * 1e-9 * frequency
    return least + share * (1 - 2 * least)


@given(overheads, st.integers(1200, 40_000_000))
def test_a_delay_is_within_half_a_clock(overhead, wanted):
    adapter = Adapter(*overhead)
    data, claimed = delay(adapter.timing, wanted)
    adapter.execute(data)
    assert adapter.now == pytest.approx(claimed)
    assert adapter.now == pytest.approx(wanted, abs=CLOCK_NS / 2 + 1)


@given(
    overheads, st.floats(200, 20e3), shares, st.floats(100, 10e3), shares, st.sampled_from([5, 8])
)
def test_two_channels_are_accurate_up_to_20_khz(overhead, hz, share, other_hz, other_share, pin):
    adapter = Adapter(*overhead)
    wanted = [
        Pwm(1, hz, makeable(share, hz, overhead[0])),
        Pwm(pin, other_hz, makeable(other_share, other_hz, overhead[0])),
    ]
    for pwm in wanted:
        adapter.play(pwm)
    adapter.run(40)
    for pwm in wanted:
        frequency, duty = adapter.mean(pwm.pin)
        assert frequency == pytest.approx(pwm.frequency, rel=0.001)
        assert duty == pytest.approx(pwm.duty, abs=0.001)
    fastest = max(wanted, key=lambda pwm: pwm.frequency)
    assert all(
        abs(length * fastest.frequency / 1e9 - 1) < 0.02
        for _, length in adapter.periods(fastest.pin)
    )


@settings(max_examples=40)
@given(overheads, st.floats(20e3, 300e3), shares)
def test_fast_pwm_is_accurate_beside_a_slow_channel(overhead, hz, share):
    adapter, duty = Adapter(*overhead), makeable(share, hz, overhead[0])
    adapter.play(Pwm(1, hz, duty))
    adapter.play(Pwm(5, 997, 0.25))
    adapter.run(10)
    assert adapter.mean(1)[0] == pytest.approx(hz, rel=0.01)
    assert adapter.mean(1)[1] == pytest.approx(duty, abs=0.005)
    assert adapter.mean(5)[1] == pytest.approx(0.25, abs=0.001)


@given(st.sampled_from([200, 1000, 7777]), st.lists(st.floats(0.05, 0.95), min_size=2, max_size=6))
def test_a_change_makes_no_runt_and_leaves_the_other_channel_alone(hz, duties):
    adapter = Adapter()
    adapter.play(Pwm(1, 20e3, 0.4))
    for duty in duties:
        adapter.play(Pwm(5, hz, duty))
        adapter.play(Burst(6, 9, 4e-6, 1e-3, PCC))
        adapter.run(6)
    adapter.play(Drive(5, False))
    adapter.run(10)
    widths = [
        fall - rise
        for rise, fall in zip(adapter.edges[5][::2], adapter.edges[5][1::2], strict=True)
    ]
    assert all(min(abs(width - duty * 1e9 / hz) for duty in duties) < 1000 for width in widths)
    assert all(length == pytest.approx(1e9 / hz, abs=1500) for _, length in adapter.periods(5))
    assert all(period == pytest.approx((20e3, 50e3), abs=300) for period in adapter.periods(1))


@given(
    st.lists(st.tuples(st.integers(0, 14), st.integers(0, 6)), min_size=1, max_size=8),
    st.sampled_from([200, 1000]),
    st.sampled_from([200, 20e3, 300e3]),
)
@settings(max_examples=40)
def test_bursts_are_legal_and_whole_even_uncalibrated_at_five_times_the_overhead(
    changes, real_ns, hz
):
    adapter = Adapter(real_ns, real_ns, believed=Timing())
    adapter.play(Pwm(1, hz, 0.5))
    for level, gap_ms in changes:
        adapter.play(Burst(6, level, 4e-6, 1e-3, PCC) if level else Drive(6, False, 1e-3))
        adapter.run(gap_ms)
    adapter.run(25)
    count = latched = 0
    for index, (start, end) in enumerate(pairwise([*adapter.edges[6], float("inf")])):
        is_high = index % 2 == 0
        count += is_high
        if end - start >= 500e3:
            latched, count = count * is_high, 0
        else:
            assert 300 <= end - start <= 75e3
            assert not any(start <= boundary < end for boundary, _ in adapter.ends)
    assert latched == changes[-1][0]


@given(st.floats(100, 10e3), st.floats(0.01, 0.8), st.floats(0.01, 0.9))
def test_transfers_end_with_the_pwm_pins_low(hz, duty, fast_duty):
    adapter = Adapter()
    adapter.play(Pwm(1, 50e3, fast_duty))
    adapter.play(Pwm(5, hz, duty))
    assert {levels for _, levels in adapter.run(25).ends} == {0}


def test_steady_levels_have_no_sliver():
    adapter = Adapter()
    adapter.play(Pwm(1, 1000, 0.4))
    adapter.run(5).play(Drive(1, True))
    count = len(adapter.run(50).edges[1])
    adapter.play(Drive(1, False))
    assert len(adapter.run(50).edges[1]) == count + 1
    assert min(b - a for a, b in pairwise(adapter.edges[1])) == pytest.approx(400e3, rel=1e-3)


@pytest.mark.parametrize("hz", [200, 20e3, 200e3])
def test_every_transfer_reads_each_pwm_pin_both_high_and_low(hz):
    adapter = Adapter()
    adapter.play(Pwm(1, hz, 0.4))
    adapter.play(Pwm(8, 1000, 0.25))
    adapter.run(10).reads.clear()
    adapter.run(1)
    assert (
        {read >> 1 & 1 for read in adapter.reads}
        == {read >> 8 & 1 for read in adapter.reads}
        == {0, 1}
    )


def test_unrelated_frequencies_come_round_to_cached_chunks():
    adapter = Adapter()
    adapter.play(Pwm(1, 12_345, 0.4))
    adapter.play(Pwm(5, 997, 0.25))
    assert len({adapter.sequencer.next_chunk().pieces for _ in range(3000)}) < 300


@given(st.floats(200, 100e3), st.floats(0.05, 0.95), st.booleans())
@settings(max_examples=40)
def test_the_simulator_sees_the_same_edges_and_counts_those_it_skips(hz, duty, in_bars):
    adapter = Adapter()
    adapter.play(Pwm(1, hz, duty))
    adapter.play(fading(9, hz / 7, 0.3, 0.6, 1) if in_bars else Pwm(9, 1300, 0.3))
    chunk = adapter.sequencer.next_chunk()
    adapter.execute(chunk.data)
    trace = execute(Timing(), 1 << 1, 0, chunk.pieces)
    assert [time * 1e9 for time, pin, _ in edges_of(trace) if pin == 1] == pytest.approx(
        adapter.edges[1]
    )
    rises = sum(1 + skipped for _, pin, level, skipped, _ in trace.outline if pin == 1 and level)
    assert rises == len(adapter.edges[1][::2])


def fading(pin, hz, start, end, seconds):
    return Pwm(pin, hz, end, ramp=Ramp(FadeCurve(start, end, seconds, linear=True), 0, 1))


@pytest.mark.parametrize(
    ("hz", "other_hz"), [(20e3, 1000), (100e3, 100e3), (100e3, 77e3), (298.9e3, 9997), (20e3, 100)]
)
def test_two_fades_keep_their_frequencies_and_follow_their_lines(hz, other_hz):
    adapter = Adapter()
    adapter.play(fading(1, hz, 0.07, 0.93, 0.15))
    adapter.play(fading(5, other_hz, 0.93, 0.07, 0.15))
    adapter.run(150)
    assert all(abs(length * hz / 1e9 - 1) < 0.05 for _, length in adapter.periods(1))
    for pin, frequency, start, slope in ((1, hz, 0.07, 0.86), (5, other_hz, 0.93, -0.86)):
        assert adapter.mean(pin)[0] == pytest.approx(frequency, rel=2e-4)
        rises, periods = adapter.edges[pin][::2], adapter.periods(pin)
        count = max(1, int(frequency / 2000))
        for index in range(0, len(periods) - count, count):
            highs, lengths = zip(*periods[index : index + count], strict=True)
            wanted = start + slope * min(1, rises[index] / 150e6)
            assert sum(highs) / sum(lengths) == pytest.approx(wanted, abs=0.86 * 3.5 / 150)


@settings(max_examples=25)
@given(overheads, st.floats(30e3, 150e3), shares, st.floats(30e3, 150e3), shares)
def test_two_fast_channels_are_accurate(overhead, hz, share, other_hz, other_share):
    adapter = Adapter(*overhead)
    wanted = [Pwm(1, hz, 0.2 + 0.6 * share), Pwm(5, other_hz, 0.2 + 0.6 * other_share)]
    for pwm in wanted:
        adapter.play(pwm)
    adapter.run(12)
    for pwm in wanted:
        assert adapter.mean(pwm.pin)[0] == pytest.approx(pwm.frequency, rel=0.001)
        assert adapter.mean(pwm.pin)[1] == pytest.approx(pwm.duty, abs=0.005)


def test_a_fade_reads_back_no_more_than_steady_pwm_does():
    adapter = Adapter()
    adapter.play(fading(1, 100e3, 0.1, 0.9, 1))
    adapter.run(50)
    assert {read >> 1 & 1 for read in adapter.reads} == {0, 1}
    assert len(adapter.reads) <= 4 * len(adapter.ends)


@pytest.mark.parametrize("overhead_ns", [100, 200, 400])
@pytest.mark.parametrize("hz", [None, 1000, 100e3, 170e3, 300e3])
def test_a_scripts_burst_is_in_the_first_packet_of_its_transfer(hz, overhead_ns):
    adapter = Adapter(overhead_ns, overhead_ns)
    if hz:
        adapter.play(Pwm(1, hz, 0.4))
    level = (("status", Program((Burst(6, 14, 4e-6, 1e-3, PCC),))),)
    adapter.sequencer.take(Cues(1, 0, tuple(Cue(n, 1.7e-3, level) for n in range(12))))
    adapter.sequencer.take(Run(1, 0))
    while adapter.now < 25e6:
        data, edges = adapter.sequencer.next_chunk().data, len(adapter.edges[6])
        adapter.execute(data)
        if len(adapter.edges[6]) > edges:
            levels = [data[i + 1] >> 6 & 1 for i in commands(data) if data[i] == 0x80 and i > 509]
            assert all(levels)
    starts = [adapter.edges[6][0], *adapter.edges[6][27::28]]
    assert starts == pytest.approx([1.7e6 * n for n in range(1, 13)], abs=1000)
    assert min(b - a for a, b in pairwise(adapter.edges[6])) > 1000  # the chip needs 300 ns


def commands(data):
    """Where each begins."""
    index = 0
    while index < len(data):
        yield index
        index += {0x80: 3, 0x82: 3, 0x8F: 3, 0x8E: 2}.get(data[index], 1)


@pytest.mark.parametrize(("pins", "rises"), [([6], 14), ([6, 8, 9], 28)])
def test_only_a_burst_that_a_gap_could_have_split_is_sent_again(pins, rises):
    adapter = Adapter()
    adapter.play(Pwm(1, 100e3, 0.4))
    for pin in pins:
        adapter.play(Burst(pin, 14, 4e-6, 1e-3, PCC))
    adapter.run(5).sequencer.resend_bursts(since_s=0.004)
    adapter.run(5).sequencer.resend_bursts(since_s=0)
    assert len(adapter.run(5).edges[6][::2]) == rises
