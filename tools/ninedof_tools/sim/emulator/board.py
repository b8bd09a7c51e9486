"""A Pico that runs real MicroPython, one counted instruction at a time."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ninedof_tools.install.build import Wiring
from ninedof_tools.sim.board import SimulatedBoard
from ninedof_tools.sim.emulator import probes
from ninedof_tools.sim.emulator.flash_memory import FlashMemory
from ninedof_tools.sim.emulator.image import find_image
from ninedof_tools.sim.emulator.mends import Microcontroller

if TYPE_CHECKING:
    from ninedof_tools.sim.rig import SensorRig

_PICO_WIRING = Wiring(0, 4, 5)


class EmulatedBoard(SimulatedBoard):
    """An RP2040 at 125 MHz with `rig`'s chips on `wiring` and `files` in its file system.

    `image` is a MicroPython .uf2 for the Pico or the Pico W. `I2C.scan()` finds nothing, since
    MicroPython bit-bangs it. With `accelerated=False`, rp2040py executes every instruction.
    """

    def __init__(
        self,
        rig: "SensorRig | None" = None,
        files: Mapping[str, bytes] | None = None,
        image: Path | str | None = None,
        *,
        accelerated: bool = True,
        wiring: Wiring = _PICO_WIRING,
    ) -> None:
        super().__init__()
        self.rig = rig
        self._chip = Microcontroller(rig.bus if rig else None, wiring, accelerated)
        self._image = find_image(image)
        self._flash = FlashMemory(self._chip.flash, self._image)
        self._flash.format(files or {})
        self._usb = self._chip.usb

    @property
    def name(self) -> str:
        """The board that the image is for: `pico` or `pico_w`."""
        return self._flash.board_name

    @property
    def time_s(self) -> float:
        return self._chip.time_s

    @property
    def busy_s(self) -> float:
        """The part of `time_s` in which the processor was awake."""
        return self._chip.busy_s

    @property
    def resets(self) -> int:
        return self._chip.resets

    @property
    def unsent_bytes(self) -> int:
        return len(self._usb.to_board)

    def files(self) -> dict[str, bytes]:
        return self._flash.files()

    def run(self, seconds: float) -> None:
        self._usb.is_open, self._usb.reads = self.host_connected, self.host_reads
        self._usb.sleeps = self.host_sleeps
        self._chip.run(seconds)

    def power_cycle(self) -> None:
        self._chip.power_cycle()

    def watch_marks(self, on_mark: Callable[[int], None]) -> None:
        """Call `on_mark` with each number that the board writes to `probes.MARK_ADDRESS`."""
        probes.MarkPort(self._chip, on_mark)

    def watch_collections(self, on_change: Callable[[bool], None]) -> None:
        """Call `on_change` with True as a garbage collection begins, and with False as it ends."""
        # The image has no symbols, but the object `gc.collect` points at a function that does
        # little but call the collector.
        twin = EmulatedBoard(image=self._image)
        wrapper = int(twin.execute("import gc,machine\nprint(machine.mem32[id(gc.collect)+4])"))
        probes.CallWatch(self._chip, probes.first_callee(self._chip, wrapper), on_change)

    def _received(self) -> bytearray:
        return self._usb.from_board

    def _send(self, data: bytes) -> None:
        self._usb.to_board += data
