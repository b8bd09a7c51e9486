"""Benchmarks: accuracy, speed and memory, and the soak."""
