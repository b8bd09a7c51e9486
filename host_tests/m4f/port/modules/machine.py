"""As much of the pyboard's `machine` as the firmware uses, passed on to the host's models."""

from host import call


class I2C:
    def __init__(self, bus, freq, timeout):
        call("open_i2c", bus, b"")

    def readfrom_mem_into(self, address, register, buffer):
        call("read_i2c", address << 8 | register, buffer)

    def writeto_mem(self, address, register, buffer):
        call("write_i2c", address << 8 | register, buffer)


class Pin:
    """Always high: no chip holds the bus here."""

    OPEN_DRAIN = PULL_UP = 0

    def __init__(self, *arguments, **options):
        pass

    def value(self):
        return 1


class WDT:
    """Never bites."""

    def __init__(self, timeout):
        pass

    def feed(self):
        pass


mem32 = {}  # takes the feeding of the watchdog during an installation
Timer = None
