"""The states of a real meter, with given samples, no thread and a clock that the test moves."""

import pytest

from bridge.faults import MeterError
from bridge.meter.pin_clock import PinClock
from bridge.meter.pin_log import PinLog
from bridge.meter.real_meter import RealMeter
from bridge.meter.sample import Sample
from protocol.chips.base import Setting
from protocol.waveform import Burst, Drive
from tests.boards import ZLED7012, board

FULL_SCALE_A = 0.020  # L1 in the datasheet's table of levels


class Scripted(PinClock):
    """`behind_s` is how far the pins' time has fallen behind the host's."""

    time_s = behind_s = 0.0

    def __init__(self):
        super().__init__()
        meter = {"resource": "TCPIP::dmm.example::5025::SOCKET"}
        chip = board(led=ZLED7012 | {"meter": meter}).channels["led"]
        self.log, self.pin = PinLog(chip, 0), chip.pins["en"]
        self.meter = RealMeter(chip.meter, self.log, self)
        self.switch(on=True)

    def now(self):
        return self.time_s

    def poll(self, after_s=0):
        self.time_s += after_s
        self.note(self.time_s - self.behind_s, self.time_s - self.behind_s)
        self.meter.update(self.setting, True)

    def switch(self, on):
        self.setting = Setting(on, 1, None)
        step = Burst(self.pin, 1, 4e-6, 0, self.log.chip.pcc) if on else Drive(self.pin, False)
        self.log.add(self.time_s - self.behind_s, step)
        self.meter.note_change()
        self.poll()

    def answer(self, answer):
        self.meter.queue.answers.append(answer)
        self.poll(after_s=0.25)

    def sample(self, current_a, is_set_up=True):
        """An answer that takes 0.2 s is a mean by itself."""
        self.poll(after_s=0.7)
        self.answer(Sample(self.time_s - 0.2, self.time_s, current_a, is_set_up))

    def underrun(self):
        self.note_underrun(self.time_s - 0.3)
        self.meter.note_underrun(self.time_s - 0.3)

    def stall(self):
        """The pins stand still for a second, and the meter reads them meanwhile."""
        self.behind_s += 1
        self.time_s += 1
        self.note_underrun(self.time_s - 1)
        self.answer(Sample(self.time_s - 0.5, self.time_s - 0.3, 0))
        self.poll(after_s=0.6)

    def play(self, events):
        for event in events.split():
            {
                "full": lambda: self.sample(FULL_SCALE_A),
                "zero": lambda: self.sample(0),
                "full-after-reset": lambda: self.sample(FULL_SCALE_A, is_set_up=False),
                "zero-after-reset": lambda: self.sample(0, is_set_up=False),
                "silent": lambda: self.answer(MeterError("does not answer")),
                "on": lambda: self.switch(on=True),
                "off": lambda: self.switch(on=False),
                "underrun": self.underrun,
                "stall": self.stall,
                "end": self.meter.conclude,
            }[event]()
        return self.meter


@pytest.mark.parametrize(
    ("events", "state", "fault"),
    [
        ("", "STARTING", None),
        ("full", "GOOD", None),
        ("zero", "UNCONFIRMED", None),
        ("zero full", "GOOD", None),
        ("zero zero", "FAULTY", "no-current"),
        ("zero off", "FAULTY", "no-current"),
        ("zero end", "FAULTY", "no-current"),
        ("zero zero full", "GOOD", None),
        ("zero zero on", "FAULTY", "no-current"),
        ("zero zero off", "FAULTY", "no-current"),
        ("zero zero off zero", "GOOD", None),
        ("zero underrun zero", "UNCONFIRMED", None),
        ("zero underrun zero zero", "FAULTY", "no-current"),
        ("full stall stall end", "GOOD", None),
        ("off full full", "FAULTY", "leakage"),
        ("off full full on full", "GOOD", None),
        ("off full on", "GOOD", None),
        ("off full end", "GOOD", None),
        ("zero zero silent", "LOST", "meter"),
        ("zero silent zero", "UNCONFIRMED", None),
        ("silent full-after-reset", "GOOD", None),
        ("silent zero-after-reset", "NEEDS_SETUP", "meter"),
        ("zero-after-reset silent full-after-reset", "NEEDS_SETUP", "meter"),
        ("zero-after-reset full", "GOOD", None),
    ],
)
def test_each_event_leads_to_its_state(events, state, fault):
    meter = Scripted().play(events)
    assert meter.state.name == state
    assert [each.kind for each in meter.faults] == ([fault] if fault else [])


@pytest.mark.parametrize(
    ("events", "words"), [("zero", "went unread"), ("full off full end", "read current while off")]
)
def test_an_unconfirmed_reading_is_no_check(events, words):
    assert words in Scripted().play(events).unchecked.at_the_end(now=9, since=0)
