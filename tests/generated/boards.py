"""Random boards. The figures are from the datasheets and from each chip's page in docs/."""

import math
from dataclasses import dataclass, field, replace

from tests.virtual_hardware import Health, Multimeter, levels_a

LOGIC_V = 3.3
_SHORTEST_PULSE_S = 0.6e-6
"""Three set-pins commands. The adapter may refuse a pulse or a gap near one command."""
_LEDS = {"vin": "3.6 V", "leds": {"series": 3, "vf": "3.2 V"}}


@dataclass(frozen=True)
class Channel:
    kind: str
    keys: dict
    """Those of the board file."""
    full_scale_a: float
    tolerance: float
    frequencies: tuple[float, float] | None = None
    """The range of its PWM."""
    minimum_share: float = 0.01
    steps: list[float] = field(default_factory=list)
    """Its only shares, from the brightest, if it has no others."""
    name: str = ""
    condition: str = "good"
    health: Health = field(default_factory=Health)
    has_meter: bool = False

    @property
    def pins(self):
        return self.keys["pins"]

    @property
    def pwm_pin(self):
        return next(self.pins[role] for role in ("pwm", "fb", "ce") if role in self.pins)

    @property
    def counts_pulses(self):
        return "en" in self.pins

    @property
    def frequency(self):
        return float(self.keys["frequency"].removesuffix(" Hz")) if self.frequencies else None

    def duty(self, share):
        if self.kind != "xc9116-fb-pwm":
            return share
        return (0.2 + 0.2 * (1 - share) * (100 + 10) / 10) / LOGIC_V  # with R1, R2 and R3 below

    def can_make(self, share, frequency):
        duty = self.duty(share)
        return (
            not frequency or duty in (0, 1) or min(duty, 1 - duty) > frequency * _SHORTEST_PULSE_S
        )


def log_uniform(chance, low, high):
    return math.exp(chance.uniform(math.log(low), math.log(high)))


def odd_frequency(chance, low, high):
    """Mostly a low one, because each edge costs time. Some beat with the meter's window."""
    beating = [f for f in (100, 120, 149, 200, 201, 240, 251, 300, 1000) if low <= f <= high]
    drawn = min(log_uniform(chance, low, high) for _ in range(3))
    if chance.random() < 0.2:
        return chance.choice([*beating, low, high if high <= 20e3 else low])
    return round(drawn, 1)


def _pwm(chance, kind, keys, full_scale_a, tolerance, frequencies, minimum_share=0.01):
    keys |= {"frequency": f"{odd_frequency(chance, *frequencies)} Hz"}
    return Channel(kind, keys, full_scale_a, tolerance, frequencies, minimum_share)


def _r1214z(chance, kind):
    part, tolerance = chance.choice([("R1214Z221A", 0.02), ("R1214Z211D", 0.015)])
    kilohms = chance.choice([20, 30.1, 47])
    keys = {
        "part": part,
        "pins": ["ce", "pwm"],
        "sequence": chance.choice(["pwm-first", "ce-first"]),
        "r_iset": f"{kilohms}k",
        "vin": "3.6 V",
        "leds": {"series": 6, "parallel": 2, "vf": "2.8 V"},
    }
    full_scale_a = 0.0466 * kilohms / (40 + kilohms)
    return _pwm(chance, kind, keys, full_scale_a, tolerance, (200, 300e3), 0.004)


def _xc9116(chance, kind):
    dimming, ohms = kind.removeprefix("xc9116-"), chance.choice([10, 13.3, 20])
    keys = {"part": "XC9116B02A", "dimming": dimming, "pins": ["ce"], "r_led": str(ohms), **_LEDS}
    if dimming == "step":
        keys |= {"pins": ["ce", "step"], "r_led": "40", "r_led1": "20"}
        return Channel(kind, keys, 0.015, 0.05, steps=[1, 1 / 3])
    if dimming == "fb-dc":
        return Channel(kind, keys | {"r1": "10k", "r2": "100k"}, 0.2 / ohms, 0.05)
    if dimming == "fb-pwm":
        keys |= {"pins": ["ce", "fb"], "r1": "10k", "r2": "100k", "r3": "10k", "c1": "0.1 uF"}
    elif chance.random() < 0.3:
        keys |= {"part": "XC9116D02A", "zener": "18 V", "r1": "100"}
    return _pwm(chance, kind, keys, 0.2 / ohms, 0.05, (100, 10e3))


