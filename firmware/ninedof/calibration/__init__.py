"""Sensor calibration and its fits: no hardware, clock or I/O."""
