"""The real adapter. USB belongs to a process of its own, the streamer.

In the app's process:

    connect           chooses an adapter or the simulator, and opens it
    backend           the adapter as the bench sees it; opens it again after a failure
    launcher          starts and ends the streamer
    observed_faults   turns anomalies into faults
    udev              the rules and commands that give a user access

In both processes:

    adapters          the kinds of adapter, and their URLs
    messages          what the two processes send each other
    chunk_source      the streamer's sequencer, and the digest of its chunks
    anomalies         wrong read-backs and underruns
    drift             compares the adapter's progress with the host's clock
    lead              how much waveform to keep queued

In `streamer/`:

    discovery         lists the adapters
    port_users        finds the other programs that use a port
    port              opens one port, and makes its transfers
    calibration       measures the clock, and how long each command takes
    slope             the time of one step, from a run of late and missing reports
    loop              keeps the port's queue filled
    pacer             estimates how much is queued, and finds gaps
    pace_watch        tells a slow or fast adapter from gaps
    readback          checks the pins against what was driven
    priority          real-time priority, where it is allowed
"""
