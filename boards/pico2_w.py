"""Raspberry Pi Pico 2 W: SDA on GP4, SCL on GP5."""

from ninedof_ports.rp2 import Rp2Board

if False:
    from machine import I2C

PORT = "rp2"
ARCHITECTURE = "armv7emsp"
MACHINE = "Raspberry Pi Pico 2 W with RP2350"


def create_board(i2c: "I2C | None" = None) -> Rp2Board:
    return Rp2Board("pico2_w", bus=0, sda=4, scl=5, i2c=i2c)
