"""What the commands share: options, opening a bench, and output. Internal."""
