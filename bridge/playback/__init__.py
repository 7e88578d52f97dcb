"""Plays changes on the pins, in order and on time."""
