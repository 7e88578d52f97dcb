"""The process that runs a bench: opening, serving other processes, and closing. Internal."""
