"""Finds which key the user meant, despite Caps Lock or a slow link."""

import re

from textual import events

# An escape sequence that is split on its way arrives as keys: F2 as escape O Q, up as escape [ A.
_STRAY = re.compile(r"(\[[-\d;:<?]*[A-Z]?|O[A-Z])$")
_KITTY_X = re.compile(r"\[120(;[\d;]*)?u$")
_LONGEST_SEQUENCE = 32


def is_all_off(event: events.Event) -> bool:
    """Any x is all-off, with any modifier. That is safe, because no escape sequence has an x."""
    return isinstance(event, events.Key) and event.key.rpartition("+")[2] in ("x", "X")


class KeyReader:
    def __init__(self) -> None:
        self._recent = ""

    def meaning(self, event: events.Key) -> str:
        """The key's name with letters in lower case, or "" if it is a piece of another key."""
        self._recent = self._recent[-_LONGEST_SEQUENCE:] + (event.character or " ")
        if is_all_off(event) or _KITTY_X.search(self._recent):
            return "x"
        if _STRAY.search(self._recent):
            return ""
        return re.sub(r"^shift\+(?=\w$)", "", event.key.lower())
