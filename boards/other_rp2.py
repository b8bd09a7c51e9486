"""Any other RP2040 or RP2350 board. `ninedof flash --sda --scl` puts in its pins."""

from ninedof_ports.rp2 import Rp2Board

if False:
    from machine import I2C

PORT = "rp2"
ARCHITECTURE = "armv6m"
MACHINE = "Any other board with RP2040"


def create_board(i2c: "I2C | None" = None) -> Rp2Board:
    return Rp2Board("other_rp2", bus=0, sda=4, scl=5, i2c=i2c)
