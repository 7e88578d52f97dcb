"""Meters: what really flows in the LEDs, and the faults that this shows."""
