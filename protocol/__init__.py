"""Chips, boards, waveforms, timing checks and design rules. No I/O and no clock.

Internal: ledbench's public interface is its command line and its file formats.
"""
