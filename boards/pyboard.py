"""Pyboard v1.1 (STM32F405): SDA on X10, SCL on X9."""

from ninedof_ports.stm32 import Stm32Board

PORT = "stm32"
ARCHITECTURE = "armv7emsp"
MACHINE = "PYBv1.1 with STM32F405RG"


def create_board() -> Stm32Board:
    return Stm32Board("pyboard", bus=1, sda="X10", scl="X9")
