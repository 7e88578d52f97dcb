"""Marks and lines of text. Every state has a word or a shape too, for terminals without colour."""

import re
from collections.abc import Iterable
from itertools import takewhile

from textual.content import Content

from bridge.faults import Fault
from bridge.journal import Event
from protocol.rules import Severity
from protocol.text import printable

MUTED = "$secondary"
FAINT = "$secondary 60%"
"""For lines, and never for words."""
MARKS = {Severity.ERROR: ("✖", "bold $error"), Severity.WARNING: ("▲", "$warning")}
_MOST_NAMES = 4


def plain(text: str, style: str = "") -> Content:
    """Text that is neither markup nor an escape sequence, whoever wrote it."""
    return Content.styled(printable(text), style) if style else Content(printable(text))


def fitted(content: Content, width: int) -> Content:
    return content.truncate(max(width, 1), ellipsis=True, pad=True)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def clock(seconds: float) -> str:
    minutes, seconds = divmod(int(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02d}:{seconds:02d}" if hours else f"{minutes:02d}:{seconds:02d}"


def fault_lines(faults: Iterable[Fault], channel_count: int) -> list[Content]:
    """A line for each cause, however many channels share it."""
    groups: dict[object, list[Fault]] = {}
    for fault in faults:
        groups.setdefault((fault.cause, fault.source, fault.severity), []).append(fault)
    return [_fault_line(group, channel_count) for group in groups.values()]


def _fault_line(group: list[Fault], channel_count: int) -> Content:
    fault = group[0]
    mark, style = MARKS[fault.severity]
    names = list(dict.fromkeys(each.channel or "adapter" for each in group))
    is_all = _MOST_NAMES < len(names) == channel_count
    return Content.assemble(
        plain(f"{mark} {'every channel' if is_all else ', '.join(names)}  ", style),
        plain(fault.cause),
        plain(f" ({fault.source}). ", MUTED),
        plain(f"{_merged([each.remedy for each in group])}. "),
        plain("Press r." if fault.recoverable else "", "bold $accent"),
    )


def _merged(remedies: list[str]) -> str:
    """One sentence for several that differ in the middle, such as in a pin's name."""
    sentences = [re.split(r"(,? )", remedy) for remedy in dict.fromkeys(remedies)]
    head = _common_start(sentences)
    rests = [words[len(head) :] for words in sentences]
    tail = _common_start([words[::-1] for words in rests])[::-1]
    middles = ["".join(words[: len(words) - len(tail)]) for words in rests]
    joint = "; " if any(" " in middle for middle in middles) else ", "
    return "".join([*head, joint.join(filter(None, middles)), *tail])


def _common_start(sentences: list[list[str]]) -> list[str]:
    places = zip(*sentences, strict=False)
    return [words[0] for words in takewhile(lambda words: len(set(words)) == 1, places)]


def event_line(event: Event) -> Content:
    time = plain(f"{clock(event.time_s)}.{int(event.time_s * 10) % 10}  ", MUTED)
    if event.fault is None:
        return time + plain(event.text)
    is_cleared = event.kind == "cleared"
    mark, style = ("✔", "$success") if is_cleared else MARKS[event.fault.severity]
    what = f"{event.fault.kind} {'cleared' if is_cleared else f'began ({event.fault.source})'}"
    if event.fault.channel:
        what = f"{event.fault.channel}  {what}"
    elif event.kind != "cleared":
        what = event.fault.cause
    return time + plain(f"{mark} ", style) + plain(what)
