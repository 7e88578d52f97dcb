"""Key names, as in `press space right*5 shift+tab`."""

import re

from protocol.errors import InputError, at, choose, quote
from protocol.units import parse_whole

MAX_PRESSES = 100_000
_NAMES = (
    *("space", "enter", "tab", "escape", "backspace", "delete"),
    *("left", "right", "up", "down", "home", "end", "pageup", "pagedown", "f1"),
)
_ALIASES = {
    "esc": "escape",
    "return": "enter",
    "pgup": "pageup",
    "pgdn": "pagedown",
    "page_up": "pageup",
    "page_down": "pagedown",
    "question_mark": "?",
    "plus": "+",
    "minus": "-",
}


def parse_keys(text: str) -> tuple[tuple[str, int], ...]:
    words = re.sub(r"(?<=\S)\s*\*\s*(?=\d)", "*", text).split()
    if not words:
        raise InputError("expected keys, such as space right*5 tab")
    return tuple(_parse_word(word) for word in words)


def _parse_word(word: str) -> tuple[str, int]:
    name, _, times = word.rpartition("*")
    if not name:
        return _parse_key(word), 1
    with at(quote(word)):
        return _parse_key(name), parse_whole(times, 1, MAX_PRESSES)


def _parse_key(word: str) -> str:
    *modifiers, key = re.split(r"\+(?=.)", word.lower())
    key = _ALIASES.get(key, key)
    if len(key) != 1 or not key.isprintable():
        key = choose("key", key, _NAMES)
    return "+".join([*sorted(choose("modifier", m, ("ctrl", "shift")) for m in modifiers), key])
