"""All that a seed decides."""

import random
from dataclasses import dataclass

from tests.boards import toml
from tests.generated.boards import CONDITIONS, KINDS, Channel, make_channels, make_meter
from tests.generated.scripts import Writer
from tests.virtual_hardware import Multimeter

_PINS = ["AD1", "AD2", "AD3", "AD4", "AD5", "AD6", "AD7", "AC0", "AC3", "AC5"]


@dataclass(frozen=True)
class Case:
    seed: int
    channels: list[Channel]
    meter: Multimeter
    steps: list
    """One for each line of the script."""
    is_strict: bool
    asks_for_json: bool

    @property
    def script(self):
        return "".join(f"{step}\n" for step in self.steps)

    def board(self, meter_keys):
        """`meter_keys` gives the keys of a channel's meter."""
        return toml(
            **{
                each.name: each.keys | {"meter": meter_keys(each) if each.has_meter else None}
                for each in self.channels
            }
        )

    def __str__(self):
        board = self.board(lambda _: {"resource": "..."})
        healths = "".join(f"{c.name}: {c.condition}, {c.health}\n" for c in self.channels)
        return f"case {self.seed}\n{board}{healths}{self.meter}\n{self.script}"


def make_case(seed, pins=_PINS):
    """Each run of 54 seeds has every kind of chip in every condition, and good ones most."""
    chance, conditions = random.Random(seed), ("good", "good", *CONDITIONS)
    kind, condition = list(KINDS)[seed % len(KINDS)], conditions[seed // len(KINDS) % 6]
    is_metered = chance.random() < (0.75 if condition == "good" else 0.95)
    channels = make_channels(chance, kind, condition, is_metered, pins)
    writer = Writer(chance, channels, has_false_expectations=chance.random() < 0.3)
    if not is_metered and chance.random() < 0.6:  # a meter's wait would part them from the changes
        steps = writer.inquisitive()
    else:
        steps = writer.careful() if chance.random() < 0.15 else writer.careless()
    return Case(seed, channels, make_meter(chance), steps, *(chance.random() < 0.5 for _ in "ab"))
