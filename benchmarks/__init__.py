"""Measures ledbench on the virtual adapter. Run it with `make benchmark`."""
