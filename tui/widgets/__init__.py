"""The parts of the screen. Each is told what to show, and redraws only if that has changed."""
