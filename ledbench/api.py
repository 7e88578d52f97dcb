"""The Python API. It is a client: the bench itself runs in another process."""

import os
import re
import warnings
import weakref
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any, Self

from ledbench.errors import AdapterError, Error, InputError, hide_from_pytest
from ledbench.platforms import unsupported

if reason := unsupported():
    raise Error(reason)

from ledbench.curve import Curve
from ledbench.remote import client
from ledbench.remote.child import Child
from ledbench.remote.registry import Running

__tracebackhide__ = hide_from_pytest
_Path = str | os.PathLike[str]
_CHANGES = ("set", "fade", "stop", "sweep", "inject", "repair", "recover")
"""After one of these requests, a query first gives the chips time to follow."""


@dataclass(frozen=True)
class Fault:
    """Something that is wrong. `source` is "observed", "predicted" or "simulated"."""

    kind: str
    source: str
    message: str


@dataclass(frozen=True)
class Status:
    """A channel, with the names of the JSON of `ledbench set`. None is "not known" or "none"."""

    part: str
    state: str
    source: str
    """How `state` and `current_a` are known: "predicted" on hardware, or else "simulated"."""
    current_a: float | None
    """The current in one LED string. It is calculated, and never measured."""
    measured_a: float | None
    duty: float | None
    frequency_hz: float | None
    level: int | None
    apply_v: float | None
    faults: list[Fault]


@dataclass(frozen=True)
class Result:
    """The result of a script. It is true if nothing failed."""

    passed: int
    """The number of expectations that were met."""
    failed: int
    """The number of expectations not met, plus the observed errors that were not expected."""
    failures: list[str]
    """A message for each failure."""
    verdict: str = field(default="unchecked", compare=False)
    """One of "passed", "unchecked" or "failed". An unchecked result is true too."""

    def __bool__(self) -> bool:
        return not self.failed


class Bench:
    """A board and whatever drives its pins. Get one from `open` or `attach`.

    Any thread may use it. A change returns once it is on the pins; a refused one changes nothing.
    """

    __iter__ = None  # or Python would try bench[0], bench[1] and so on

    def __init__(self, running: Running, child: Child | None = None) -> None:
        self._running, self._is_closed = running, False
        self._is_unsettled = False
        self._files_in_use = [running.info.board]
        """A curve must not be saved over one of these."""
        self._finish = weakref.finalize(self, child.close if child else list)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        try:
            self.close()
        except RuntimeWarning as warning:  # with -W error, it must not replace Ctrl-C or an error
            if error is None:
                raise
            error.add_note(str(warning))

    def __getitem__(self, name: str) -> "Channel":
        """The channel of that name in the board file."""
        return Channel(self, self._ask("channel", channel=str(name)))

    def set(self, values: Mapping[str, str | float]) -> None:
        """Sets several channels together, all or none: `{"panel": "10%", "status": "L7"}`."""
        self._ask("set", values=_assignments(values))

    def wait(self, time: str | float) -> None:
        """Lets `"500ms"`, or a number of seconds, pass. In the simulator the time is virtual."""
        self._ask("wait", time=_text(time, "s"))

    def run(self, script: _Path) -> Result:
        """Plays a script, given as its text or as its file's path. It cannot press keys."""
        if isinstance(script, str) and not _names_a_file(script):
            name, data = "script", script.encode(errors="replace").decode("latin-1")
        else:
            name, data = os.fspath(script), _read(os.fspath(script))
        ending = self._ask("run", name=name, script=data)
        _warn(ending["json"]["unchecked"])
        return Result(**client.result_of(ending["outcome"]), verdict=ending["verdict"])

    def off(self) -> None:
        """Drives every output low, supplies included, and ends any script that is running."""
        self._ask("stop")

    def close(self) -> None:
        """After `open`, returns once the outputs are low. After `attach`, changes nothing."""
        self._is_closed = True
        _warn(self._finish() or [])

    def _ask(self, what: str, **details: object) -> Any:
        if self._is_closed:
            raise AdapterError("this bench has been closed")
        request = {"ask": what, "from": "api", "settle": self._is_unsettled, **details}
        answer = client.ask(self._running, request)
        if what != "channel":  # looking up a name takes no time
            self._is_unsettled = what in _CHANGES
        return answer


