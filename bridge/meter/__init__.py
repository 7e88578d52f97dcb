"""Meters: the current that really flows in the LEDs, and the faults that it shows.

    access          one user for each meter, and the permission to open it
    transport       lines to and from one instrument, through PyVISA
    answers         what a line from a meter means
    scpi            the one SCPI client, which keeps commands and answers in step
    sample          one answer, with its times and its window
    instrument      one multimeter: its setup, window and samples. Runs and `doctor` use it
    gaps            the times without a sample, and how long ledbench tries again
    reader_thread   a thread for each instrument, which sets it up and then keeps taking samples
    pin_log         what the pins of one channel have asked of its chip
    pin_clock       where a sample lies in the time of the pins
    bounds          the minimum and maximum current that a good board can give in a sample
    averager        the mean of the samples of a steady setting
    reading         a sample or a mean, checked against its bounds
    channel_meter   what the meter of one channel offers, and the simulator's ideal meter
    real_meter      a multimeter on one channel: when a bad reading becomes a fault
    unchecked       what the readings of one channel have not checked
    history         a channel's current over the last minutes, for the chart
    meters          all the meters of a board, and the readings that go into the log

The bench only collects the samples that a reader has already taken, so no meter can delay a pin or
a key, nor an exit by more than a second. `bridge.playback.meter_wait` waits for a reading.
"""
