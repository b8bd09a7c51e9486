"""The serial port, used so that a host can never make the loop wait."""

import json

from micropython import const

if False:
    from collections.abc import Iterable, Iterator

    from ninedof.hints import Board

_LINE_MULTIPLE = const(8)  # see _WRITE_BYTES in boards/ninedof_ports/rp2.py
# How much may wait for the host before each kind of line is dropped.
_REMARK_ROOM_BYTES = const(1024)
_STREAM_ROOM_BYTES = const(2048)
_REPLY_ROOM_BYTES = const(4096)
_MOST_REFUSALS = const(5)  # writes in a row; a port that is being read refuses one or two
_PIECE_BYTES = const(32)
_LONGEST_COMMAND = const(600)
_BYTES_PER_CALL = const(64)
_START = const(0x21)  # "!"


def line(text: bytes, filler: bytes = b" ", tail: bytes = b"") -> bytes:
    """`text`, `tail` and the line end, with filler between the two up to the proper length.

    Lines are bytes, because MicroPython looks each new str up among all the names it knows.
    """
    return text + filler * (-(len(text) + len(tail) + 2) % _LINE_MULTIPLE) + tail + b"\r\n"


def _reply_parts(text: str, value: object) -> "Iterator[bytes]":
    yield b"# " + text.encode()
    if value is not None:
        yield b" "
        yield from _json_parts(value)


def _json_parts(value: object) -> "Iterator[bytes]":
    if isinstance(value, dict) and value:
        opening = b"{"
        for key in value:
            yield opening + b'"' + key.encode() + b'": '
            yield from _json_parts(value[key])
            opening = b", "
        yield b"}"
    else:
        yield json.dumps(value).encode()


class Link:
    """Sends whole lines or none, and picks commands out of whatever comes in."""

    def __init__(self, board: "Board") -> None:
        self.dropped_lines = 0
        self.received = 0  # bytes since the reader last cleared this
        self.pending_bytes = 0
        self._board = board
        self._queue: "list[bytes | memoryview]" = []  # a small heap has no gap for them all
        self._refusals = 0
        self._byte = bytearray(1)
        self._command = bytearray(_LONGEST_COMMAND)
        self._length = -1  # of the command under way, if there is one

    def is_behind(self) -> bool:
        """Whether the host has stopped reading, or reads too slowly for the stream."""
        return self._refusals >= _MOST_REFUSALS or self.pending_bytes > _STREAM_ROOM_BYTES

    def send(self, text: bytes) -> None:
        """Write what `line` made, and queue as much of it as has to wait."""
        written = 0
        if not self.pending_bytes:
            written = self._board.write_some(text)
        if written < len(text):
            self._enqueue(memoryview(text)[written:])

    def send_parts(self, parts: "Iterable[bytes]") -> None:
        """Queue a long line, and never make it whole: a small heap may have no gap for that."""
        # None is queued until all are made, so that an error cannot leave half a line.
        pieces: "list[bytes | memoryview]" = []
        rest = b""
        for part in parts:
            rest += part
            if len(rest) >= _PIECE_BYTES:
                end = len(rest) - len(rest) % _LINE_MULTIPLE
                pieces.append(memoryview(rest)[:end])
                rest = rest[end:]
        pieces.append(line(rest))
        for piece in pieces:
            self._enqueue(piece)

    def say(self, text: str) -> None:
        """Queue a line for people. It is not written yet, since this may be in mid-cycle."""
        if self.pending_bytes > _REMARK_ROOM_BYTES:
            self.dropped_lines += 1
        else:
            self._enqueue(line(b"# " + text.encode()))

    def reply(self, text: str, value: object = None) -> None:
        """Queue a line that a program waits for, with `value` as JSON after the text."""
        if self.pending_bytes > _REPLY_ROOM_BYTES:
            self.dropped_lines += 1
        else:
            self.send_parts(_reply_parts(text, value))

    def flush(self) -> None:
        """Write as much as the port takes at once."""
        queue = self._queue
        while queue:
            text = queue[0]
            written = self._board.write_some(text)
            self._refusals = 0 if written else self._refusals + 1
            self.pending_bytes -= written
            if written < len(text):
                queue[0] = memoryview(text)[written:]
                return
            queue.pop(0)

    def _enqueue(self, text: "bytes | memoryview") -> None:
        self._queue.append(text)
        self.pending_bytes += len(text)

    def receive(self) -> "memoryview | None":
        """Read a little. Returns a command once whole: without its `!`, and empty if too long.

        The next call overwrites it.
        """
        board = self._board
        byte = self._byte
        for _ in range(_BYTES_PER_CALL):
            for _ in board.readable.ipoll(0):
                board.serial_in.readinto(byte)
                break
            else:
                break
            self.received += 1
            value = byte[0]
            length = self._length
            if value == 10 or value == 13:
                self._length = -1
                if length > 0:
                    return memoryview(self._command)[: length if length < _LONGEST_COMMAND else 0]
            elif length >= _LONGEST_COMMAND:
                pass
            elif value == _START:
                self._length = 0
            elif value == 8 or value == 127:  # backspace
                self._length -= length > 0
            elif length >= 0:
                self._command[length] = value if value < 128 else 63
                self._length += 1
        return None
