"""Drives LED backlight chips from an FTDI adapter, or from a simulator."""
