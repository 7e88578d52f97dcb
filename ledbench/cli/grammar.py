"""The commands and their options, as data. Help and shell completion are made from this."""

from typing import Any, NamedTuple

# Every option and argument stands once, and each command names those that it takes.
OPTIONS: dict[str, dict[str, Any]] = {
    "--board": {"metavar": "FILE", "help": "the board (default: ./ledbench.toml, or a demo)"},
    "--sim": {"action": "store_true", "help": "use the simulator, whatever is plugged in"},
    "--url": {"metavar": "URL", "help": "use this adapter, such as ftdi://ftdi:232h/1"},
    "--vcd": {"metavar": "FILE", "help": "write the pins' waveforms to a VCD file"},
    "--log": {"metavar": "FILE", "help": "append every event, as one JSON object per line"},
    "--json": {"action": "store_true", "help": "print the result as one JSON object"},
    "--force": {
        "action": "store_true",
        "help": "allow an error of the design check, or less than the minimum duty",
    },
    "--attach": {"action": "store_true", "help": "use the bench that is already running"},
    "--keys": {"metavar": "KEYS", "help": 'press keys at the start, such as "space right*5"'},
    "--script": {"metavar": "FILE", "help": "play a script in the app"},
    "--record": {"metavar": "FILE", "help": "save what you do as a script"},
    "--overwrite": {"action": "store_true", "help": "replace the file if it exists"},
    "--for": {"metavar": "TIME", "help": "stay on for this long, such as 5s, and then exit"},
    "--keep": {"action": "store_true", "help": "leave a level or 100%% on after exit"},
    "--junit": {"metavar": "FILE", "help": "write the expectations and faults as JUnit XML"},
    "--size": {"metavar": "WxH", "help": "the screen for keys and screenshots (default: 80x24)"},
    "--from": {"metavar": "VALUE", "help": "the first setting (default: the dimmest)"},
    "--to": {"metavar": "VALUE", "help": "the last setting (default: 100%%)"},
    "--points": {"metavar": "N", "help": "number of settings, on a log scale (default: 25)"},
    "--frequency": {"metavar": "F", "action": "append", "help": "the curve at this PWM frequency"},
    "--csv": {"metavar": "FILE", "help": "write the points as CSV"},
    "--plot": {"metavar": "FILE", "help": "draw the curves into an .svg, .png or .pdf file"},
    "--out": {"metavar": "FILE", "help": "the picture to write: .svg, .png or .pdf"},
    "--format": {"choices": ("c", "dts", "json"), "help": "C (the default), device tree or JSON"},
    "--steps": {"metavar": "N", "help": "number of entries; the first is off (default: 256)"},
    "--period": {"metavar": "COUNTS", "help": "the timer's counts at 100%% (default: 65535)"},
    "--strict": {
        "action": "store_true",
        "help": "fail on a warning of check, or on the verdict unchecked",
    },
    "--label": {
        "metavar": "KEY=VALUE",
        "action": "append",
        "help": "add to the record, such as serial=SN0042",
    },
    "--map": {
        "metavar": "PIN=SIGNAL",
        "action": "append",
        "help": "name the captured signal for a pin",
    },
    "--against": {"metavar": "FILE", "help": "compare with the run that --vcd wrote to this file"},
    "--calibrate": {"action": "store_true", "help": "open the adapter and time its commands"},
    "--part": {"metavar": "PART", "action": "append", "help": "add a channel with this part"},
    "--current": {"metavar": "CURRENT", "help": "the full-scale current, such as 15mA"},
}
FILE_METAVARS = ("FILE", "SCRIPT", "CAPTURE", "SWEEP")


class Command(NamedTuple):
    summary: str
    options: str
    examples: str
    argument: dict[str, Any] | None = None


_CHOICE = "--board --sim --url"
_BENCH = f"{_CHOICE} --vcd --log --force --json"

