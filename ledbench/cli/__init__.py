"""What the commands share: options, reports and output. Internal."""
