"""Whole runs, generated from a seed and judged by an oracle that shares no code with the bench.

    boards.py, scripts.py   make a board with its meter and its health, and a script for it
    cases.py                one run of those: all that a seed decides
    ways.py                 plays a case through the command, the API or `--attach`
    timeline.py             what the script asks of each channel, worked out from the manual
    oracle.py, pin_rules.py what must be true of the reports, and of the pins

Only ways.py imports the product.
"""
