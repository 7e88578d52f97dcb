"""Turns the channels' programs into the bytes that an MPSSE engine executes.

Theory of operation
-------------------

MPSSE has no PWM unit, no timer and no loop. It can set a bank of pins, read one, and idle for a
number of clocks. So a waveform is an endless stream of "set" and "idle", and its time is the sum of
what those commands take. The host never times an edge: it only keeps the stream queued.

The stream is made a *chunk* at a time. A chunk is one USB transfer, of about 5 ms:

              0                                                                       end
              |_   _   _   _   _   _   _   _   _   _   _   _   _   _   _   _   _   _  |
    carrier   | |_| |_| |_| |_| |_| |_| |_| |_| |_| |_| |_| |_| |_| |_| |_| |_| |_| |_|
              |_________________                                                      |
    slow PWM  |                 |_____________________________________________________|
              |                                         ___________                   |
    a flash   |________________________________________|           |__________________|
              |                                                                       |
    bytes     | woven |  block  |woven|     block     |woven|block|woven|    block    |
                ^ ^               ^                     ^
                read-backs, in place of part of an idle

- Each pin has a *voice*: the *trains* of PWM and one-off *shots* that it has still to make.
- The voices are *woven* edge by edge. The fastest PWM is the *carrier*, and where two edges
  collide the slower one gives way, by less than a microsecond.
- Where only the carrier moves, its periods come from a ready-made *block*.
- A chunk ends where the PWM pins are low, so that a stall of the stream is a dip and not a flash.
  It also ends just before a burst, so that the burst is in the first USB packet of the next.
- A chip that *wraps* steps one level for each pulse. Programs name a level, and `plan` keeps the
  count, because a step that was replaced or dropped never gets that far.
- A chunk is a pure function of the voices. Steady PWM soon repeats, and comes from a cache. A fade
  never repeats, so there one short *bar* is woven, and sent several times.

From a program to bytes:

    sequencer   takes orders and gives chunks; with `orders`, this package's interface
    schedule    when each step of a script is due, on the waveform's own time
    lanes       one channel's steps, with the *holds* (delays) that its chip needs between them
    plan        a step at a time becomes trains and shots, at the end of a period
    bursts      the widths of a burst's pulses
    packets     where a USB packet may end, in the burst of a chip that wraps
    ends        where the chunk ends
    compiler    voices become a chunk, woven whole or from bars
    weave       whose edge comes next
    cycle       after what time steady PWM repeats, for a simulation that skips time
    voices      trains and shots, and the time of each of their edges
    emitter     edges, idles and read-backs as bytes
    commands    the opcodes, and what they cost in time

Times in this package are in nanoseconds, except in programs, orders and milestones.
"""
