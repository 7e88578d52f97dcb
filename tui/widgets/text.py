"""A Static that costs nothing while its text stays the same."""

from textual.content import Content
from textual.widgets import Static


class Text(Static):
    _shown: Content | None = None

    def show(self, content: Content, layout: bool = False) -> None:
        if self._shown is None or not content.is_same(self._shown):
            self._shown = content
            self.update(content, layout=layout)
