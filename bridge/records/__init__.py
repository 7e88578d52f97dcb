"""What happened on the bench: the journal, the verdict, the log and the VCD file."""
