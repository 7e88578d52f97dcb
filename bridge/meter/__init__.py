"""Meters: what really flows in the LEDs, and the faults that this shows.

    scpi      one conversation with an instrument. It blocks, so only `reader` and `doctor` call it
    reader    a thread for each instrument, which sets it up and then takes samples without end
    reading   samples -> a reading and its doubt -> a verdict against the chip's band
    unread    for one channel: the lit time that no reading speaks for
    gauge     for one channel: which samples count, and when a verdict becomes a fault
    meters    the bench's gauges, with each channel's history and its lines in the log

The bench only ever collects what a reader has left, so no meter can delay a pin, a key or an exit.
Whoever wants to wait for a reading uses `bridge.meter.waiting`.
"""