class Channel:
    """One LED driver on the board. Get one from `bench["name"]`."""

    def __init__(self, bench: Bench, name: str) -> None:
        self._bench, self._name = bench, name

    def __repr__(self) -> str:
        return f"<ledbench.Channel {self._name!r}>"

    def set(
        self, value: str | float | None = None, *, frequency: str | float | None = None
    ) -> None:
        """Takes `"40%"`, `0.4`, `"12mA"`, `"L7"` or `"off"`; and `"50kHz"`, or hertz."""
        given = {self._name: value, f"{self._name}.frequency": frequency}
        self._bench.set({target: each for target, each in given.items() if each is not None})

    def fade(self, value: str | float, time: str | float, *, linear: bool = False) -> None:
        """Moves to `value` evenly to the eye, or with `linear` in current. Returns at the end."""
        values = _assignments({self._name: value})
        self._bench._ask("fade", values=values, time=_text(time, "s"), linear=bool(linear))

    def status(self) -> Status:
        """Straight after a change, it first gives the chip time to follow."""
        values = self._bench._ask("status", channel=self._name)
        values["faults"] = [client.from_json(Fault, fault) for fault in values["faults"]]
        return client.from_json(Status, values)

    def measure(self) -> float:
        """A new reading of the meter, in amperes in one string. Raises `MeterError` on failure."""
        return float(self._bench._ask("measure", channel=self._name))

    def sweep(
        self,
        start: str | float | None = None,
        stop: str | float | None = None,
        points: int | None = None,
        *,
        frequencies: Iterable[str | float] | str | float | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> Curve:
        """Measures the dimming curve, as `ledbench sweep` does. The channel is off afterwards."""
        if not isinstance(frequencies, Iterable) or isinstance(frequencies, str):
            frequencies = [] if frequencies is None else [frequencies]
        plan = [
            None if start is None else _value("start", start),
            None if stop is None else _value("stop", stop),
            None if points is None else str(points),
            [_text(frequency, "Hz") for frequency in frequencies],
        ]
        answer = self._bench._ask("sweep", channel=self._name, plan=plan, labels=_labels(labels))
        return Curve._of(answer, self._bench._files_in_use)

    def inject(self, cause: str) -> None:
        """In the simulator: `"open-led"`, `"short-led"`, `"vin=2.2V"` and so on."""
        self._bench._ask("inject", channel=self._name, cause=str(cause))

    def repair(self) -> None:
        """In the simulator, takes the injected causes away. A latch stays."""
        self._bench._ask("repair", channel=self._name)

    def recover(self) -> None:
        """Clears a latch as the chip needs, and restores the setting."""
        self._bench._ask("recover", channel=self._name)


def open(
    board: _Path | None = None,
    *,
    sim: bool = False,
    url: str | None = None,
    force: bool = False,
    vcd: _Path | None = None,
    log: _Path | None = None,
    labels: Mapping[str, str] | None = None,
) -> Bench:
    """Opens a bench with everything off. The arguments mean what the command line's options do.

    With no adapter it warns and simulates, unless `url` names one. The outputs go low when the
    bench is closed, and when this process ends in any way.
    """
    paths = {key: path and os.fspath(path) for key, path in (("vcd", vcd), ("log", log))}
    options = {"board": board and os.fspath(board), "sim": bool(sim), "force": bool(force)}
    child = Child({**options, **paths, "url": url, "labels": _labels(labels)})
    bench = Bench(child.bench, child)
    bench._files_in_use += [os.path.realpath(path) for path in paths.values() if path]
    _warn(child.warnings)
    return bench


def attach(board: _Path | None = None, *, url: str | None = None) -> Bench:
    """Joins the bench that is running. If there are several, `board` or `url` chooses."""
    return Bench(client.find(None if board is None else os.fspath(board), url))


def _assignments(values: Mapping[str, str | float]) -> str:
    words = []
    for target, value in values.items():
        is_frequency = target.lower().endswith(".frequency")
        text = _text(value, "Hz") if is_frequency else _value(target, value)
        if "=" in target + text:
            raise InputError(f"{target}: {text!r} is not a value")
        words.append(f"{target}={text}")
    if not words:
        raise InputError("there is nothing to set")
    return " ".join(words)


def _value(place: str, value: str | float) -> str:
    if isinstance(value, Real) and not 0 <= float(value) <= 1:
        raise InputError(f'{place}: a number is a share from 0 to 1, not {value}; or write "40%"')
    return _text(value, "%", scale=100)


def _labels(labels: Mapping[str, str] | None) -> dict[str, str]:
    """A number, such as a serial number, becomes its text."""
    if labels is None:
        return {}
    if not isinstance(labels, Mapping):
        raise InputError('labels: expected keys and values, such as {"serial": "SN0042"}')
    for key, value in labels.items():
        if not isinstance(key, str) or not isinstance(value, str | Real):
            raise InputError(f"labels: {key!r}: {value!r} is not a key with a text")
    return {key: str(value) for key, value in labels.items()}


def _text(value: str | float, unit: str, scale: float = 1) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"expected text or a number, not {value!r}")
    return f"{float(value) * scale:.12g}{unit}"


def _names_a_file(text: str) -> bool:
    """A step is never taken for a file's name, even if a file called `off` exists."""
    if "\n" in text:
        return False
    if os.path.isfile(os.path.expanduser(text)):  # noqa: PTH111, PTH113 - these never raise
        return "." in text or "/" in text
    is_remark = re.match(r"\s*say\s|.*\s#", text, re.IGNORECASE)
    return text.lower().endswith(".led") and not is_remark


def _read(name: str) -> str:
    """Returns one character for each byte, which is how a request carries a script."""
    path = Path(os.path.expanduser(name))  # noqa: PTH111 - pathlib raises on ~unknown
    try:
        with path.open("rb") as file:
            return file.read(client.LARGEST_SCRIPT + 1).decode("latin-1")
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}") from None


def _warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, RuntimeWarning, stacklevel=3)
