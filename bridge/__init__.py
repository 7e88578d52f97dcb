"""The bench, its actions and scripts, and what drives its pins: FTDI or simulator. Internal."""
