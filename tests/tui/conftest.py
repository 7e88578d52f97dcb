import pytest
from textual.css.stylesheet import Stylesheet

_parse_rules = Stylesheet._parse_rules
_parsed = {}


@pytest.fixture(autouse=True)
def _styles_are_parsed_once(monkeypatch):
    """Textual keeps the styles that it has parsed, but each app starts with none."""

    def parse_rules(stylesheet, *args, **keywords):
        key = (*stylesheet._variables.items(), *args, *keywords.items())
        if key not in _parsed:
            _parsed[key] = _parse_rules(stylesheet, *args, **keywords)
        return _parsed[key]

    monkeypatch.setattr(Stylesheet, "_parse_rules", parse_rules)
