"""Measures a dimming curve, for the command, the API and the app alike."""
