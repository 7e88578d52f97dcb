"""Symbols and lines of text. Each state has a word or a shape, for terminals without colour."""

import math
import re
from collections.abc import Iterable

from textual.content import Content

from bridge.faults import Fault
from bridge.records.journal import Event
from protocol.design.rules import Severity
from protocol.text import counted, printable

MUTED = "$secondary"
FAINT = "$secondary 60%"
"""For borders and bars only. It has too little contrast for text."""
SYMBOLS = {Severity.ERROR: ("✖", "bold $error"), Severity.WARNING: ("▲", "$warning")}
_PINS = re.compile(r"\b([AB][CD]\d(?:, [AB][CD]\d)*)\b")


def plain(text: str, style: str = "") -> Content:
    """Shows text literally: markup and escape sequences in it have no effect."""
    return Content.styled(printable(text), style)


def fitted(content: Content, width: int) -> Content:
    return content.truncate(max(width, 1), ellipsis=True, pad=True)


def with_keys(text: str) -> Content:
    """Highlights the keys, which `text` has between back quotes."""
    parts = enumerate(text.split("`"))
    return Content.assemble(*(plain(part, "bold $accent" if n % 2 else "") for n, part in parts))


def bar(share: float, cells: int, colour: str) -> Content:
    done = round(share * cells)
    return plain("━" * done, colour) + plain("─" * (cells - done), FAINT)


def scale_line(labels: Iterable[tuple[int, str]], cells: int) -> str:
    """Puts each label at its cell, from left to right. One that has no space is left out."""
    text = ""
    for cell, label in labels:
        if len(text) <= cell <= cells - len(label):
            text = text.ljust(cell) + label
    return text


def clock(seconds: float) -> str:
    minutes, seconds = divmod(int(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02d}:{seconds:02d}" if hours else f"{minutes:02d}:{seconds:02d}"


def fault_lines(faults: Iterable[Fault], max_names: float = math.inf) -> list[Content]:
    """A line for each cause, however many channels share it."""
    groups: dict[object, list[Fault]] = {}
    for fault in faults:
        cause = _PINS.sub("", fault.cause, count=1)
        groups.setdefault((cause, fault.source, fault.severity), []).append(fault)
    return [_fault_line(group, max_names) for group in groups.values()]


def _fault_line(group: list[Fault], max_names: float) -> Content:
    fault = group[0]
    symbol, style = SYMBOLS[fault.severity]
    names = list(dict.fromkeys(each.channel or "adapter" for each in group))
    who = ", ".join(names) if len(names) <= max_names else counted(len(names), "channel")
    return Content.assemble(
        plain(f"{symbol} {who}  ", style),
        plain(_merged(each.cause for each in group)),
        plain(f" ({fault.source}). ", MUTED),
        plain(f"{_merged(each.remedy for each in group)}. "),
        plain("Press r." if any(each.recoverable for each in group) else "", "bold $accent"),
    )


def _merged(sentences: Iterable[str]) -> str:
    """Joins sentences. Those that differ only in their first list of pins are merged into one."""
    pins: dict[tuple[str, str], list[str]] = {}
    for sentence in dict.fromkeys(sentences):
        before, named, after = [*_PINS.split(sentence, maxsplit=1), "", ""][:3]
        pins.setdefault((before, after), []).append(named)
    return ". ".join(before + ", ".join(named) + after for (before, after), named in pins.items())


def event_line(event: Event) -> Content:
    time = plain(f"{clock(event.time_s)}.{int(event.time_s * 10) % 10}  ", MUTED)
    if event.fault is None:
        return time + plain(event.text)
    is_cleared = event.kind == "cleared"
    symbol, style = ("✔", "$success") if is_cleared else SYMBOLS[event.fault.severity]
    what = f"{event.fault.kind} {'cleared' if is_cleared else f'began ({event.fault.source})'}"
    if event.fault.channel:
        what = f"{event.fault.channel}  {what}"
    elif not is_cleared:
        what = event.fault.cause
    return time + plain(f"{symbol} ", style) + plain(what)
