"""Pyboard v1.1 (STM32F405): SDA on X10, SCL on X9."""

from ninedof_ports.stm32 import Stm32Board

if False:
    from machine import I2C

PORT = "stm32"
ARCHITECTURE = "armv7emsp"
MACHINE = "PYBv1.1 with STM32F405RG"


def create_board(i2c: "I2C | None" = None) -> Stm32Board:
    return Stm32Board("pyboard", bus=1, sda="X10", scl="X9", i2c=i2c)
