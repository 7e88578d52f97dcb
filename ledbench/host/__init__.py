"""The process that holds a bench: it opens it, lets other processes in, and ends it. Internal."""
