"""What was tested, when, and with what. Every result file carries these facts."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from typing import TYPE_CHECKING, Any, Self

from ledbench import __version__
from protocol.errors import InputError, quote

if TYPE_CHECKING:  # `--attach` reads its labels here, and must start quickly
    from bridge.bench import Bench
    from protocol.board.board_file import Board


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


@dataclass(frozen=True, kw_only=True)
class Record:
    ledbench: str = __version__
    time: str = field(default_factory=_now)
    """When the run began."""
    board: str | None = None
    board_sha256: str | None = None
    adapter: str | None = None
    """The adapter's name and URL, or "simulator". None if the run ended before one was opened."""
    meters: dict[str, str | None] = field(default_factory=dict)
    """The identity of each channel's meter. None if the meter gave none."""
    labels: dict[str, str] = field(default_factory=dict)

    def of_board(self, board: "Board") -> Self:
        return replace(self, board=board.name, board_sha256=board.sha256)

    def of_bench(self, bench: "Bench") -> Self:
        adapter = "simulator" if bench.is_simulated else " ".join(bench.title.split())
        meters = bench.meters.identities()
        return replace(self.of_board(bench.board), adapter=adapter, meters=meters)

    def begun_now(self, more_labels: object = None) -> Self:
        """For a run on a bench that is already open."""
        return replace(self, time=_now(), labels=self.labels | check_labels(more_labels))

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    def facts(self) -> list[tuple[str, str]]:
        """The known facts as names and texts, for a format with no nesting."""
        facts = self.as_json()
        facts |= {f"meter.{name}": text for name, text in facts.pop("meters").items()}
        facts |= {f"label.{key}": text for key, text in facts.pop("labels").items()}
        return [(name, text) for name, text in facts.items() if text is not None]


def parse_labels(words: Iterable[str]) -> dict[str, str]:
    """The values of `--label`."""
    labels: dict[str, str] = {}
    for word in words:
        key, sign, value = word.partition("=")
        if not sign:
            raise InputError(f"--label: {quote(word)} is not KEY=VALUE, such as serial=SN0042")
        if labels.setdefault(key, value) != value:
            raise InputError(f"--label: {quote(key)} is given twice, with different values")
    return check_labels(labels)


def check_labels(labels: object) -> dict[str, str]:
    """Any text is a value. Each format escapes what it must."""
    if labels is None:
        return {}
    if not isinstance(labels, Mapping):
        raise InputError('labels: expected keys and values, such as {"serial": "SN0042"}')
    for key, value in labels.items():
        if not isinstance(key, str) or not key.strip():
            raise InputError("a label needs a key, as in serial=SN0042")
        if not isinstance(value, str):
            raise InputError(f"the label {quote(key)} must be text, not {value!r}")
    return dict(labels)
