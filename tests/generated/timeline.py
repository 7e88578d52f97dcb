"""What a script asks of each channel, by the rules in docs/scripts.md."""

import math
from dataclasses import dataclass, replace

from tests.generated.scripts import END, OFF, Change, Expect, Repeat, Wait

_EXPECT_WAITS_S = 0.06


@dataclass
class Stretch:
    """The time from one change of a channel to the next."""

    share: float
    frequency: float | None
    seconds: float = 0
    """As written. Holds and readings can only make it longer."""
    fades_from: float | None = None
    is_read: bool = False
    """Whether an `expect` asks the meter during it."""

    @property
    def is_lit(self):
        return bool(self.share or self.fades_from)


@dataclass(frozen=True)
class Look:
    """One round of an `expect`, and the channel as it then is."""

    line: int
    expect: Expect
    stretch: Stretch
    was_lit: bool
    """Whether the channel has been lit since the last all-off."""

    @property
    def is_measured(self):
        expect = self.expect
        return expect.channel.has_meter and expect.subject in ("state", "current", "fault")


class Timeline:
    def __init__(self, case):
        self.stretches = {
            each.name: [Stretch(0, each.frequency, math.inf)] for each in case.channels
        }
        self.looks, self._were_lit = [], set()
        follows_change = False
        for line, step in _unrolled(enumerate(case.steps, 1)):
            match step:
                case Change():
                    self._change(step)
                case Wait():
                    self._pass(step.seconds)
                case Expect():
                    self._pass(_EXPECT_WAITS_S * follows_change)
                    stretch = self.stretches[step.channel.name][-1]
                    was_lit = step.channel.name in self._were_lit
                    self.looks.append(Look(line, step, replace(stretch), was_lit))
                    stretch.is_read |= self.looks[-1].is_measured
                case _:
                    self._were_lit.clear()
                    for stretches in self.stretches.values():
                        stretches.append(Stretch(0, stretches[-1].frequency))
            follows_change = step == OFF or isinstance(step, Change)

    def _change(self, change):
        for value in change.values:
            stretches = self.stretches[value.channel.name]
            fades_from = stretches[-1].share if change.seconds else None
            frequency = value.frequency or stretches[-1].frequency
            stretches.append(Stretch(value.share, frequency, fades_from=fades_from))
            if value.share:
                self._were_lit.add(value.channel.name)
        if change.seconds:
            self._pass(change.seconds)
            self._change(replace(change, seconds=0))

    def _pass(self, seconds):
        for stretches in self.stretches.values():
            stretches[-1].seconds += seconds


def _unrolled(lines):
    """The lines up to an `end`, with each loop written out."""
    played = []
    for line, step in lines:
        if step == END:
            break
        played += _unrolled(lines) * step.times if isinstance(step, Repeat) else [(line, step)]
    return played
