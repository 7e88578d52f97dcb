"""Each remedy, followed as it is written, clears its finding.

The boards are drawn at random. An engineer who knows only the words and the datasheets' formulas
follows each alternative that a remedy offers, and a remedy that is not understood fails the test.
"""

import random
import re
from itertools import product

from tests.boards import FB_PWM, GENERIC, R1214Z, XC9116, ZLED7012, leds, review

SUPPLIES = [2.4, 2.9, 3.6, 5.8, 12, [2.6, 5.5], [3, 4.2]]
STRINGS = list(product([1, 2, 3, 4, 5, 8, 10, 14], [2, 3.2, 4.5, [2.6, 3.4]], [1, 2]))
ANY = {
    "vin": SUPPLIES,
    "ambient": [-50, 90, 120, 160],
    "logic": [0.6, 1.8, 7],
    "pull_down": [None, 4.7, 500, "47k"],
    "c_in": ["1u"],
    "c_out": ["0.1u"],
    "leds": [leds(*each) | {"rating": rated} for each in STRINGS for rated in ("20mA", "2A")],
}
BOOST = ANY | {
    "inductor": ["1u", "4.7u", "47u"],
    "inductor_rating": ["50mA", "300mA"],
    "diode_rating": [6, 20, 30],
    "c_out_rating": [6.3, 16, 45],
}
SENSED = BOOST | {"r_led": [1, 3, 40], "v_inductor": [1.5, 8, 12, 24], "zener": [5, 18, 24]}
BOARDS = [
    (R1214Z, BOOST | {"r_iset": ["10k", "200k", "1M"], "frequency": [200, "300k"], "c4": ["2u"]}),
    (R1214Z | {"pins": {"ce": "AD4", "pwm": "AC7"}}, ANY),
    (R1214Z | {"pins": {"ce": "AD0", "pwm": "AD1", "fault": "AD1"}}, ANY),
    (R1214Z | {"r_iset": "1M", "leds": leds(14, 4.5, 2)}, {}),
    (XC9116, SENSED),
    (XC9116 | {"part": "XC9116D02A"}, SENSED | {"r1": [10]}),
    (FB_PWM, SENSED | {"r1": [100], "r2": ["2k"], "frequency": [100]}),
    (ZLED7012, ANY | {"c_pump": ["0.1u", "2u", "3u"]}),
    (GENERIC, ANY),
]
VALUE = r"-?[\d.]+ \w+"
WINDOW = rf"(?:between )?({VALUE})(?: or more| or less| and ({VALUE}))?"


def with_leds(keys, **changes):
    return {"leds": keys["leds"] | changes}


def ends(key, *values):
    return [{key: value} for value in values if value]


def full_scale(keys, text):
    amperes = float(text.split()[0]) / {"A": 1, "mA": 1e3, "uA": 1e6}[text.split()[1]]
    if "r_led" in keys:
        return [{"r_led": 0.2 / amperes}]
    return [{"r_iset": 40e3 * amperes / (0.0466 - amperes)}]


def less_current(keys):
    return [{"r_led": "10k"} if "r_led" in keys else {"r_iset": "1k"}]


# For each thing that a remedy can say: the changes of which each, alone, must be enough.
ENGINEER = {
    rf"fit LEDs whose rating is {WINDOW}": lambda keys, least, _: [with_leds(keys, rating=least)],
    rf"change r1 to {WINDOW}, and scale r2 with it": lambda _, *values: ends("r1", *values),
    rf"(?:change|raise|lower|fit a part whose) (\w+) (?:to|is) {WINDOW}": lambda _, key, *values: (
        ends(key, *values)
    ),
    rf"change \w+ for a full scale of ({VALUE}) or less": full_scale,
    rf"fit (?:an? )?(\w+) of {WINDOW}(?: on ISET)?": lambda _, key, *values: ends(key, *values),
    rf"fit a level shifter and set (logic) to {WINDOW}": lambda _, key, *values: ends(key, *values),
    rf"fit ({VALUE}) to ground on .*, then set pull_down": lambda _, ohms: ends("pull_down", ohms),
    "fit a transistor .* and set led_switch = true": lambda _: [{"led_switch": True}],
    "fit a larger r2": lambda _: [{"r2": "1M"}],
    "fit a smaller r_iset|lower the LED current": less_current,
    "lower the LED current and ambient": lambda keys: [less_current(keys)[0] | {"ambient": 85}],
    "add LEDs in series": lambda keys: [with_leds(keys, series=32)],
    "use fewer LEDs(?: in series)?": lambda keys: [with_leds(keys, series=1)],
    "use fewer LEDs in series, and a zener of 20 V": lambda keys: [
        with_leds(keys, series=2) | {"zener": 20}
    ],
    "a second driver": lambda keys: [with_leds(keys, parallel=1)],
    "use one LED on each sink, with a lower forward voltage": lambda keys: [
        with_leds(keys, series=1, vf=3)
    ],
    r"use LEDs whose forward voltages differ by ([\d.]+) mV or less": lambda keys, mv: [
        with_leds(keys, vf=[3, 3 + float(mv) / 1e3])
    ],
}


def ways_to_follow(finding, keys):
    if offered := re.fullmatch(r"Use a free pin, such as (\w+) or (\w+)", finding.remedy):
        role = re.match(r"pins\.(\w+)", finding.cause)[1]
        return [{"pins": keys["pins"] | {role: pin}} for pin in offered.groups()]
    ways = []
    for advice in finding.remedy.rpartition(": ")[2].split(", or "):
        said = {words: re.fullmatch(words, advice, re.I) for words in ENGINEER}
        words = next((words for words, match in said.items() if match), None)
        assert words, f"cannot follow {advice!r}"
        ways += ENGINEER[words](keys, *said[words].groups())
    return ways


def rule(finding):
    return finding.kind, finding.subject or finding.cause.partition(":")[0], finding.excess > 0


def test_each_remedy_clears_its_finding():
    dice, kinds = random.Random(1), set()
    for base, choices in BOARDS * 30:
        keys = base | {
            key: dice.choice(each) for key, each in choices.items() if dice.random() < 0.5
        }
        keys.setdefault("leds", {})
        for finding in review(keys).findings:
            kinds.add(finding.kind)
            for changes in ways_to_follow(finding, keys):
                left = [rule(each) for each in review(keys, **changes).findings]
                assert rule(finding) not in left, (finding.message, keys, changes)
    assert kinds >= {
        *("supply", "ambient", "logic", "r-iset", "led-current", "led-rating", "lx-ovp", "led-ovp"),
        *("step-up", "current-limit", "max-duty", "inductor", "component-rating", "dissipation"),
        *(
            "junction",
            "audible",
            "frequency",
            "capacitor",
            "vout",
            "lx-voltage",
            "flash",
            "six-led",
        ),
        *("zener", "feedback", "ripple", "en-voltage", "forward-voltage", "pull-down"),
        *("pin-idles-high", "pin-suspends", "pin-clock", "pin-reused"),
    }
