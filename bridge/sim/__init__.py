"""The simulator: it executes an adapter's bytes into edges, and feeds them to chip models."""
