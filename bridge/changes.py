"""The result of an action on a board: new settings, and a program for each channel. No I/O."""

from dataclasses import dataclass, field, replace

from bridge import actions
from bridge.actions import Action
from bridge.origin import Origin
from bridge.settings import Rules, Settings, switched_off
from protocol.chips.base import Setting
from protocol.waveform import Delay, FadeCurve, Program

PinAction = actions.Set | actions.Fade | actions.AllOff | actions.Recover


@dataclass(frozen=True)
class Change:
    action: Action
    text: str
    """For the log."""
    settings: Settings
    """The new settings of the channels that the action changes."""
    programs: dict[str, Program]
    fades: dict[str, FadeCurve] = field(default_factory=dict)
    origin: Origin | None = None
    """For a script's change, which is shown later than it is made."""


def change_for(
    action: PinAction, rules: Rules, settings: Settings, midway: Settings | None = None
) -> Change:
    """Raises if the rules refuse. `midway` has the present settings of channels that are fading.

    A setting that is the same as before is still sent, because the chip may have lost it.
    """
    chips, text = rules.board.channels, actions.describe(action, rules.board)
    match action:
        case actions.Set(assignments):
            after = rules.resolve(settings, assignments)
            after = {each.channel: after[each.channel] for each in assignments}
            programs = {name: chips[name].encode(_made(rules, name, after)) for name in after}
            return Change(action, text, after, programs)
        case actions.Fade():
            return _fade(action, text, rules, settings, settings | (midway or {}))
        case actions.AllOff():
            programs = {name: chip.encode_shutdown() for name, chip in chips.items()}
            return Change(action, text, switched_off(settings), programs)
        case actions.Recover(name):
            program = chips[name].encode_recovery(_made(rules, name, settings))
            return Change(action, text, {name: settings[name]}, {name: program})


def _fade(
    action: actions.Fade, text: str, rules: Rules, before: Settings, starts: Settings
) -> Change:
    after = rules.resolve_fade(before, action.assignments)
    after = {each.channel: after[each.channel] for each in action.assignments}
    programs, fades = {}, {}
    for name in after:
        chip, made = rules.board.channels[name], _made(rules, name, after)
        ends = starts[name], after[name]
        if lit := [end.share for end in ends if end.on]:
            minimum = min(rules.min_share(chip, after[name]), *lit)
            start, end = (each.share if each.on else minimum for each in ends)
            fades[name] = FadeCurve(start, end, action.seconds, action.linear)
            programs[name] = chip.encode_fade(fades[name], made)
        else:  # from off to off, which still takes its time
            programs[name] = Program((*chip.encode(made).steps, Delay(action.seconds)))
    return Change(action, text, after, programs, fades)


def _made(rules: Rules, name: str, settings: Settings) -> Setting:
    """A setting, at the frequency that is really made."""
    setting = settings[name]
    if setting.frequency is None:
        return setting
    frequency = rules.link.frequency(rules.board.channels[name], setting.frequency)
    return replace(setting, frequency=frequency)
