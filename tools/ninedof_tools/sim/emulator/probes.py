"""A debugger's view of the emulated processor, which costs the board next to no time."""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ninedof_tools.sim.emulator.mends import Microcontroller

MARK_ADDRESS = 0x40070000  # unused on silicon
_BREAKPOINT = 0xBE00


class MarkPort:
    """Hands `on_mark` each number that the board writes to `machine.mem32[MARK_ADDRESS]`."""

    def __init__(self, chip: "Microcontroller", on_mark: Callable[[int], None]) -> None:
        self._on_mark = on_mark
        chip.rp2040.peripherals[MARK_ADDRESS >> 12] = self

    def write_uint32(self, offset: int, value: int) -> None:
        self._on_mark(value)

    def write_uint32_atomic(self, offset: int, value: int, atomic_type: int) -> None:
        self.write_uint32(offset, value)

    def read_uint32(self, offset: int) -> int:
        return 0

    def reset(self) -> None:
        """It holds nothing."""


class CallWatch:
    """Calls `on_change` with True as a C function in flash begins, and with False as it ends."""

    def __init__(
        self, chip: "Microcontroller", address: int, on_change: Callable[[bool], None]
    ) -> None:
        self._rp2040 = chip.rp2040
        self._entry = address
        self._on_change = on_change
        self._rp2040.on_break = self._on_break
        self._break_at(address)

    def _break_at(self, address: int) -> None:
        self._address = address
        self._instruction = self._rp2040.read_uint16(address)
        self._rp2040.write_uint16(address, _BREAKPOINT)

    def _on_break(self, code: int) -> None:
        core = self._rp2040.core
        self._rp2040.write_uint16(self._address, self._instruction)
        core.pc = self._address
        begins = self._address == self._entry
        self._break_at(core.lr & ~1 if begins else self._entry)
        self._on_change(begins)


def first_callee(chip: "Microcontroller", address: int) -> int:
    """The address of the first function that the one at `address` calls."""
    read = chip.rp2040.read_uint16
    address &= ~1
    while not (read(address) >> 11 == 0b11110 and read(address + 2) >> 11 == 0b11111):  # a near BL
        address += 2
    offset = (read(address) & 0x7FF) << 12 | (read(address + 2) & 0x7FF) << 1
    return address + 4 + (offset ^ 1 << 22) - (1 << 22)
