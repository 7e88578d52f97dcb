"""The design rules that several chips share, and the record of a design check."""
