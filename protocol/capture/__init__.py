"""Reads what logic analysers, oscilloscopes and simulators save, and measures it.

`verify` takes a capture through these steps:

    formats                   detects the file's format
    vcd, sigrok, csv          read blocks of values; they share `base` and `preamble`
    survey, swing, grid       find each signal's activity, its two levels, and the sample rate
    matching                  decides which signal is on which pin
    edges                     turns volts or bits into edges, and checks the voltages
    periods                   checks each period of PWM
    stretches, pulses         measure the PWM settings and the single pulses
    pin_checks                runs the last three steps for one pin, and collects the findings
    against                   compares the edges with those that ledbench commanded

Every step works on one block at a time, so memory use does not grow with the file. What must be
known before the checks start, such as which signal changes, takes an extra pass over the file.

Times are in seconds. This package imports numpy, so only the `verify` command imports it.
"""
