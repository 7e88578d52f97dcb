"""Random scripts, as steps that can be both written out and worked out."""

from dataclasses import dataclass

from tests.generated.boards import Channel, log_uniform, odd_frequency


@dataclass(frozen=True)
class Value:
    channel: Channel
    share: float
    """0 is off."""
    frequency: float | None = None
    """None leaves it as it is."""
    is_current: bool = False
    """Whether it is written in milliamperes."""

    def __str__(self):
        channel, name = self.channel, self.channel.name
        if not self.share:
            text = "off"
        elif self.is_current:
            text = f"{self.share * channel.full_scale_a * 1000:.6g}mA"
        elif channel.counts_pulses:
            text = f"L{channel.steps.index(self.share) + 1}"
        else:
            text = f"{self.share * 100:.6g}%"
        return f"{name}={text}" + f" {name}.frequency={self.frequency}Hz" * bool(self.frequency)


@dataclass(frozen=True)
class Change:
    """A `set`, or with a time a `fade`."""

    values: tuple[Value, ...]
    seconds: float = 0
    is_linear: bool = False

    def __str__(self):
        values = " ".join(map(str, self.values))
        if not self.seconds:
            return f"set {values}"
        return f"fade {values} {self.seconds * 1000:.3f}ms" + " linear" * self.is_linear


@dataclass(frozen=True)
class Wait:
    seconds: float

    def __str__(self):
        return f"wait {self.seconds * 1000:.3f}ms"


@dataclass(frozen=True)
class Expect:
    channel: Channel
    subject: str
    wanted: str | float
    tolerance: float = 0

    def __str__(self):
        scale, unit = {"current": (1000, "mA"), "duty": (100, "%"), "frequency": (1, "Hz")}.get(
            self.subject, (None, None)
        )
        wanted = self.wanted
        if unit:
            wanted = f"{wanted * scale:.6g}{unit} +-{self.tolerance:.0%}"
        return f"expect {self.channel.name} {self.subject} {wanted}"


@dataclass(frozen=True)
class Repeat:
    times: int

    def __str__(self):
        return f"repeat {self.times}"


OFF, END = "off", "end"


class Writer:
    """Writes a script from phrases, such as a blink or a fade."""

    def __init__(self, chance, channels, has_false_expectations):
        self._chance, self._channels = chance, channels
        self._has_false_expectations = has_false_expectations
        self._shares = {each.name: 0 for each in channels}
        self._frequencies = {
            each.name: [each.frequency, odd_frequency(chance, *each.frequencies)]
            for each in channels
            if each.frequencies
        }

    def careful(self):
        """As the manual advises: each setting is bright enough to read, and is read."""
        steps = []
        for _ in range(self._chance.randint(1, 3)):
            value = self._value(self._channel(), minimum=0.5)
            steps += [Change((value,)), Expect(value.channel, "state", "on")]
        return [*steps, OFF]

    def careless(self):
        chance = self._chance
        steps = [step for _ in range(chance.randint(1, 4)) for step in self._phrase(depth=0)]
        return steps + chance.choice([[], [OFF], [OFF], [self._wait()]])

    def inquisitive(self):
        """Many expectations, each as close as it can be to the change after it."""
        return [step for _ in range(16) for step in self._look_between()]

    def _phrase(self, depth):
        phrases = [self._hold, self._blink, self._fade, self._look_between, self._look_between]
        if depth < 2 and self._chance.random() < 0.25:
            body = [s for _ in range(self._chance.randint(1, 2)) for s in self._phrase(depth + 1)]
            return [Repeat(self._chance.randint(2, 3)), *body, END]
        if self._chance.random() < 0.08:
            self._shares = dict.fromkeys(self._shares, 0)
            return [OFF]
        return self._chance.choice(phrases)()

    def _hold(self):
        chance = self._chance
        channels = chance.sample(self._channels, chance.randint(1, len(self._channels)))
        change = self._change([self._value(each) for each in channels])
        return [change, Wait(chance.choice([0.3, 1, 2.5]))]

    def _blink(self):
        channel = self._channel()
        on, off = self._change([self._value(channel)]), self._change([Value(channel, 0)])
        return [Repeat(self._chance.randint(1, 5)), on, self._wait(), off, self._wait(), END]

    def _fade(self):
        chance = self._chance
        channels = [
            c for c in self._channels if (c.frequencies or c.steps) and chance.random() < 0.8
        ]
        if not channels:
            return self._hold()
        values = [Value(c, self._share(c) * (chance.random() < 0.7)) for c in channels]
        seconds = round(log_uniform(chance, 0.003, 1.2), 6)
        fade = self._change(values, seconds, chance.random() < 0.5)
        return [
            fade,
            *(self._expect(c, self._shares[c.name]) for c in channels[: chance.randint(0, 1)]),
        ]

    def _look_between(self):
        """An `expect` with a change close before it and another straight after it."""
        chance, channel = self._chance, self._channel()
        earlier = self._shares[channel.name]
        now, later = (
            self._value(channel) if chance.random() < 0.75 else Value(channel, 0) for _ in range(2)
        )
        is_false = self._has_false_expectations and chance.random() < 0.5
        expect = self._expect(
            channel, chance.choice([earlier, later.share]) if is_false else now.share, now.frequency
        )
        pause = chance.choice([[], [self._wait()]])
        return [self._change([now]), *pause, expect, self._change([later])]

    def _expect(self, channel, share, frequency=None):
        choices = [
            Expect(channel, "state", "on" if share else "off"),
            Expect(channel, "current", share * channel.full_scale_a, 0.25),
            Expect(channel, "fault", "none"),
        ]
        if channel.counts_pulses:
            choices += [
                Expect(channel, "level", channel.steps.index(share) + 1 if share else 0)
            ] * 2
        if channel.frequencies and share:
            choices.append(Expect(channel, "duty", channel.duty(share), 0.02))
        if frequency and share < 1:
            choices.append(Expect(channel, "frequency", frequency, 0.02))
        return self._chance.choice(choices)

    def _change(self, values, *fade):
        self._shares |= {value.channel.name: value.share for value in values}
        return Change(tuple(values), *fade)

    def _channel(self):
        return self._chance.choice([self._channels[0], *self._channels])

    def _wait(self):
        return Wait(round(log_uniform(self._chance, 50e-6, 0.5), 6))

    def _value(self, channel, minimum=0):
        chance, frequency = self._chance, None
        if channel.frequencies and chance.random() < 0.4:
            frequency = chance.choice(self._frequencies[channel.name])
        share = self._share(channel, minimum)
        return Value(
            channel, share, frequency, is_current=0.02 < share < 0.98 and chance.random() < 0.2
        )

    def _share(self, channel, minimum=0):
        """One that the adapter can make at each frequency that the script uses."""
        chance, low = self._chance, max(minimum, channel.minimum_share)
        if channel.steps:
            return chance.choice([each for each in channel.steps if each >= minimum])
        frequency = max(self._frequencies.get(channel.name, [0]))
        while True:
            drawn = [
                1,
                low,
                chance.uniform(low, 1),
                chance.uniform(low, 1),
                log_uniform(chance, low, 1),
            ]
            if channel.can_make(share := round(chance.choice(drawn), 4), frequency):
                return share
