"""Orientation from an accelerometer, a magnetometer and a gyro, on MicroPython or CPython."""

VERSION = "0.2.0"
