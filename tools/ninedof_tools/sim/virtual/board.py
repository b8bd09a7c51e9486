"""The virtual board, as the host sees it."""

import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ninedof.settings.files import NAMES, encode
from ninedof_tools.errors import NinedofError
from ninedof_tools.install import sources
from ninedof_tools.install.build import BoardDescription, describe_board
from ninedof_tools.sim.board import SimulatedBoard
from ninedof_tools.sim.rig import SensorRig
from ninedof_tools.sim.virtual.clock import Clock
from ninedof_tools.sim.virtual.disk import Disk
from ninedof_tools.sim.virtual.interpreter import Interpreter
from ninedof_tools.sim.virtual.machine import Machine
from ninedof_tools.sim.virtual.ports import PORTS
from ninedof_tools.sim.virtual.processor import Processor
from ninedof_tools.sim.virtual.runtime import Runtime

_BOOT_S = 0.05


def stored_files(
    settings: Mapping[str, Any] | None = None, calibration: Any = None
) -> dict[str, bytes]:
    """The files of a board that has saved these settings and this `Calibration`, or its dict."""
    document = {"settings": dict(settings or {})}
    if calibration is not None:
        is_plain = isinstance(calibration, dict)
        document["calibration"] = calibration if is_plain else calibration.to_dict()
    return {NAMES[0]: encode(0, document)}


class _Boot:
    """All that a hard reset makes anew.

    The program's thread refers to this and never to the board, so that a board can be collected.
    """

    def __init__(self, board: "VirtualBoard", time_s: float, cause: str) -> None:
        self._description: BoardDescription = board._description
        self._disk = board.disk
        port = PORTS[self._description.port]
        self.processor = Processor(time_s, self._run, board.rig.advance)
        self.usb = port.serial(self.processor, board._from_board)
        self.clock = Clock(self.processor, board._ticks_wrap_s, board.resets)
        self._machine = Machine(
            self.processor, port, self._description.machine, board.rig.bus, self.usb, cause
        )
        self._disk.mount(self.processor)
        self.interpreter = Interpreter(self.usb, board._main, self._new_runtime)
        self.release = weakref.finalize(board, self.processor.abandon)
        self.release.atexit = False

    def _run(self) -> None:
        self.processor.block(self.processor.booted_s + _BOOT_S - self.processor.time_s)
        self.interpreter.run()

    def _new_runtime(self) -> Runtime:
        self._machine.soft_reset()
        return Runtime(self._description, self._machine, self.clock, self.usb, self._disk)


class VirtualBoard(SimulatedBoard):
    """The board `name`, with `rig`'s chips on its bus and `files` in its file system.

    It runs `main`, a path or source text, unless `files` hold a main.py; with None it boots to
    the REPL. `settings` and `calibration` are stored beforehand. The tick counters first wrap
    `ticks_wrap_s` after each boot. Computing takes no time, and floats are doubles.
    """

    def __init__(
        self,
        rig: SensorRig | None = None,
        files: Mapping[str, bytes] | None = None,
        *,
        name: str = "pico",
        main: Path | str | None = sources.MAIN,
        settings: Mapping[str, Any] | None = None,
        calibration: Any = None,
        ticks_wrap_s: float = 0.0,
    ) -> None:
        super().__init__()
        self._description = describe_board(name)
        if self._description.port not in PORTS:
            raise NinedofError(f"the virtual board has no {self._description.port} port")
        self.name = name
        self.rig = SensorRig() if rig is None else rig
        self.sleep_jitter_s = 0.0  # each sleep lasts up to this much longer
        self.raises_crashes = True  # whether `run` raises the exception that ends main.py
        stored = stored_files(settings, calibration) if settings or calibration else {}
        self.disk: Disk = PORTS[self._description.port].disk({**stored, **(files or {})})
        self._main = None
        if isinstance(main, Path):
            self._main = (main.read_bytes(), str(main))
        elif main is not None:
            self._main = (main.encode(), "main.py")
        self._ticks_wrap_s = ticks_wrap_s
        self._from_board = bytearray()
        self._resets = 0
        self._boot = _Boot(self, self.rig.fxos.time_s, "power")

    @property
    def time_s(self) -> float:
        return self._boot.processor.time_s

    @property
    def resets(self) -> int:
        return self._resets

    @property
    def unsent_bytes(self) -> int:
        return self._boot.usb.unsent_bytes

    @property
    def at_repl(self) -> bool:
        """Whether main.py has ended."""
        return self._boot.interpreter.at_repl

    @property
    def variables(self) -> dict[str, Any]:
        """The globals of main.py and the REPL."""
        return self._boot.interpreter.runtime.variables

    def files(self) -> dict[str, bytes]:
        return {name: content.seen for name, content in self.disk.contents.items()}

    def import_module(self, name: str) -> Any:
        """One of the board's modules, to call from the host. Its calls take board time."""
        return self._boot.interpreter.runtime.importer.load(name)

    def run(self, seconds: float) -> None:
        end_s = self.time_s + seconds
        while True:
            boot = self._boot
            if boot.processor.halted_by == "closed":
                raise RuntimeError("the virtual board is closed")
            boot.usb.set_host(self.host_connected, self.host_reads, self.host_sleeps)
            boot.clock.jitter_s = self.sleep_jitter_s
            boot.processor.run(end_s)
            crash, boot.interpreter.crash = boot.interpreter.crash, None
            if boot.processor.halted_by:
                self._restart(boot.processor.halted_by)
            if crash and self.raises_crashes:
                raise crash
            if self._boot is boot:
                return

    def stall(self, seconds: float) -> None:
        """Advance board time while the program stands still, wherever it is."""
        self._boot.processor.stalled_until_s = self.time_s + seconds
        self.run(seconds)

    def reset(self) -> None:
        """Reset the microcontroller alone. The chips keep running."""
        self._restart("pin")

    def power_cycle(self) -> None:
        self._restart("power")

    def close(self) -> None:
        self._boot.processor.halt("closed")
        self._boot.release.detach()

    def _restart(self, cause: str) -> None:
        self.close()
        if cause == "power":
            self.rig.power_cycle()
        self._resets += 1
        self._boot = _Boot(self, self.time_s, cause)

    def _received(self) -> bytearray:
        return self._from_board

    def _send(self, data: bytes) -> None:
        self._boot.usb.send_to_board(data)
