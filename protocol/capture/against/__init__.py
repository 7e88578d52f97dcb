"""Compares a capture with the file that `--vcd` wrote: what was seen with what was commanded.

In a good capture, each edge has a commanded edge as its partner. The *offset* between the two
clocks may jitter a little and drift slowly, but it never jumps.

    times        long lists of times, in a scratch file so that memory stays flat
    recordings   reads the edges of both files into such lists
    tolerance    how far the offset may jitter and drift
    locate       guesses where in the run the capture begins, from a few of its edges
    follow       checks a guess, edge by edge, up to the first difference
    describe     says what a difference is: a gap, a wrong duty, an extra pulse
    compare      guesses and checks until the capture agrees, and resumes after each difference

Only `follow` can pass a capture, so a bad guess never gives a false pass. Nothing here knows a
chip: a burst is compared by its pulses.
"""
