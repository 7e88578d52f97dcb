"""The parts of `ledbench sweep`: where to measure, what was found, and how that is shown."""
