"""A Static that costs nothing while its text stays the same."""

from textual.content import Content
from textual.widgets import Static


class Text(Static):
    _shown: Content | None = None
    _inputs: tuple[object, ...] | None = None

    def needs_drawing(self, *inputs: object) -> bool:
        """Whether the inputs of a drawing have changed since the last call."""
        has_changed, self._inputs = inputs != self._inputs, inputs
        return has_changed

    def show(self, content: Content, layout: bool = False) -> None:
        if self._shown is None or not content.is_same(self._shown):
            self._shown = content
            self.update(content, layout=layout)
