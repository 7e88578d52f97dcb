"""The themes on offer, and the file that remembers the choice."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from textual.color import BLACK, WHITE, Color
from textual.theme import BUILTIN_THEMES, Theme

_MIN_CONTRAST = 4.6
"""WCAG 2 requires a contrast of 4.5 for text. The extra 0.1 allows for rounding."""
_MUTING = 0.45
_LONGEST_NAME = 64

DEFAULT = Theme(
    name="ledbench",
    primary="#5fc9f8",
    accent="#ffc857",
    foreground="#e2e8f2",
    background="#0d1017",
    surface="#161b26",
    panel="#1d2433",
    success="#58d68d",
    warning="#ffb347",
    error="#ff6470",
)
_LIGHT = Theme(
    name="ledbench-light",
    primary="#0a66a8",
    accent="#a35a00",
    foreground="#1b2230",
    background="#fbfbfd",
    surface="#f1f3f8",
    panel="#e5e9f1",
    success="#14753e",
    warning="#9a5400",
    error="#c21f30",
    dark=False,
)
# The ANSI themes use the terminal's colours, so their contrast cannot be guaranteed.
THEMES = {
    theme.name: theme for theme in (DEFAULT, _LIGHT, *BUILTIN_THEMES.values()) if not theme.ansi
}


def legible(name: str) -> Theme:
    """Returns the theme, with each text colour adjusted until it has enough contrast."""
    theme = THEMES[name]
    made = theme.to_color_system().generate()
    background, surface, panel, foreground = (
        Color.parse(made[role]) for role in ("background", "surface", "panel", "foreground")
    )
    limit = WHITE if theme.dark else BLACK
    while contrast(panel, background) > 1.3:  # some themes' panels are nearly as strong as text
        panel = panel.blend(background, 0.2)

    def lifted(colour: Color) -> str:
        shades = (colour.blend(limit, step / 20) for step in range(21))
        return next(
            shade.hex
            for shade in shades
            if min(contrast(shade, back) for back in (background, surface, panel)) >= _MIN_CONTRAST
        )

    return replace(
        theme,
        panel=panel.hex,
        foreground=lifted(foreground),
        secondary=lifted(foreground.blend(background, _MUTING)),
        primary=lifted(Color.parse(made["primary"])),
        accent=lifted(Color.parse(made["accent"])),
        success=lifted(Color.parse(made["success"])),
        warning=lifted(Color.parse(made["warning"])),
        error=lifted(Color.parse(made["error"])),
    )


def contrast(one: Color, other: Color) -> float:
    """WCAG 2's ratio, from 1 to 21."""
    darker, lighter = sorted(map(_luminance, (one, other)))
    return (lighter + 0.05) / (darker + 0.05)


def _luminance(colour: Color) -> float:
    red, green, blue = (
        part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4
        for part in colour.normalized
    )
    return float(0.2126 * red + 0.7152 * green + 0.0722 * blue)


def recall() -> str:
    """The name of the theme that was last chosen. Any trouble gives the default."""
    with suppress(OSError, RuntimeError):
        if (path := _path()).is_file():
            with path.open(encoding="utf-8", errors="replace") as file:
                if (name := file.read(_LONGEST_NAME).strip()) in THEMES:
                    return name
    return DEFAULT.name


def remember(name: str) -> bool:
    """Saves the choice, and returns whether that worked.

    Under sudo nothing is saved, so that root leaves no file in another user's home.
    """
    with suppress(OSError, RuntimeError):
        path = _path()
        nearest = next(place for place in (path, *path.parents) if place.exists())
        if nearest.stat().st_uid == os.geteuid() and (nearest.is_dir() or nearest.is_file()):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{name}\n", encoding="utf-8")
            return True
    return False


def _path() -> Path:
    folder = Path(os.environ.get("XDG_CONFIG_HOME", ""))
    return (folder if folder.is_absolute() else Path.home() / ".config") / "ledbench" / "theme"
