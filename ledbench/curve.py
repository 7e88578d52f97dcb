"""What `Channel.sweep` returns."""

import os
import warnings
from dataclasses import dataclass, field
from typing import Any, Self

from ledbench.errors import hide_from_pytest
from ledbench.remote.child import save_curve
from ledbench.remote.client import from_json

__tracebackhide__ = hide_from_pytest


@dataclass(frozen=True)
class Point:
    """One setting and its reading, with the names of the JSON of `ledbench sweep`."""

    share: float
    duty: float | None
    frequency_hz: float | None
    level: int | None
    predicted_a: float
    least_a: float | None
    most_a: float | None
    measured_a: float
    passed: bool | None
    """None if the point was not judged."""


@dataclass(frozen=True)
class Curve:
    """A finished sweep. It needs no bench, and is true unless its verdict is "failed"."""

    channel: str
    source: str
    """Either "observed" or "simulated"."""
    verdict: str
    """One of "passed", "unchecked" and "failed"."""
    record: dict[str, Any]
    points: list[Point]
    _for_saving: dict[str, Any] = field(repr=False, compare=False)

    @classmethod
    def _of(cls, answer: dict[str, Any], files_in_use: list[str]) -> Self:
        values = answer["json"]
        points = [from_json(Point, point) for point in values["points"]]
        for_saving = {"sweep": answer["message"], "in_use": files_in_use}
        return from_json(cls, values | {"points": points, "_for_saving": for_saving})

    def __bool__(self) -> bool:
        return self.verdict != "failed"

    def save(self, path: str | os.PathLike[str]) -> None:
        """The end of the name chooses the format: .json, .csv, .svg, .png or .pdf."""
        for message in save_curve(os.fspath(path), self._for_saving):
            warnings.warn(message, RuntimeWarning, stacklevel=2)
