"""Reads what logic analysers, oscilloscopes and simulators save, and measures it.

    file -> formats -> vcd | sigrok | table -> blocks of values
                                                    |  levels: volts or bits become edges
                                                    v
                    survey, grid, matching <------ edges ------> pwm, stretches, pulses

Everything works on one block at a time, so memory does not grow with the file. What must be known
before the first edge is judged, such as which signal moves, takes a pass of its own.

Times are in seconds. This package imports numpy, so only `verify` imports it.
"""
