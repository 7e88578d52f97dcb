"""The bench, and the two things that can drive its pins: an FTDI adapter and the simulator.

Internal: ledbench's public interface is its command line and its file formats.
"""