APP = Command(
    "drive LED backlight chips from an FTDI adapter, or from a simulator.\n"
    "With no command, it opens the app",
    f"{_BENCH} --keys --script --record --overwrite",
    """ledbench --sim                         the app, with no hardware
    ledbench --board lamp.toml --record session.led
    ledbench help set                      more on one command""",
)
COMMANDS = {
    "demo": Command("a guided tour, always simulated", "--sim --vcd --json", "ledbench demo"),
    "init": Command(
        "write a commented board file to start from",
        "--part --current --overwrite",
        """ledbench init                          one channel for each chip
        ledbench init --part R1214Z221A --current 15mA""",
        {
            "dest": "file",
            "metavar": "FILE",
            "nargs": "?",
            "help": "default: ledbench.toml; - prints it",
        },
    ),
    "check": Command(
        "check the board against the datasheets",
        f"{_CHOICE} --json --strict",
        "ledbench check --board lamp.toml --strict",
    ),
    "doctor": Command(
        "list adapters and meters, and check libusb and permissions",
        "--board --url --json --calibrate",
        "ledbench doctor",
    ),
    "selftest": Command(
        "test an adapter on one pin, with no board",
        "--url --vcd --json --label",
        """ledbench selftest AD1
        ledbench selftest AD1 --vcd commanded.vcd     to compare with a capture""",
        {"dest": "pin", "metavar": "PIN", "help": "a pin with nothing but a probe on it"},
    ),
    "set": Command(
        "set channels, and keep them on until Ctrl-C",
        f"{_BENCH} --for --keep --attach --strict --label",
        """ledbench set panel=40% status=L7 --for 5s
        ledbench set panel=12mA panel.frequency=50kHz
        ledbench set --attach panel=30%        change the bench that is running""",
        {
            "dest": "values",
            "metavar": "CHANNEL=VALUE",
            "nargs": "+",
            "help": "such as panel=40%% or panel.frequency=50kHz",
        },
    ),
    "run": Command(
        "play a script without a screen",
        f"{_BENCH} --junit --size --attach --strict --label",
        """ledbench run drill.led --junit results.xml
        ledbench run burn-in.led --log night.jsonl""",
        {"dest": "file", "metavar": "SCRIPT", "help": "a script, or - for standard input"},
    ),
    "sweep": Command(
        "measure a channel's LED current over its range",
        f"{_BENCH} --from --to --points --frequency --csv --plot --label",
        """ledbench sweep panel --plot panel.svg
        ledbench sweep panel --to 10% --frequency 1kHz --frequency 20kHz --csv low.csv""",
        {"dest": "channel", "metavar": "CHANNEL", "help": "such as panel"},
    ),
    "table": Command(
        "turn a saved sweep into a brightness table for firmware",
        "--format --steps --period --frequency",
        """ledbench table panel.json --steps 32 --period 4000
        ledbench table panel.csv --format dts  a node for Linux's pwm-backlight""",
        {
            "dest": "file",
            "metavar": "SWEEP",
            "help": "a sweep's JSON or CSV, or - for standard input",
        },
    ),
    "plot": Command(
        "draw saved sweeps in one picture",
        "--out",
        "ledbench plot 3v0.json 3v6.json 4v2.json --out battery.svg",
        {"dest": "files", "metavar": "SWEEP", "nargs": "+", "help": "a sweep's JSON or CSV"},
    ),
    "serve": Command(
        "keep a bench open with no screen, for other shells and programs",
        f"{_CHOICE} --vcd --log --force",
        """ledbench serve --log bench.jsonl &     it prints "ready"
        ledbench set --attach panel=30%""",
    ),
    "status": Command(
        "show the running bench's channels and faults",
        f"{_CHOICE} --json",
        """ledbench status
        ssh lab ledbench status --json""",
    ),
    "off": Command(
        "the emergency stop: end any script, and drive every output low",
        _CHOICE,
        """ledbench off
        ledbench off --board lamp.toml         if several are running, or none""",
    ),
    "verify": Command(
        "check a logic analyser's or oscilloscope's capture against the datasheets",
        "--board --json --map --against",
        """ledbench verify capture.sr
        ledbench verify scope.csv --map AD1=CH1
        ledbench verify capture.sr --against run.vcd""",
        {
            "dest": "file",
            "metavar": "CAPTURE",
            "help": "a VCD, sigrok or CSV file, or - for standard input",
        },
    ),
    "completion": Command(
        "print the tab completion for a shell",
        "",
        """eval "$(ledbench completion bash)"     in ~/.bashrc
        eval "$(ledbench completion zsh)"      in ~/.zshrc, after compinit
        ledbench completion fish | source      in ~/.config/fish/config.fish""",
        {"dest": "shell", "choices": ("bash", "zsh", "fish")},
    ),
    "help": Command(
        "show this help, or a command's",
        "",
        "ledbench help run",
        {"dest": "topic", "metavar": "COMMAND", "nargs": "?", "help": "such as run"},
    ),
}

VALUES = """\
values:
  40%   of full-scale current     12mA  in each LED string
  L7    a pulse-count level       off   (so is 0%)"""

STATUSES = """\
exit status:
  0 done   1 a check failed, or an error was observed   2 bad input
  3 adapter or meter trouble, or no running bench       128+n signal n"""

STEPS = """\
steps, one per line:
  set panel=40% status=L7          together; one bad value stops all
  fade panel=100% keys=off 2s      even in brightness; or add linear
  wait 500ms                       also us, s, min and h
  off                              every output low
  expect panel current 8mA +-2%    also state, duty, frequency, level and fault
  inject panel open-led            in the simulator; also open-string,
                                   short-led, vin=2.2V and temperature=155C
  repair panel                     removes the injected faults
  recover panel                    clears a latch
  repeat 3 ... end                 a loop, with end on a line of its own
  say Watch the panel              a line on stderr
  press space right*5              keys, through the app
  type 12mA                        each character as a key
  screenshot panel.svg             the app's screen"""
