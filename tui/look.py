"""Colours and marks. Every state has a word or a shape too, for terminals without colour."""

from textual.content import Content
from textual.theme import Theme

from bridge.faults import Fault
from bridge.journal import Event
from protocol.rules import Severity
from protocol.text import printable

THEME = Theme(
    name="ledbench",
    primary="#5fc9f8",
    secondary="#8792a8",
    accent="#ffc857",
    foreground="#e2e8f2",
    background="#0d1017",
    surface="#161b26",
    panel="#1d2433",
    success="#58d68d",
    warning="#ffb347",
    error="#ff6470",
    variables={"footer-key-foreground": "#ffc857"},
)

MUTED = "$secondary"
_MARKS = {Severity.ERROR: ("✖", "bold $error"), Severity.WARNING: ("▲", "$warning")}


def plain(text: str, style: str = "") -> Content:
    """Text that is neither markup nor an escape sequence, whoever wrote it."""
    return Content.styled(printable(text), style) if style else Content(printable(text))


def fault_line(fault: Fault) -> Content:
    mark, style = _MARKS[fault.severity]
    return Content.assemble(
        plain(f"{mark} {fault.channel or 'adapter'}  ", style),
        plain(fault.cause),
        plain(f" ({fault.source}). ", MUTED),
        plain(f"{fault.remedy}. "),
        plain("Press r." * fault.recoverable, "bold $accent"),
    )


def event_line(event: Event) -> Content:
    minutes, seconds = divmod(int(event.time_s * 10) / 10, 60)
    hours, minutes = divmod(int(minutes), 60)
    time = plain(f"{f'{hours}:' * bool(hours)}{minutes:02d}:{seconds:04.1f}  ", MUTED)
    if event.fault is None:
        return time + plain(event.text)
    is_cleared = event.kind == "cleared"
    mark, style = ("✔", "$success") if is_cleared else _MARKS[event.fault.severity]
    what = f"{event.fault.kind} {'cleared' if is_cleared else f'began ({event.fault.source})'}"
    if event.fault.channel:
        what = f"{event.fault.channel}  {what}"
    elif event.kind != "cleared":
        what = event.fault.cause
    return time + plain(f"{mark} ", style) + plain(what)
