"""USB serial, with the buffers and blocking rules of each MicroPython port."""

import math
from abc import ABC, abstractmethod
from collections import deque

from ninedof_tools.sim.virtual.processor import Processor

CTRL_C = 0x03
_PACKET_BYTES = 64
_PACKET_INTERVAL_S = 0.001
_PATIENCE_S = 0.5
_SUSPEND_S = 0.003  # of silence on the bus
_FRAME_NUMBERS = 2048


class UsbSerial(ABC):
    """One enumeration of the port. What the host has `received` outlives it."""

    _OUT_BYTES: int
    _IN_BYTES: int
    _OPENING_S: float  # from the host's opening the port to the first data

    def __init__(self, processor: Processor, received: bytearray) -> None:
        self.interrupt_character = -1
        self.is_open = True
        self.waiting_in = bytearray()
        self._processor = processor
        self._received = received
        self._reads = self._flows = True
        self._opened_s = -math.inf
        self._asleep_since_s = math.inf
        self._waiting_out = bytearray()
        self._packets: deque[bytes] = deque()

    @property
    def unsent_bytes(self) -> int:
        return sum(map(len, self._packets))

    @property
    def is_suspended(self) -> bool:
        return self._processor.time_s >= self._asleep_since_s + _SUSPEND_S

    def frame_number(self) -> int:
        """That of the host's last frame. It starts one every millisecond, unless it sleeps."""
        self._processor.spend()
        return int(min(self._processor.time_s, self._asleep_since_s) * 1e3) % _FRAME_NUMBERS

    def set_host(self, is_open: bool, reads: bool, sleeps: bool) -> None:
        now_s = self._processor.time_s
        self._asleep_since_s = min(self._asleep_since_s, now_s) if sleeps else math.inf
        if is_open and not self.is_open:
            self._opened_s = self._processor.time_s + self._OPENING_S
            self._processor.set_alarm("usb open", self._opened_s, self._flow)
        self.is_open, self._reads = is_open, reads and not sleeps
        self._flow()
        self._schedule_packet()

    def send_to_board(self, data: bytes) -> None:
        starts = range(0, len(data), _PACKET_BYTES)
        self._packets.extend(data[start : start + _PACKET_BYTES] for start in starts)
        self._schedule_packet()

    def read_byte(self) -> int:
        """Wait for one byte from the host."""
        if not self.waiting_in:
            self._processor.sleep(math.inf, self.waiting_in.__len__)
        byte = self.waiting_in.pop(0)
        self._schedule_packet()
        return byte

    def write(self, data: bytes) -> int:
        """One low-level write. Returns how many bytes the port says that it took."""
        if self._flows:
            self._received += data
            return len(data)
        return self._write_to_buffer(data)

    def write_text(self, text: str) -> None:
        """As `print` does: LF becomes CR LF, and nobody learns of a loss."""
        for number, part in enumerate(text.encode().split(b"\n")):
            if number:
                self.write(b"\r\n")
            if part:
                self.write(part)

    @abstractmethod
    def is_writable(self) -> bool:
        """What polling stdout says."""

    @abstractmethod
    def _write_to_buffer(self, data: bytes) -> int: ...

    @abstractmethod
    def _take_packet(self, packet: bytes) -> bytes:
        """Take in a packet from the host, and return the part that has to wait."""

    def _flow(self) -> None:
        self._flows = self.is_open and self._reads and self._processor.time_s >= self._opened_s
        if self._flows:
            self._received += self._waiting_out
            self._waiting_out.clear()

    def _overwrite(self, data: bytes) -> None:
        self._waiting_out += data
        del self._waiting_out[: -self._OUT_BYTES]

    def _await_host(self) -> None:
        self._processor.block(_PATIENCE_S, lambda: self._flows or not self.is_open)

    def _schedule_packet(self) -> None:
        processor = self._processor
        if self._packets and not processor.has_alarm("usb in"):
            processor.set_alarm("usb in", processor.time_s + _PACKET_INTERVAL_S, self._deliver)

    def _deliver(self) -> None:
        if self._asleep_since_s < math.inf:
            return
        if rest := self._take_packet(self._packets.popleft()):
            self._packets.appendleft(rest)
        else:
            self._schedule_packet()


class Rp2Serial(UsbSerial):
    _OUT_BYTES = 256
    _IN_BYTES = 512
    _OPENING_S = 0.016

    def is_writable(self) -> bool:
        # A suspended port polls as a closed one does, but a write waits as on an open one.
        return not self.is_open or self.is_suspended or len(self._waiting_out) < self._OUT_BYTES

    def _write_to_buffer(self, data: bytes) -> int:
        room = self._OUT_BYTES - len(self._waiting_out)
        if not self.is_open or len(data) <= room:
            self._overwrite(data)
            return len(data)
        self._waiting_out += data[:room]
        self._await_host()
        return room + (self.write(data[room:]) if self._flows or not self.is_open else 0)

    def _take_packet(self, packet: bytes) -> bytes:
        for index, byte in enumerate(packet):
            if len(self.waiting_in) >= self._IN_BYTES:
                return packet[index:]
            if byte == self.interrupt_character:
                self.waiting_in.clear()
                self._processor.interrupt()
            else:
                self.waiting_in.append(byte)
        return b""


class Stm32Serial(UsbSerial):
    _OUT_BYTES = 1024
    _IN_BYTES = 1024
    _OPENING_S = 0.008

    def is_writable(self) -> bool:
        return len(self._waiting_out) <= self._OUT_BYTES // 2

    def _write_to_buffer(self, data: bytes) -> int:
        for index in range(len(data)):
            is_full = len(self._waiting_out) >= self._OUT_BYTES
            if is_full and self.is_open and not self.is_suspended:
                self._await_host()
            if self._flows:
                self._received += data[index:]
                break
            self._overwrite(data[index : index + 1])
        return len(data)

    def _take_packet(self, packet: bytes) -> bytes:
        for byte in packet:
            if byte == self.interrupt_character:
                self._processor.interrupt()
            elif len(self.waiting_in) >= self._IN_BYTES:
                break
            else:
                self.waiting_in.append(byte)
        return b""
