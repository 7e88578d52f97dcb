"""The states of a real meter, with given samples, no thread and a clock that the test moves."""

import pytest

from bridge.meter.reading import Sample
from bridge.meter.real_meter import RealMeter
from protocol.chips.base import Setting
from tests.boards import ZLED7012, board

FULL_SCALE_A = 0.020  # L1 in the datasheet's table of levels


class Scripted(RealMeter):
    time_s = 0.0

    def __init__(self):
        meter = {"resource": "TCPIP::dmm.example::5025::SOCKET"}
        chip = board(led=ZLED7012 | {"meter": meter}).channels["led"]
        super().__init__(chip, chip.meter)
        self.switch(on=True)

    def now(self):
        return self.time_s

    def switch(self, on):
        self.setting = Setting(on, 1, None)
        self.note_change(self.setting, self.time_s)
        self.update(self.setting, True, self.time_s)

    def answer(self, answer):
        self.queue.answers.append(answer)
        self.update(self.setting, True, self.time_s)

    def sample(self, current_a, is_set_up=True):
        self.time_s += 1
        self.answer(Sample(self.time_s - 0.2, self.time_s, current_a, is_set_up))

    def play(self, events):
        for event in events.split():
            {
                "full": lambda: self.sample(FULL_SCALE_A),
                "zero": lambda: self.sample(0),
                "full-after-reset": lambda: self.sample(FULL_SCALE_A, is_set_up=False),
                "zero-after-reset": lambda: self.sample(0, is_set_up=False),
                "silent": lambda: self.answer("does not answer"),
                "on": lambda: self.switch(on=True),
                "off": lambda: self.switch(on=False),
                "underrun": self.note_underrun,
                "end": lambda: self.conclude(self.time_s),
            }[event]()
        return self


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
        ("zero zero off", "GOOD", None),
        ("zero underrun zero", "UNCONFIRMED", None),
        ("zero underrun zero underrun zero", "FAULTY", "no-current"),
        ("off full full", "FAULTY", "leakage"),
        ("off full full on", "GOOD", None),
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
    assert words in Scripted().play(events).unchecked.reason
