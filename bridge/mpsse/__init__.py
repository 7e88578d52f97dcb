"""Turns programs into the bytes that an MPSSE engine executes.

MPSSE has no PWM unit and no loop. A waveform is a stream of set-pins commands, with clock-only
commands between them as delays, cut into chunks of a few milliseconds:

    sequencer   which steps of which programs begin in the next chunk
    compiler    one chunk, as a pure and cached function of the pins' state
    sources     when each pin next wants an edge
    emitter     edges, delays and read-backs as bytes
    commands    the opcodes, and what they cost in time

Times in this package are in nanoseconds, except those in a program.
"""
