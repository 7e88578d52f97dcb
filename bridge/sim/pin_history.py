"""The pins' recent past, for drawing. On hardware it is what was commanded, not measured."""

from collections.abc import Iterable
from typing import NamedTuple

from bridge.sim.sampling import Column, History, last_rise, sample
from bridge.sim.twin import Twin
from protocol.chips.base import Chip
from protocol.timing.pcc import PccDecoder

_PERIODS_SHOWN = 2.5
_SPAN_WITHOUT_PWM_S = 2e-3
_MARGIN = 0.08
_ENOUGH_TO_DRAW_S = 0.1


class FrozenPins(NamedTuple):
    """A copy of the pins' recent history, and the part of it that is shown."""

    history: History
    start: float
    span: float
    trigger: float
    subject: str

    def columns(self, pins: Iterable[int], width: int) -> dict[int, list[Column | None]]:
        return sample(self.history, pins, self.start, self.span, width)

    def panned(self, share: float) -> "FrozenPins":
        """The view, moved by a fraction of its width. It stops at the ends of the history."""
        (first, _), (last, effect) = self.history[0], self.history[-1]
        start = min(self.start + share * self.span, last + effect.length - self.span / 2)
        return self._replace(start=max(start, first - self.span / 2))


class PinHistory:
    def __init__(self, twin: Twin) -> None:
        self._twin = twin

    @property
    def activity(self) -> object:
        """Changes when a step reaches a pin, and again when there is enough to draw."""
        twin = self._twin
        return twin.last_move_at, twin.time - twin.last_move_at > _ENOUGH_TO_DRAW_S

    def decoder(self, channel: str) -> PccDecoder | None:
        """The decoder of a pulse-count channel, which knows its last burst. None for PWM."""
        return self._twin.models[channel].decoder

    def capture(self, chip: Chip, frequency: float | None, span: float | None = None) -> FrozenPins:
        """Like an oscilloscope, it triggers on the channel's last burst or on a rise of its PWM."""
        twin, decoder = self._twin, self.decoder(chip.name)
        if decoder and (burst := decoder.last_burst) and chip.name in twin.bursts:
            span = span or max(burst.end - burst.start, 10e-6) * (1 + 4 * _MARGIN)
            history, trigger, subject = twin.bursts[chip.name], burst.start, "last burst"
        else:
            span = span or (_PERIODS_SHOWN / frequency if frequency else _SPAN_WITHOUT_PWM_S)
            history, subject = list(twin.history), "latest"
            recent = history[-8 - int(span / 4e-3) :]
            rise = last_rise(recent, chip.pins[chip.signal], twin.time - span)
            trigger = twin.time - span if rise is None else rise
        return FrozenPins(
            history, trigger - span * _MARGIN, span, trigger, f"{chip.name}, {subject}"
        )
