"""Real MicroPython on an emulated RP2040, with the chip models on its I2C bus."""

from ninedof_tools.sim.emulator.board import EmulatedBoard

__all__ = ["EmulatedBoard"]
