"""A Pico that runs real MicroPython, one counted instruction at a time."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Self

from ninedof_tools.errors import NinedofError
from ninedof_tools.sim.emulator import probes
from ninedof_tools.sim.emulator.flash_memory import FlashMemory
from ninedof_tools.sim.emulator.image import find_image
from ninedof_tools.sim.emulator.mends import Microcontroller

if TYPE_CHECKING:
    from ninedof_tools.sim.rig import SensorRig

_STEP_S = 0.002
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_INTERRUPT_TRIES = 20


class ExecutionError(NinedofError):
    """Code raised an exception on the board. The message is its traceback."""


class EmulatedBoard:
    """An RP2040 at 125 MHz with `rig`'s chips on I2C0 and `files` in its file system.

    It stands still except in `run`, `read_until` and `execute`. `image` is a MicroPython .uf2
    for the Pico or the Pico W. `I2C.scan()` finds nothing, since MicroPython bit-bangs it.
    With `accelerated=False`, rp2040py executes every instruction itself.
    """

    def __init__(
        self,
        rig: "SensorRig | None" = None,
        files: Mapping[str, bytes] | None = None,
        image: Path | str | None = None,
        *,
        accelerated: bool = True,
    ) -> None:
        self.rig = rig
        self.host_connected = True  # whether a program on the host has the port open
        self.host_reads = True
        self._chip = Microcontroller(rig.bus if rig else None, accelerated)
        self._image = find_image(image)
        self._flash = FlashMemory(self._chip.flash, self._image)
        self._flash.format(files or {})
        self._usb = self._chip.usb
        self._raw_repl_since: int | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """There is nothing to release: the board has no thread and no open file."""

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
        """How often the board has restarted, by power cycle, watchdog or `machine.reset()`."""
        return self._chip.resets

    def files(self) -> dict[str, bytes]:
        """What the file system holds, by path from the root."""
        return self._flash.files()

    def run(self, seconds: float) -> None:
        """Advance board time."""
        self._usb.is_open, self._usb.reads = self.host_connected, self.host_reads
        self._chip.run(seconds)

    def read(self) -> bytes:
        """What the board has sent since the last call."""
        return self._take(len(self._usb.from_board))

    def write(self, data: bytes) -> None:
        """Queue bytes for the board, which takes them as fast as it has room."""
        self._raw_repl_since = None
        self._usb.to_board += data

    def read_until(self, marker: bytes, timeout_s: float = 10.0) -> bytes:
        """Run until the board sends `marker`, and read up to its end. Time is the board's."""
        end_s = self.time_s + timeout_s
        while (position := self._usb.from_board.find(marker)) < 0:
            if self.time_s >= end_s:
                tail = bytes(self._usb.from_board[-400:])
                raise TimeoutError(f"no {marker!r} in {timeout_s} s of board time, after {tail!r}")
            self.run(_STEP_S)
        return self._take(position + len(marker))

    def execute(self, source: str, timeout_s: float = 30.0) -> str:
        """Stop any program, run `source` at the raw REPL and give what it prints.

        There is no soft reset, so names and imported modules last from call to call.
        """
        if self._raw_repl_since != self.resets:
            self._enter_raw_repl()
        self.write(source.encode() + b"\n\x04")
        reply = self.read_until(b"\x04>", timeout_s).decode(errors="replace")
        self._raw_repl_since = self.resets
        output, traceback, _ = reply.removeprefix("OK").replace("\r\n", "\n").rsplit("\x04", 2)
        if traceback:
            raise ExecutionError(output + traceback)
        return output

    def power_cycle(self) -> None:
        """Cut the power and restore it. The files survive."""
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

    def _take(self, count: int) -> bytes:
        data = bytes(self._usb.from_board[:count])
        del self._usb.from_board[:count]
        return data

    def _enter_raw_repl(self) -> None:
        # A board that is still booting loses a Ctrl-C, so it may take several.
        for _ in range(_INTERRUPT_TRIES):
            self.write(b"\r\x03")
            self.run(0.02)
            self.read()
            self.write(b"\r\x01")
            try:
                self.read_until(_RAW_PROMPT, 0.1)
            except TimeoutError:
                continue
            self.run(0.01)
            self.read()
            return
        raise TimeoutError("the emulated board does not answer Ctrl-C")
