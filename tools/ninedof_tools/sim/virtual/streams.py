"""sys.stdin, sys.stdout and select.poll, on the USB serial port."""

import math
from typing import Any

from ninedof_tools.sim.virtual.processor import Processor
from ninedof_tools.sim.virtual.usb import UsbSerial

POLLIN, POLLOUT, POLLERR, POLLHUP = 0x01, 0x04, 0x08, 0x10


class BinaryStream:
    """`sys.stdin.buffer` and `sys.stdout.buffer`. A read waits for all that it asks for."""

    def __init__(self, processor: Processor, usb: UsbSerial) -> None:
        self._processor = processor
        self._usb = usb

    def read(self, count: int) -> Any:
        self._processor.spend()
        return bytes(self._usb.read_byte() for _ in range(count))

    def readinto(self, buffer: bytearray, count: int | None = None) -> int:
        count = len(buffer) if count is None else min(count, len(buffer))
        buffer[:count] = BinaryStream.read(self, count)
        return count

    def readline(self) -> Any:
        line = self.read(1)
        while line[-1:] not in ("\n", b"\n"):
            line += self.read(1)
        return line

    def write(self, data: Any, first: int | None = None, second: int | None = None) -> int:
        """Takes (data), (data, length) or (data, offset, length)."""
        self._processor.spend()
        if not isinstance(data, bytes):
            data = data.encode() if isinstance(data, str) else bytes(memoryview(data))
        data = data[:first] if second is None else data[first:][:second]
        done = self._usb.write(data)
        while 0 < done < len(data) and (more := self._usb.write(data[done:])):
            done += more
        return done


class TextStream(BinaryStream):
    """`sys.stdin` and `sys.stdout`, which translate line ends."""

    def __init__(self, processor: Processor, usb: UsbSerial) -> None:
        super().__init__(processor, usb)
        self.buffer = BinaryStream(processor, usb)

    def read(self, count: int) -> str:
        return str(super().read(count).replace(b"\r", b"\n"), "latin-1")

    def write(self, data: Any, first: int | None = None, second: int | None = None) -> int:
        self._processor.spend()
        text = data if isinstance(data, str) else str(data, "utf-8", "replace")
        text = text[:first] if second is None else text[first:][:second]
        self._usb.write_text(text)
        return len(text)


class Poll:
    """What `select.poll()` returns. It can watch the standard streams."""

    def __init__(self, processor: Processor, usb: UsbSerial) -> None:
        self._processor = processor
        self._usb = usb
        self._masks: dict[BinaryStream, int] = {}

    def register(self, stream: BinaryStream, mask: int = POLLIN | POLLOUT) -> None:
        if not isinstance(stream, BinaryStream):
            raise OSError("stream operation not supported")
        self._masks[stream] = mask

    modify = register

    def unregister(self, stream: BinaryStream) -> None:
        self._masks.pop(stream, None)

    def poll(self, timeout_ms: int = -1, flags: int = 0) -> list[tuple[BinaryStream, int]]:
        self._processor.spend()
        if timeout_ms:
            self._processor.sleep(timeout_ms / 1000 if timeout_ms > 0 else math.inf, self._ready)
        return self._ready()

    ipoll = poll

    def _ready(self) -> list[tuple[BinaryStream, int]]:
        usb = self._usb
        events = (POLLIN if usb.waiting_in else 0) | (POLLOUT if usb.is_writable() else 0)
        ready = []
        for stream, mask in self._masks.items():
            if mask & events:
                ready.append((stream, mask & events))
        return ready
