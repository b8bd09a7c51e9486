"""Boards without hardware: motion, chip models, the virtual board, the emulated RP2040."""
