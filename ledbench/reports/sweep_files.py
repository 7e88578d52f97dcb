"""Writes sweeps to files, for `sweep`, `plot` and the API's `Curve.save`."""

from pathlib import Path

from bridge.outputs import PICTURE, SWEEP_CSV, SWEEP_JSON, Output, OutputGuard
from bridge.sweep.curves import Sweep
from protocol.errors import InputError


def allow_picture(guard: OutputGuard, name: str) -> Output:
    _checked_suffix(name, PICTURE.suffixes)
    return guard.allow(name, PICTURE)


def write_picture(sweeps: list[Sweep], file: Output) -> list[str]:
    """Returns warnings for the user."""
    from ledbench.reports.sweep_plot import draw

    picture = draw(sweeps, file.path.suffix.lower())
    file.write(picture.data)
    return [f"{file.name}: {warning}" for warning in picture.warnings]


def save(sweep: Sweep, name: str, guard: OutputGuard) -> list[str]:
    """The end of the name chooses the format. Returns warnings for the user."""
    match _checked_suffix(name, (".json", ".csv", *PICTURE.suffixes)):
        case ".json":
            guard.allow(name, SWEEP_JSON).write(sweep.as_json_text())
        case ".csv":
            guard.allow(name, SWEEP_CSV).write(sweep.as_csv())
        case _:
            return write_picture([sweep], guard.allow(name, PICTURE))
    return []


def _checked_suffix(name: str, suffixes: tuple[str, ...]) -> str:
    if (suffix := Path(name).suffix.lower()) not in suffixes:
        raise InputError(f"{name}: the name must end in {', '.join(suffixes)}")
    return suffix
