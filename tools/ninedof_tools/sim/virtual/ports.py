"""How MicroPython's ports differ, as far as the firmware can tell."""

from dataclasses import dataclass

from ninedof_tools.sim.virtual.disk import Disk, LittleFs
from ninedof_tools.sim.virtual.fat import Fat
from ninedof_tools.sim.virtual.usb import Rp2Serial, Stm32Serial, UsbSerial


@dataclass(frozen=True)
class Port:
    platform: str
    root: str
    disk: type[Disk]
    serial: type[UsbSerial]
    frequency_hz: int
    heap_bytes: int
    longest_watchdog_ms: int
    # Where the chips are wired, and how the I2C controller behaves.
    bus: int
    sda: int | str
    scl: int | str
    fastest_i2c_hz: int
    no_answer: str  # the error for an address that nobody acknowledges


RP2 = Port(
    platform="rp2",
    root="/",
    disk=LittleFs,
    serial=Rp2Serial,
    frequency_hz=125_000_000,
    heap_bytes=210_000,
    longest_watchdog_ms=8388,
    bus=0,
    sda=4,
    scl=5,
    fastest_i2c_hz=1_000_000,
    no_answer="EIO",
)
STM32 = Port(
    platform="pyboard",
    root="/flash",
    disk=Fat,
    serial=Stm32Serial,
    frequency_hz=168_000_000,
    heap_bytes=102_400,
    longest_watchdog_ms=32767,
    bus=1,
    sda="X10",
    scl="X9",
    fastest_i2c_hz=336_000,
    no_answer="ENODEV",
)
PORTS = {"rp2": RP2, "stm32": STM32}
