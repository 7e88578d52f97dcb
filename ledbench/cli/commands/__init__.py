"""One module for each command, each with a `main(args)` that returns the exit status. Internal."""
