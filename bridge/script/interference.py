"""Notices when somebody else changes a channel that a script drives."""

from collections.abc import Collection

from bridge.actions import AllOff, Fade, Inject, Recover, Repair, Set
from bridge.origin import Actor, Origin
from bridge.records.journal import Event, Journal
from bridge.script.steps import Expect, Line, Press, Step, written_steps


class Interference:
    """A listener for the journal. It adds one event for each channel and each kind of actor."""

    def __init__(
        self, journal: Journal, actor: Actor, lines: tuple[Line, ...], channels: Collection[str]
    ) -> None:
        self._journal, self._actor, self._channels = journal, actor, channels
        # A script's `off` does not make every channel its own.
        steps = (step for step in written_steps(lines) if not isinstance(step, AllOff))
        self._driven = {name for step in steps for name in self._channels_of(step)}
        self._reported: set[str] = set()

    def hear(self, event: Event) -> None:
        if event.action is None or event.origin is None or event.origin.actor is self._actor:
            return
        for name in self._channels_of(event.action):
            text = f"{name}: changed by {event.origin.actor} while the script drove it"
            if name in self._driven and text not in self._reported:
                self._reported.add(text)
                origin = Origin(self._actor)
                self._journal.add(Event(event.time_s, "interference", text, name, origin=origin))

    def _channels_of(self, step: Step) -> Collection[str]:
        match step:
            case Set(assignments) | Fade(assignments):
                return [each.channel for each in assignments]
            case Expect(channel) | Recover(channel) | Inject(channel) | Repair(channel):
                return [channel]
            case AllOff() | Press():
                return self._channels
        return []
