"""Runs code on a board at MicroPython's raw REPL, through mpremote."""

import ast
import contextlib
import struct
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from ninedof_tools.connection.ports import PortError, open_port
from ninedof_tools.connection.stream import printable
from ninedof_tools.errors import NinedofError
from ninedof_tools.install.build import MPY_VERSION, BoardDescription, board_names, describe_board

INSTALL_ADVICE = (
    "install MicroPython 1.23 or later from https://micropython.org/download/ "
    "(on a Pico: hold BOOTSEL while you plug it in, and copy the .uf2 to its drive)"
)
# An emulated board on a busy host can be a hundred times slower than a real one.
_PATIENCE_S = 120
_INTERRUPT_WAITS_S = (2, 4, 8, 16)
_OTHER_RP2 = "other_rp2"
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
# In the order of MicroPython's py/persistentcode.h, as mpy-cross's -march names them.
_ARCHITECTURES = (
    *(None, "x86", "x64", "armv6", "armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp"),
    *("xtensa", "xtensawin", "rv32imc", "rv64imc"),
)
_IDENTIFY = """import sys,os
i=sys.implementation
print((i.name,i.version[:3],getattr(i,'_machine',''),getattr(i,'_mpy',0),sys.platform,os.getcwd()))
"""
# Nothing can stop the STM32's watchdog, so each step feeds it. That is harmless while it is off.
_FEED_STM32_WATCHDOG = "import machine\nmachine.mem32[0x40003000]=0xAAAA\n"


class BoardCodeError(NinedofError):
    """Code that we ran on the board raised an exception."""


@dataclass(frozen=True)
class Runtime:
    """What a board says of its MicroPython."""

    version: str
    machine: str
    port: str
    mpy_version: tuple[int, int]
    architecture: str | None
    boots_from_sd_card: bool

    @property
    def root(self) -> str:
        """The folder that holds main.py, without a final slash."""
        return "/flash" if self.port == "stm32" else ""

    def check(self) -> None:
        """Raise a NinedofError unless this MicroPython can run our compiled files."""
        if self.mpy_version != MPY_VERSION:
            cure = INSTALL_ADVICE if self.mpy_version < MPY_VERSION else "update ninedof"
            theirs, ours = ("{}.{}".format(*each) for each in (self.mpy_version, MPY_VERSION))
            raise NinedofError(
                f"MicroPython {self.version} loads .mpy version {theirs}, not {ours}: {cure}"
            )
        if self.architecture is None:
            raise NinedofError(f"this MicroPython cannot run native code: {INSTALL_ADVICE}")
        if self.boots_from_sd_card:
            raise NinedofError("the board boots from its SD card: take the card out")

    def choose_board(self, name: str | None = None, has_pins: bool = False) -> BoardDescription:
        """The named board if it suits this machine, or else the one that matches it.

        Any RP2 board will do if the user has named its pins.
        """
        if name is not None:
            board = describe_board(name)
            if board.port != self.port:
                raise NinedofError(f"{name} is for the {board.port} port, not a {self.machine}")
            return board
        boards = [describe_board(each) for each in board_names()]
        for board in sorted(boards, key=lambda each: -len(each.machine)):
            if self.machine.startswith(board.machine):
                return board
        if self.port == "rp2":
            if has_pins:
                return describe_board(_OTHER_RP2)
            raise NinedofError(
                f"the pins of {self.machine!r} are not known: run `ninedof flash` with --sda and "
                "--scl, or give --board with one that is wired alike"
            )
        if akin := [board.name for board in boards if board.port == self.port]:
            raise NinedofError(
                f"no board file matches {self.machine!r}: "
                f"give --board with the one that is wired alike ({', '.join(akin)})"
            )
        raise NinedofError(f"{self.machine!r} is not supported: ninedof runs on RP2 and STM32")


class _Transport(SerialTransport):  # type: ignore[misc]
    def read_until(self, count: int, ending: bytes, *_: object, **__: object) -> bytes:
        # mpremote gives up after ten seconds, and returns what it has as if all were well.
        data: bytes = super().read_until(count, ending, _PATIENCE_S, None, 5 * _PATIENCE_S)
        if not data.endswith(ending):
            raise TransportError("it stopped answering")
        return data


