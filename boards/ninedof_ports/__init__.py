"""What each MicroPython port needs that a board file should not repeat."""
