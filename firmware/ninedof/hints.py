"""Types for the checker only. Import them under `if False:`, which compiles to nothing."""

from typing import Any, Protocol

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]


class Board(Protocol):
    """What the device code is handed, and all that it knows of the board."""

    name: str
    i2c: Any
    clock: Any  # ticks_ms, ticks_us, ticks_diff and sleep_ms, as in MicroPython's time
    serial_in: Any
    readable: Any  # a select.poll on serial_in
    saves_quickly: bool  # whether a save usually ends before the chips' FIFOs fill
    saves_safely: bool  # whether a power cut during a save spares the other files

    def write_some(self, data: bytes | memoryview) -> int:
        """Write what the serial port takes without waiting, and return its length."""

    def timer(self) -> Any:
        """A `machine.Timer` whose callbacks are scheduled, and so may allocate."""

    def clear_bus(self) -> bool: ...

    def read_file(self, name: str) -> bytes: ...

    def write_file(self, name: str, data: bytes) -> None: ...

    def rename_file(self, old: str, new: str) -> None: ...

    def feed_watchdog(self, wanted: bool) -> None: ...

    def release_watchdog(self) -> None: ...