class Repl:
    """A board's raw REPL. `enter` stops the board's program, and `restart` starts it again."""

    def __init__(self, port: str) -> None:
        self._name = port
        self._is_entered = False
        self._preamble = ""
        try:
            self._transport = _Transport(port, timeout=_PATIENCE_S)
        except (TransportError, ValueError):
            open_port(port, 1, 1).close()  # mpremote hides the cause, which this names
            raise PortError(f"cannot open {port}") from None
        self._serial = self._transport.serial
        self._serial.write_timeout = _PATIENCE_S

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._serial.close()

    def enter(self) -> Runtime:
        """Stop the running program, clear the board's memory and ask what it is."""
        with self._explained():
            self._interrupt()
            self._transport.enter_raw_repl(soft_reset=True)
        self._is_entered = True
        name, version, machine, mpy, platform, folder = self.evaluate(_IDENTIFY)
        if name != "micropython":
            raise NinedofError(f"the board runs {printable(name)}: {INSTALL_ADVICE}")
        port = "stm32" if platform == "pyboard" else printable(platform)
        if port == "stm32":
            self._preamble = _FEED_STM32_WATCHDOG
        return Runtime(
            version=".".join(map(str, version)),
            machine=printable(machine),
            port=port,
            mpy_version=(mpy & 0xFF, mpy >> 8 & 3),
            architecture=dict(enumerate(_ARCHITECTURES)).get(mpy >> 10 & 15),
            boots_from_sd_card=port == "stm32" and folder.startswith("/sd"),
        )

    def run(self, source: str) -> str:
        """Run code and give what it prints. Names last until `restart`."""
        with self._explained():
            output, traceback = self._transport.exec_raw(self._preamble + source)
        if traceback:
            last_line = traceback.decode(errors="replace").strip().rpartition("\n")[2]
            raise BoardCodeError(f"the board raised {printable(last_line)}")
        return str(output.decode(errors="replace"))

    def evaluate(self, source: str) -> Any:
        """Run code that ends by printing one Python literal, and give its value."""
        last_line = self.run(source).strip().rpartition("\n")[2]
        try:
            return ast.literal_eval(last_line)
        except (SyntaxError, ValueError):
            raise NinedofError(f"the board's answer is garbled: {last_line[:60]!r}") from None

    def restart(self) -> None:
        """Run main.py afresh. A soft reset does that without the port going away."""
        if not self._is_entered:
            return
        with self._explained():
            self._transport.exit_raw_repl()
            self._serial.write(b"\x04")
            self._transport.read_until(1, b"soft reboot\r\n")

    def send(self, data: bytes) -> None:
        """Write to the program that runs after `restart`."""
        with self._explained():
            self._serial.write(data)

    def receive(self) -> bytes:
        """What the board has sent, after a short wait if there is nothing."""
        with self._explained():
            if not self._serial.in_waiting:
                time.sleep(0.01)
            return bytes(self._serial.read(self._serial.in_waiting))

    def _interrupt(self) -> None:
        # mpremote sends one Ctrl-C, which a board loses while it boots or its input is full.
        was_heard = False
        for wait_s in _INTERRUPT_WAITS_S:
            self._serial.write(b"\r\x03")
            time.sleep(0.05)
            self._serial.write(b"\r\x01")
            recent, end_s = b"", time.monotonic() + wait_s
            while time.monotonic() < end_s:
                recent = recent[-len(_RAW_PROMPT) :] + self.receive()
                was_heard |= bool(recent)
                if _RAW_PROMPT in recent:
                    return
        if was_heard:
            raise NinedofError(
                f"the program on {self._name} does not stop at Ctrl-C: replug the board and try "
                f"again, or {INSTALL_ADVICE}"
            )
        raise NinedofError(f"nothing answers on {self._name}: {INSTALL_ADVICE}")

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (TransportError, OSError, struct.error) as error:
            raise PortError(f"lost the board on {self._name} ({error})") from None
