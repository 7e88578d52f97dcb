"""A brightness table as the text of a file: C, a device-tree node, or JSON."""

import json
import re
import textwrap
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from bridge.status import current_text
from bridge.sweep.table import BrightnessTable
from protocol.errors import InputError
from protocol.text import printable
from protocol.units import HERTZ, PERCENT, rounded, show

_PER_LINE, _WIDTH = 8, 96
_COMMENT_BREAKERS = re.compile(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)")
"""The middle of `*/`, of `/*`, and of the `??` that starts a trigraph."""


def as_c(table: BrightnessTable) -> str:
    """The array is not static, because gcc warns of a static one that its file does not use."""
    name = _identifier(table)
    numbers = [entry.count or entry.level or 0 for entry in table.entries]
    bits = next(bits for bits in (8, 16, 32) if max(numbers) < 1 << bits)
    macros = {"STEPS": len(numbers)}
    usage = ["Each entry is a level: the number that the chip counts in pulses. Entry 0 is off."]
    if table.period and table.frequency_hz:
        macros |= {"PERIOD": table.period, "FREQUENCY_HZ": round(table.frequency_hz)}
        usage = [f"Each entry is the high time, in timer counts out of {table.period}."]
    if table.is_inverted:
        usage.append("A longer high time is dimmer. For entry 0, also take the enable pin low.")
    lines = [
        *_comment(table, usage),
        "#include <stdint.h>",
        "",
        *(f"#define {name.upper()}_{key} {value}" for key, value in macros.items()),
        "",
        f"const uint{bits}_t {name}[{len(numbers)}] = {{",
        *(f"    {row}," for row in _rows(numbers, ", ")),
        "};",
    ]
    return "\n".join(lines) + "\n"


def as_dts(table: BrightnessTable) -> str:
    """For Linux's pwm-backlight. It lists every step, or Linux would fill in a dead zone."""
    if not (table.period and table.frequency_hz):
        raise InputError("Linux's pwm-backlight needs a channel with PWM; use the format c or json")
    numbers = [entry.count or 0 for entry in table.entries]
    if numbers[-1] != table.period:
        fix = "Use" if table.is_inverted else "Sweep to 100 %, or use"
        raise InputError(
            f"this table ends at a duty of {show(numbers[-1] / table.period, PERCENT)}, but Linux "
            f"scales the largest entry to 100 %, so every step would be wrong. {fix} the format "
            "c or json"
        )
    usage = [
        "Change &pwm and the 0 after it to your PWM controller and its channel.",
        "If the driver has an enable pin, add enable-gpios. If the driver needs PWM before it is "
        "enabled, add post-pwm-on-delay-ms.",
    ]
    lines = [
        *_comment(table, usage),
        "backlight {",
        '    compatible = "pwm-backlight";',
        f"    pwms = <&pwm 0 {round(1e9 / table.frequency_hz)} 0>;",
        "    brightness-levels = <",
        *(f"        {row}" for row in _rows(numbers, " ")),
        "    >;",
        f"    default-brightness-level = <{len(numbers) // 2}>;",
        "};",
    ]
    return "\n".join(lines) + "\n"


def as_json(table: BrightnessTable) -> str:
    steps = [
        asdict(entry) | {"duty": rounded(entry.duty), "current_a": rounded(entry.current_a)}
        for entry in table.entries
    ]
    top = {
        "channel": table.sweep.channel,
        "source": table.sweep.source,
        "frequency_hz": table.frequency_hz,
        "period": table.period,
        "steps": steps,
    }
    return json.dumps(top, indent=2) + "\n"


FORMATS: dict[str, Callable[[BrightnessTable], str]] = {"c": as_c, "dts": as_dts, "json": as_json}


def _comment(table: BrightnessTable, usage: list[str]) -> list[str]:
    sweep, entries = table.sweep, table.entries
    span = f"{current_text(entries[1].current_a)} to {current_text(entries[-1].current_a)}"
    summary = f"{len(entries)} entries: off, then {span} in one LED string"
    if table.frequency_hz:
        frequency = show(table.frequency_hz, HERTZ, 7)
        summary += f", in even steps of CIE lightness. Use PWM at {frequency}"
    origin = {"sweep": sweep.file_name, "channel": sweep.channel, "part": sweep.part}
    lines = [
        "A brightness table, made by ledbench from a sweep.",
        f"The sweep's currents: {sweep.how_known}.",
        "",
        *_wrapped([f"{summary}.", *usage, *(f"Warning: {text}." for text in table.warnings)]),
        "",
        *(f"{key}: {value}" for key, value in origin.items() if value),
        *sweep.facts,
        *(f"label: {key}={value}" for key, value in sweep.labels.items()),
    ]
    return ["/*", *(f" * {_comment_safe(line)}".rstrip() for line in lines), " */"]


def _wrapped(paragraphs: list[str]) -> list[str]:
    return [line for paragraph in paragraphs for line in textwrap.wrap(paragraph, _WIDTH)]


def _comment_safe(text: str) -> str:
    """One line, which cannot end the comment, nor join the next line to itself."""
    line = _COMMENT_BREAKERS.sub(" ", printable(text).replace("\n", r"\n")).rstrip()
    return f"{line}." if line.endswith("\\") else line


def _identifier(table: BrightnessTable) -> str:
    """The prefix keeps it from being a keyword, or from starting with a digit."""
    name = table.sweep.channel or Path(table.sweep.file_name or "").stem
    spelled = "".join(c if c.isascii() else f"_u{ord(c):x}_" for c in name[:32])
    return "_".join(["brightness", *re.findall("[a-z0-9]+", spelled.lower())])


def _rows(numbers: list[int], separator: str) -> list[str]:
    width = len(str(max(numbers)))
    cells = [f"{number:{width}}" for number in numbers]
    return [separator.join(cells[n : n + _PER_LINE]) for n in range(0, len(cells), _PER_LINE)]
