"""What the keys do. The bindings, the footer, the help and the palette all read these tables."""

from dataclasses import replace
from typing import NamedTuple

from textual.binding import Binding, BindingType

from bridge.settings import COARSE, FINE, NORMAL


class Feature(NamedTuple):
    shown: str
    """The feature's keys, as the help and the footer show them."""
    label: str
    """The feature's name in the footer. A feature without a label is not shown there."""
    help: str
    commands: list[Binding]
    """The palette lists those that have a description. One without a key is only in the palette."""


def bindings(*features: Feature) -> list[BindingType]:
    commands = (command for feature in features for command in feature.commands)
    return [replace(each, priority=True) for each in commands if each.key]


ALL_OFF = Feature(
    "x",
    "all off",
    "all off, on every screen; it also stops a script",
    [Binding("x", "all_off", "All off")],
)
QUIT = Feature(
    "q", "quit", "quit, with every output driven low", [Binding("q,ctrl+q", "quit", "Quit")]
)
PAUSE = Feature(
    "p",
    "",
    "pause or resume a script or the tour",
    [Binding("p", "pause", "Pause or resume the script")],
)
PALETTE = Feature(
    "ctrl+p",
    "palette",
    "command palette: find a feature, a channel or a theme",
    [Binding("ctrl+p", "palette"), Binding("", "themes", "Theme: light, dark or other colours")],
)
EVERYWHERE = (ALL_OFF, PAUSE, PALETTE, QUIT)

HELP = Feature(
    "?", "help", "this help", [Binding("question_mark,f1", "help", "Help: the keys and the values")]
)
CURVE = Feature(
    "s",
    "curve",
    "sweep the dimming curve, and save it or a firmware table",
    [Binding("s", "curve", "Sweep: measure the dimming curve")],
)
TOUR = Feature(
    "t",
    "tour",
    "a tour of one minute, on the simulated demo board",
    [Binding("t", "app.tour", "Tour")],
)
MAIN = (
    Feature(
        "space",
        "on/off",
        "turn the channel on or off",
        [Binding("space", "switch", "Turn this channel on or off")],
    ),
    Feature(
        "↑↓",
        "channel",
        "change channel; so does tab",
        [
            Binding("down,tab", "channel(1)", "Channel below"),
            Binding("up,shift+tab", "channel(-1)", "Channel above"),
        ],
    ),
    Feature(
        "←→",
        "dim",
        "dimmer or brighter by 1 % or one level; with shift, by 0.1 %",
        [
            Binding("left", f"nudge({NORMAL}, -1)", "Dimmer"),
            Binding("right", f"nudge({NORMAL}, 1)", "Brighter"),
            Binding("shift+left", f"nudge({FINE}, -1)"),
            Binding("shift+right", f"nudge({FINE}, 1)"),
        ],
    ),
    Feature(
        "page keys",
        "",
        "dimmer or brighter by 10 % or three levels",
        [Binding("pagedown", f"nudge({COARSE}, -1)"), Binding("pageup", f"nudge({COARSE}, 1)")],
    ),
    Feature(
        "- +",
        "by ratio",
        "step by a ratio of about 5 %, to find the lowest brightness",
        [
            Binding("minus", "scale(-1)", "Dimmer by a ratio"),
            Binding("plus,equals_sign", "scale(1)", "Brighter by a ratio"),
        ],
    ),
    Feature(
        "home end",
        "",
        "the dimmest and the brightest",
        [Binding("home", "limit(-1)", "Dimmest"), Binding("end", "limit(1)", "Brightest")],
    ),
    Feature(
        "enter",
        "value",
        "type a value: 40%, 12mA, L7 or off",
        [Binding("enter", "enter('value')", "Value: type an exact value")],
    ),
    Feature(
        "f",
        "frequency",
        "type the PWM frequency",
        [Binding("f", "enter('frequency')", "Frequency: set the PWM frequency")],
    ),
    Feature(
        "< >",
        "step frequency",
        "step the frequency down or up",
        [
            Binding("less_than_sign,comma", "step_frequency(-1)", "Step the frequency down"),
            Binding("greater_than_sign,full_stop", "step_frequency(1)", "Step the frequency up"),
        ],
    ),
    Feature(
        "r",
        "recover",
        "recover from a latch or a measured fault",
        [Binding("r", "recover", "Recover: clear a latch as the chip needs")],
    ),
    Feature(
        "i",
        "inject",
        "inject or repair a fault, in the simulator",
        [Binding("i", "inject", "Inject or repair a simulated fault")],
    ),
    Feature(
        "w",
        "waveforms",
        "waveforms of the pins",
        [Binding("w", "waveform", "Waveforms: see the pins over time")],
    ),
    Feature(
        "l",
        "log",
        "log of all faults, design warnings and events",
        [Binding("l", "log", "Log: all faults, warnings and events")],
    ),
    Feature(
        "a",
        "adapter",
        "choose the adapter, or the simulator",
        [Binding("a", "adapters", "Adapter: choose what drives the pins")],
    ),
    Feature(
        "b",
        "reload",
        "reload the board file, with the outputs low",
        [Binding("b", "reload", "Reload the board file")],
    ),
    CURVE,
    TOUR,
    HELP,
)
FIRST_IN_FOOTER = ("space", "←→", "enter", "s", "i", "r", "w", "f", "l")
"""The keys that the footer prefers when it is too narrow for all."""

SWEEP = Feature("enter", "sweep", "", [Binding("enter", "sweep")])
SAVE_CURVE = Feature("c", "save curve", "", [Binding("c", "save_curve")])
SAVE_TABLE = Feature("t", "save table", "", [Binding("t", "save_table")])
BACK = Feature("escape", "back", "", [Binding("escape", "back")])

WAVEFORM = (
    Feature("escape", "back", "", [Binding("escape,w", "app.pop_screen")]),
    Feature(
        "↑↓",
        "zoom",
        "",
        [Binding("up,plus,equals_sign", "zoom(0.5)"), Binding("down,minus", "zoom(2)")],
    ),
    Feature("←→", "pan", "", [Binding("left", "pan(-0.25)"), Binding("right", "pan(0.25)")]),
    Feature(
        "tab", "channel", "", [Binding("tab", "channel(1)"), Binding("shift+tab", "channel(-1)")]
    ),
    Feature("home", "fit", "", [Binding("home", "channel(0)")]),
)
