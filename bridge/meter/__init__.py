"""Meters: the current that really flows in the LEDs, and the faults that it shows.

    scpi            the connection to one instrument. It blocks; `reader` and `doctor` use it
    reader          a thread for each instrument, which sets it up and then keeps taking samples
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

The bench only collects the samples that a reader has already taken, so no meter can delay a pin, a
key or an exit. To wait for a reading, use `bridge.playback.meter_wait`.
"""
