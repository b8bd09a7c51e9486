"""Raspberry Pi Pico W: SDA on GP4, SCL on GP5."""

from ninedof_ports.rp2 import Rp2Board

PORT = "rp2"
ARCHITECTURE = "armv6m"
MACHINE = "Raspberry Pi Pico W with RP2040"


def create_board() -> Rp2Board:
    return Rp2Board("pico_w", bus=0, sda=4, scl=5)