def _generic_pwm(chance, kind):
    milliamperes, tolerance = chance.choice([20, 350]), chance.choice([3, 10])
    keys = {
        "part": "generic-pwm",
        "pins": chance.choice([["pwm"], ["pwm", "ce"]]),
        "full_scale": f"{milliamperes} mA",
        "tolerance": f"{tolerance}%",
        "frequency_range": ["100 Hz", "50 kHz"],
    }
    return _pwm(chance, kind, keys, milliamperes / 1000, tolerance / 100, (100, 50e3))


def _counting(kind, keys):
    currents_a = levels_a(keys)
    steps = [each / currents_a[0] for each in currents_a]
    return Channel(kind, keys | {"pins": ["en"]}, currents_a[0], 0.1, steps=steps)


def _zled7012(_, kind):
    leds = {"parallel": 4, "vf": "3.2 V"}
    return _counting(kind, {"part": "ZLED7012", "vin": "3.6 V", "leds": leds})


def _generic_pcc(chance, kind):
    def microseconds(*choices):
        return f"{chance.choice(choices)} us"

    keys = {
        "part": "generic-pcc",
        "counting": kind.removeprefix("pcc-"),
        "low": [microseconds(0.2, 0.5, 6, 20), microseconds(30, 100, 450)],
        "high": microseconds(0.2, 1, 20),
        "shutdown": microseconds(500, 2500, 9000),
    }
    if kind == "pcc-absolute":
        keys |= {"high": [keys["high"], microseconds(30, 75)], "latch": microseconds(128, 500)}
    if chance.random() < 0.5:
        keys["ready"] = microseconds(20, 25, 300) if kind == "pcc-wrap" else "20 us"
    if chance.random() < 0.3:
        keys["levels"] = [f"{each} mA" for each in (30, 20, 14, 10, 7, 4, 2, 1)]
    else:
        keys |= {"levels": chance.choice([2, 5, 16, 32]), "full_scale": "20 mA"}
    return _counting(kind, keys)


KINDS = {
    "r1214z": _r1214z,
    "xc9116-ce": _xc9116,
    "xc9116-step": _xc9116,
    "xc9116-fb-pwm": _xc9116,
    "xc9116-fb-dc": _xc9116,
    "zled7012": _zled7012,
    "generic-pwm": _generic_pwm,
    "pcc-wrap": _generic_pcc,
    "pcc-absolute": _generic_pcc,
}
CONDITIONS = ("good", "weak", "dead", "stuck-on")


def _health(chance, condition, tolerance):
    good = 1 + tolerance * chance.choice([-1, 1, chance.uniform(-1, 1)])
    gain = {"weak": chance.uniform(0.3, 0.6), "dead": 0}.get(condition, good)
    return Health(gain, condition == "stuck-on", lag_s=chance.choice([0, 0.005, 0.04]))


def make_channels(chance, kind, condition, is_metered, pins):
    """The first channel has this kind and condition. Its neighbours are good."""
    pins, channels = chance.sample(pins, len(pins)), []
    neighbours = chance.choices(list(KINDS), k=chance.choice([0, 0, 1, 2]))
    for name, each in zip(("panel", "keys", "logo"), (kind, *neighbours), strict=False):
        channel = KINDS[each](chance, each)
        roles = channel.pins + ["power"] * (chance.random() < 0.25)
        if len(roles) > len(pins):
            break
        keys = channel.keys | {"pins": {role: pins.pop() for role in roles}}
        state = "good" if channels else condition
        has_meter = is_metered and (not channels or chance.random() < 0.8)
        health = _health(chance, state, channel.tolerance)
        channels.append(
            replace(
                channel, name=name, keys=keys, condition=state, health=health, has_meter=has_meter
            )
        )
    return channels


def make_meter(chance):
    """Its noise stays within what ledbench assumes: 0.1 % of the smallest full scale here."""
    cycles = chance.choice([1, 1, 10])
    window_s = cycles / chance.choice([50, 60])
    return Multimeter(
        window_s,
        takes_s=window_s * chance.choice([1.1, 2]),  # auto-zero doubles the time
        late_s=chance.choice([0, 0.005, 0.05]),
        noise_a=chance.choice([0, 1e-6, 3e-6]),
        mains_cycles=chance.choice([cycles, None]),
    )
