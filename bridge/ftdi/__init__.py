"""The real adapter. USB belongs to a process of its own, the streamer.

in the app's process   choice, backend, observed, process, replay
in both                adapters, feed, messages, udev
in the streamer        streamer, discovery, port, calibration, pacer, readback
"""
