"""A line of text to type in."""

from textual.widgets import Input

_LONGEST = 60


class TextField(Input):
    """It opens with its text selected, so that typing replaces it."""

    def __init__(self, text: str = "", placeholder: str = "") -> None:
        super().__init__(text, placeholder, max_length=_LONGEST)
        self.cursor_blink = False  # blinking would keep a slow link busy
        self.is_edited = False

    def replace(self, text: str, start: int, end: int) -> None:
        self.is_edited = True
        super().replace(text, start, end)
