"""Chips, boards, waveforms, timing checks and design rules. No I/O and no clock. Internal."""
