"""What the virtual and the emulated board share: the host's end of the USB cable."""

from abc import ABC, abstractmethod
from typing import Self

from ninedof_tools.errors import NinedofError

_STEP_S = 0.002
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_INTERRUPT_TRIES = 20


class ExecutionError(NinedofError):
    """Code raised an exception on the board. The message is its traceback."""


class SimulatedBoard(ABC):
    """A board that stands still except in `run`, `read_until` and `execute`."""

    def __init__(self) -> None:
        self.host_connected = True  # whether a program on the host has the port open
        self.host_reads = True
        self.host_sleeps = False  # the bus is silent, and the port stays open or closed
        self._raw_repl_since: int | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    @abstractmethod
    def time_s(self) -> float:
        """Board time. It runs on through resets and power cuts."""

    @property
    @abstractmethod
    def resets(self) -> int:
        """How often the board has restarted, by power cycle, watchdog or `machine.reset()`."""

    @property
    @abstractmethod
    def unsent_bytes(self) -> int:
        """How much of what was written the board has not yet taken."""

    @abstractmethod
    def files(self) -> dict[str, bytes]:
        """What the file system holds, by path from the root."""

    @abstractmethod
    def run(self, seconds: float) -> None:
        """Advance board time."""

    @abstractmethod
    def power_cycle(self) -> None:
        """Cut the power and restore it. The files survive."""

    @abstractmethod
    def _received(self) -> bytearray:
        """The buffer of what the board has sent and the host has not taken."""

    @abstractmethod
    def _send(self, data: bytes) -> None: ...

    def close(self) -> None:  # noqa: B027
        """Release what the board holds, if anything."""

    def read(self) -> bytes:
        """What the board has sent since the last call."""
        return self._take(len(self._received()))

    def write(self, data: bytes) -> None:
        """Queue bytes for the board, which takes them as its port's rules allow."""
        self._raw_repl_since = None
        self._send(data)

    def read_until(self, marker: bytes, timeout_s: float = 10.0) -> bytes:
        """Run until the board sends `marker`, and read up to its end. Time is the board's."""
        end_s = self.time_s + timeout_s
        searched = 0
        while (position := self._received().find(marker, searched)) < 0:
            if self.time_s >= end_s:
                tail = bytes(self._received()[-400:])
                raise TimeoutError(f"no {marker!r} in {timeout_s} s of board time, after {tail!r}")
            searched = max(0, len(self._received()) - len(marker))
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

    def _take(self, count: int) -> bytes:
        received = self._received()
        data = bytes(received[:count])
        del received[:count]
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
            while self.unsent_bytes:  # earlier tries, held up behind other input
                self.run(_STEP_S)
            self.run(0.01)
            self.read()
            return
        raise TimeoutError("the simulated board does not answer Ctrl-C")
