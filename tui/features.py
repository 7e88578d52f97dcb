"""What the keys do. The bindings, the footer, the help and the palette all read these tables."""

from typing import NamedTuple

from textual.binding import Binding, BindingType

from bridge.settings import COARSE, FINE, NORMAL


class KeyCommand(NamedTuple):
    keys: str
    action: str
    title: str = ""
    """The command's name in the palette. A command without a title is not listed there."""


class Feature(NamedTuple):
    shown: str
    """The feature's keys, as the help and the footer show them."""
    label: str
    """The feature's name in the footer. A feature without a label is not shown there."""
    help: str
    commands: tuple[KeyCommand, ...]


def _feature(shown: str, label: str, help: str, *commands: tuple[str, ...]) -> Feature:
    return Feature(shown, label, help, tuple(KeyCommand(*command) for command in commands))


def bindings(*features: Feature) -> list[BindingType]:
    commands = (command for feature in features for command in feature.commands)
    return [Binding(each.keys, each.action, priority=True) for each in commands if each.keys]


ALL_OFF = _feature(
    "x", "all off", "all off, on every screen; it also stops a script", ("x", "all_off", "All off")
)
QUIT = _feature("q", "quit", "quit, with every output driven low", ("q,ctrl+q", "quit", "Quit"))
PAUSE = _feature(
    "p", "", "pause or resume a script or the tour", ("p", "pause", "Pause or resume the script")
)
PALETTE = _feature(
    "ctrl+p",
    "palette",
    "command palette: find a feature, a channel or a theme",
    ("ctrl+p", "palette"),
    ("", "themes", "Theme: light, dark or other colours"),
)
EVERYWHERE = (ALL_OFF, PAUSE, PALETTE, QUIT)

HELP = _feature(
    "?", "help", "this help", ("question_mark,f1", "help", "Help: the keys and the values")
)
CURVE = _feature(
    "s",
    "curve",
    "sweep the dimming curve, and save it or a firmware table",
    ("s", "curve", "Sweep: measure the dimming curve"),
)
TOUR = _feature(
    "t", "tour", "a tour of one minute, on the simulated demo board", ("t", "app.tour", "Tour")
)
MAIN = (
    _feature(
        "space",
        "on/off",
        "turn the channel on or off",
        ("space", "switch", "Turn this channel on or off"),
    ),
    _feature(
        "↑↓",
        "channel",
        "change channel; so does tab",
        ("down,tab", "channel(1)", "Channel below"),
        ("up,shift+tab", "channel(-1)", "Channel above"),
    ),
    _feature(
        "←→",
        "dim",
        "dimmer or brighter by 1 % or one level; with shift, by 0.1 %",
        ("left", f"nudge({NORMAL}, -1)", "Dimmer"),
        ("right", f"nudge({NORMAL}, 1)", "Brighter"),
        ("shift+left", f"nudge({FINE}, -1)"),
        ("shift+right", f"nudge({FINE}, 1)"),
    ),
    _feature(
        "page keys",
        "",
        "dimmer or brighter by 10 % or three levels",
        ("pagedown", f"nudge({COARSE}, -1)"),
        ("pageup", f"nudge({COARSE}, 1)"),
    ),
    _feature(
        "- +",
        "by ratio",
        "step by a ratio of about 5 %, to find the lowest brightness",
        ("minus", "scale(-1)", "Dimmer by a ratio"),
        ("plus,equals_sign", "scale(1)", "Brighter by a ratio"),
    ),
    _feature(
        "home end",
        "",
        "the dimmest and the brightest",
        ("home", "limit(-1)", "Dimmest"),
        ("end", "limit(1)", "Brightest"),
    ),
    _feature(
        "enter",
        "value",
        "type a value: 40%, 12mA, L7 or off",
        ("enter", "enter('value')", "Value: type an exact value"),
    ),
    _feature(
        "f",
        "frequency",
        "type the PWM frequency",
        ("f", "enter('frequency')", "Frequency: set the PWM frequency"),
    ),
    _feature(
        "< >",
        "step frequency",
        "step the frequency down or up",
        ("less_than_sign,comma", "step_frequency(-1)", "Step the frequency down"),
        ("greater_than_sign,full_stop", "step_frequency(1)", "Step the frequency up"),
    ),
    _feature(
        "r",
        "recover",
        "recover from a latch or a measured fault",
        ("r", "recover", "Recover: clear a latch as the chip needs"),
    ),
    _feature(
        "i",
        "inject",
        "inject or repair a fault, in the simulator",
        ("i", "inject", "Inject or repair a simulated fault"),
    ),
    _feature(
        "w",
        "waveforms",
        "waveforms of the pins",
        ("w", "waveform", "Waveforms: see the pins over time"),
    ),
    _feature(
        "l",
        "log",
        "log of all faults, design warnings and events",
        ("l", "log", "Log: all faults, warnings and events"),
    ),
    _feature(
        "a",
        "adapter",
        "choose the adapter, or the simulator",
        ("a", "adapters", "Adapter: choose what drives the pins"),
    ),
    _feature(
        "b",
        "reload",
        "reload the board file, with the outputs low",
        ("b", "reload", "Reload the board file"),
    ),
    CURVE,
    TOUR,
    HELP,
)
FIRST_IN_FOOTER = ("space", "←→", "enter", "s", "i", "r", "w", "f", "l")
"""The keys that the footer prefers when it is too narrow for all."""

SWEEP = _feature("enter", "sweep", "", ("enter", "sweep"))
SAVE_CURVE = _feature("c", "save curve", "", ("c", "save_curve"))
SAVE_TABLE = _feature("t", "save table", "", ("t", "save_table"))
BACK = _feature("escape", "back", "", ("escape", "back"))

WAVEFORM = (
    _feature("escape", "back", "", ("escape,w", "app.pop_screen")),
    _feature("↑↓", "zoom", "", ("up,plus,equals_sign", "zoom(0.5)"), ("down,minus", "zoom(2)")),
    _feature("←→", "pan", "", ("left", "pan(-0.25)"), ("right", "pan(0.25)")),
    _feature("tab", "channel", "", ("tab", "channel(1)"), ("shift+tab", "channel(-1)")),
    _feature("home", "fit", "", ("home", "channel(0)")),
)
