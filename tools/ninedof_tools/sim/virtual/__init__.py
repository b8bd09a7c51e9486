"""The real firmware under CPython, on a stand-in for MicroPython with simulated time."""

from ninedof_tools.sim.virtual.board import VirtualBoard, stored_files

__all__ = ["VirtualBoard", "stored_files"]
