"""Text and border titles that cost nothing while they stay the same."""

from textual.content import Content
from textual.widget import Widget
from textual.widgets import Static


class Text(Static):
    _inputs: tuple[object, ...] | None = None

    def needs_drawing(self, *inputs: object) -> bool:
        """Whether the inputs of a drawing have changed since the last call."""
        has_changed, self._inputs = inputs != self._inputs, inputs
        return has_changed

    def show(self, content: Content, layout: bool = False) -> None:
        if not (isinstance(self.content, Content) and content.is_same(self.content)):
            self.update(content, layout=layout)


def show_titles(widget: Widget, title: Content, subtitle: Content) -> None:
    """Sets the texts in a border, if they differ. Textual redraws the widget at each assignment."""
    if (widget.border_title, widget.border_subtitle) != (title.markup, subtitle.markup):
        widget.border_title, widget.border_subtitle = title, subtitle
