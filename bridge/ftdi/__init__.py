"""The real adapter. USB belongs to a process of its own, the streamer.

in the app's process   choice, backend, observed, process, replay, udev
in both                adapters, feed, messages, sightings
in the streamer        streamer
  finding a port       discovery, holders, port, calibration
  keeping it fed       stream, pacer, lead, priority, readback
"""
