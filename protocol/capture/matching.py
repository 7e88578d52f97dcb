"""Decides which of a capture's signals is on which of the pins that ledbench drives."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple, Self

from protocol.board.board_file import Board
from protocol.board.pins import parse_pin, pin_name
from protocol.capture.base import Capture, Signal
from protocol.capture.survey import find_activity
from protocol.errors import InputError, at, quote, unknown

# A bare D1 is not taken for a pin: that is what analysers call their own inputs.
_PIN_IN_NAME = re.compile(r"(?<![A-Z0-9])[AB][DC](?:BUS)?[0-7](?![A-Z0-9])")
_MAX_SURVEYED = 512
_MAX_LISTED = 24


class Outputs(NamedTuple):
    """The pins that a capture may contain: those of a board, or of a commanded run."""

    owner: str
    option: str
    """The option that chose the owner."""
    names: dict[int, str]
    dimming: list[int]

    @classmethod
    def of_board(cls, board: Board) -> Self:
        names = {pin: board.pin_name(pin) for _, _, pin in board.outputs}
        chips = [chip for chip in board.channels.values() if chip.pwm or chip.pcc]
        return cls(board.name, "--board", names, [chip.pins[chip.signal] for chip in chips])


class NamedPin(NamedTuple):
    pin: int
    name: str


def match_signals(
    outputs: Outputs, capture: Capture, maps: list[str]
) -> tuple[dict[int, Signal], bool]:
    """Returns each pin's signal, and whether that is a guess from its activity."""
    named = _match_names(outputs, capture.signals, maps)
    return named or _match_movement(outputs, capture), not named


def pin_in_name(signal: Signal) -> NamedPin | None:
    if not (words := _PIN_IN_NAME.findall(signal.name.upper())):
        return None
    pin, port = parse_pin(words[-1])
    return NamedPin(pin, pin_name(pin, port or "A"))


def _match_names(outputs: Outputs, signals: list[Signal], maps: list[str]) -> dict[int, Signal]:
    """Matches signals to pins by `--map` first, and then by pin names in the signals' names."""
    pins = outputs.names
    mapped: dict[int, Signal] = {}
    for text in maps:
        with at(f"--map {text}"):
            pin_text, equals, name = text.partition("=")
            if not equals:
                raise InputError("expected PIN=SIGNAL, such as AD1=Red")
            pin, port = parse_pin(pin_text)
            if pin not in pins:
                raise InputError(
                    f"{pin_name(pin, port or 'A')} is not an output of {outputs.owner}"
                )
            if pin in mapped:
                raise InputError(f"{pins[pin]} is mapped twice")
            mapped[pin] = _find(name, signals)
    named: dict[int, Signal] = {}
    for signal in signals:
        named_pin = _named_pin(signal)
        if named_pin is None or signal.bus or signal in mapped.values():
            continue
        if (pin := named_pin) in pins.keys() - mapped and named.setdefault(pin, signal) != signal:
            first, second = (quote(_label(each, signals)) for each in (named[pin], signal))
            raise InputError(f"both {first} and {second} name {pins[pin]}; choose one with --map")
    for signal in (found := named | mapped).values():
        if signal.problem:
            raise InputError(f"{quote(signal.name)} {signal.problem}")
    return found


def _match_movement(outputs: Outputs, capture: Capture) -> dict[int, Signal]:
    """Matches the only signal that changes to the only dimming pin.

    Raises an error that asks for `--map` if there are several of either, or if the signal is named
    after another pin.
    """
    buses_last = sorted(capture.signals, key=lambda signal: signal.bus is not None)
    usable = (wire for each in buses_last if not each.problem for wire in each.bits())
    wires = list(islice(_distinct(usable), _MAX_SURVEYED + 1))
    dimming = outputs.dimming
    if len(dimming) == len(wires) == len(capture.signals) == 1 and _named_pin(wires[0]) is None:
        return {dimming[0]: wires[0]}
    activity = find_activity(capture, wires) if wires else {}
    moving = [wire for wire in wires if activity[wire].edges]
    is_alone = len(dimming) == len(moving) == 1 and len(wires) <= _MAX_SURVEYED
    if is_alone and _named_pin(moving[0]) in (None, dimming[0]):
        return {dimming[0]: moving[0]}
    rows = [(_label(wire, wires), str(activity[wire])) for wire in _distinct([*moving, *wires])]
    rows += [(signal.name, signal.problem) for signal in capture.signals if signal.problem]
    if not rows:
        raise InputError("it has no signal that could be a pin")
    width = max(len(name) for name, _ in rows[:_MAX_LISTED])
    lines = [f"  {name:<{width}}  {what}" for name, what in rows[:_MAX_LISTED]]
    lines += ["  and more"] if len(rows) > _MAX_LISTED else []
    pin = outputs.names[min(dimming or outputs.names)]
    raise InputError(
        f"no signal is named after a pin that {outputs.owner} drives. "
        f"Check {outputs.option}, or match them as in --map {pin}=NAME. Its signals are:\n"
        + "\n".join(lines)
    )


def _named_pin(signal: Signal) -> int | None:
    return found.pin if (found := pin_in_name(signal)) else None


def _find(name: str, signals: list[Signal]) -> Signal:
    """Finds a signal by name, with or without its scopes. A match in letter case is preferred."""
    stem = name.rpartition("[")[0].strip().casefold().rpartition(".")[2]
    buses = [each for each in signals if each.bus and each.name.casefold().endswith(stem)]
    choices = [*signals, *(wire for bus in buses if stem for wire in bus.bits())]
    exact = [each for each in choices if name == (each.full_name or each.name)]
    found = list(
        _distinct(
            exact
            or [each for each in choices if _is_called(each, name, str)]
            or [each for each in choices if _is_called(each, name, _loosely)]
        )
    )
    if not found:
        raise unknown("signal", name, [each.name for each in signals[:_MAX_SURVEYED]] or ["none"])
    if len(found) > 1:
        labels = list(dict.fromkeys(_label(each, found) for each in found[:_MAX_LISTED]))
        remedy = f"use one of {', '.join(labels)}" if len(labels) > 1 else "rename one"
        raise InputError(f"{quote(name)} is ambiguous, since several signals have it; {remedy}")
    if bus := found[0].bus:
        raise InputError(f"{quote(name)} has {len(bus)} bits; choose one, as in {name}[{bus[0]}]")
    return replace(found[0], name=_label(found[0], choices))


def _is_called(signal: Signal, name: str, normalise: Callable[[str], str]) -> bool:
    return normalise(name) == normalise(signal.name) or (
        bool(name) and normalise(f".{signal.full_name}").endswith(normalise(f".{name}"))
    )


def _loosely(name: str) -> str:
    return name.casefold().replace(" ", "")


def _label(signal: Signal, others: list[Signal]) -> str:
    is_shared = any(other.name == signal.name and other != signal for other in others)
    return signal.full_name if is_shared and signal.full_name else signal.name


def _distinct(signals: Iterable[Signal]) -> Iterable[Signal]:
    seen = set()
    for signal in signals:
        if signal not in seen:
            seen.add(signal)
            yield signal
