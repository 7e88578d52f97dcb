"""The board file: its reader, and its pins, LEDs and meter keys."""
