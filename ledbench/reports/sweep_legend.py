"""The words of a picture of sweeps: its title, the name of each curve, and the notes below."""

import textwrap
from collections import Counter
from pathlib import Path

from bridge.faults import Source
from bridge.sweep.curves import Point, Sweep
from protocol.text import printable
from protocol.units import HERTZ, show

_MAX_NAME, _NOTE_WIDTH, _MAX_NOTE_LINES = 70, 115, 30
_SUFFIXES: dict[Source | None, str] = {
    Source.SIMULATED: " (SIMULATED)",
    Source.PREDICTED: " (PREDICTED)",
}


def title_of(sweeps: list[Sweep]) -> str:
    if len(sweeps) == 1:
        return _line(sweeps[0].title)
    channels = {sweep.channel for sweep in sweeps}
    channel = f"{sweeps[0].channel}: " if len(channels) == 1 and None not in channels else ""
    how = f" ({sweeps[0].how_known})" if _have_one_source(sweeps) else ""
    return _line(f"{channel}LED current in one string{how}")


def named_curves(sweeps: list[Sweep]) -> list[tuple[str, list[Point]]]:
    """A curve is named by what sets it apart: its labels or else its file, and its frequency."""
    has_frequencies = len(_frequencies(sweeps)) > 1
    curves = []
    for sweep, sweep_name in zip(sweeps, _sweep_names(sweeps), strict=True):
        suffix = "" if _have_one_source(sweeps) else _SUFFIXES.get(sweep.source, "")
        for frequency, points in sweep.curves.items():
            parts = [_shortened(_line(sweep_name))] if sweep_name else []
            if not parts or (has_frequencies and points[0].frequency_hz):
                parts.append(frequency)
            curves.append((", ".join(parts) + suffix, points))
    return curves


def notes_of(sweeps: list[Sweep]) -> list[str]:
    """The findings of a single sweep, and the facts that are true of all the sweeps."""
    notes = sweeps[0].findings() if len(sweeps) == 1 else []
    if len(frequencies := _frequencies(sweeps)) == 1:
        notes.append(f"PWM at {show(frequencies.pop(), HERTZ, 7)}.")
    notes += _packed(_shared([_labels(sweep) for sweep in sweeps]))
    notes += _packed(_shared([sweep.facts for sweep in sweeps]))
    lines = [line for note in notes for line in textwrap.wrap(_line(note), _NOTE_WIDTH)]
    return lines if len(lines) <= _MAX_NOTE_LINES else [*lines[:_MAX_NOTE_LINES], "..."]


def _packed(facts: list[str]) -> list[str]:
    """As many whole facts on each line as fit."""
    lines = facts[:1]
    for fact in facts[1:]:
        if len(joined := f"{lines[-1]};  {fact}") <= _NOTE_WIDTH:
            lines[-1] = joined
        else:
            lines.append(fact)
    return lines


def _sweep_names(sweeps: list[Sweep]) -> list[str]:
    labels = [_labels(sweep) for sweep in sweeps]
    shared = _shared(labels)
    by_labels = [", ".join([each for each in own if each not in shared] or own) for own in labels]
    paths = [sweep.file_name or "" for sweep in sweeps]
    files = [Path(path).name for path in paths]
    if len(set(files)) < len(set(paths)):
        files = paths
    uses = Counter(by_labels)
    return [
        name if name and uses[name] == 1 else ", ".join(filter(None, (name, file)))
        for name, file in zip(by_labels, files, strict=True)
    ]


def _frequencies(sweeps: list[Sweep]) -> set[float]:
    return {p.frequency_hz for sweep in sweeps for p in sweep.points if p.frequency_hz}


def _labels(sweep: Sweep) -> list[str]:
    return [f"{key}={value}" for key, value in sweep.labels.items()]


def _shared(lists: list[list[str]]) -> list[str]:
    return [text for text in lists[0] if all(text in other for other in lists)]


def _have_one_source(sweeps: list[Sweep]) -> bool:
    return len({sweep.source for sweep in sweeps}) == 1


def _line(text: str) -> str:
    return printable(text).replace("\n", r"\n")


def _shortened(name: str) -> str:
    """Both ends are kept, because a serial number or a file name differs at its end."""
    half = _MAX_NAME // 2
    return name if len(name) <= _MAX_NAME else f"{name[:half]}...{name[-half:]}"
