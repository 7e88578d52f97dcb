"""The process that owns USB. It finds a port, calibrates it and keeps it fed."""
