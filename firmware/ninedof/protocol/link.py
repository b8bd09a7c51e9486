"""The serial port, used so that a host can never make the loop wait."""

from micropython import const

if False:
    from ninedof.hints import Board

_LINE_MULTIPLE = const(8)  # see write_bytes in boards/ninedof_ports/rp2.py
_MOST_PENDING = const(2048)
_LONGEST_COMMAND = const(600)
_BYTES_PER_CALL = const(32)
_START = const(0x21)  # "!"


def line(text: bytes, filler: bytes = b" ", tail: bytes = b"") -> bytes:
    """`text`, `tail` and the line end, with filler between the two up to the proper length.

    Lines are bytes, because MicroPython looks each new str up among all the names it knows.
    """
    return text + filler * (-(len(text) + len(tail) + 2) % _LINE_MULTIPLE) + tail + b"\r\n"


class Link:
    """Sends whole lines or none, and picks commands out of whatever comes in."""

    def __init__(self, board: "Board") -> None:
        self.dropped_lines = 0
        self.received = 0  # bytes since the reader last cleared this
        self.pending = b""
        self._board = board
        self._byte = bytearray(1)
        self._command: "bytearray | None" = None

    def send(self, lines: bytes, room: int = _MOST_PENDING) -> None:
        """Queue lines made by `line`, unless more than `room` bytes still wait."""
        if len(self.pending) > room:
            self.dropped_lines += lines.count(b"\n")
        else:
            self.pending += lines

    def say(self, text: str, room: int = _MOST_PENDING // 4) -> None:
        """Queue a line for people."""
        self.send(line(b"# " + text.encode()), room)

    def flush(self) -> None:
        """Write as much as the port takes at once."""
        self.pending = self.pending[self._board.write_some(self.pending) :]

    def receive(self) -> "bytearray | None":
        """Read a little. Returns a command once whole: without its `!`, and empty if too long."""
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
            command = self._command
            too_long = command is not None and len(command) >= _LONGEST_COMMAND
            if value == 10 or value == 13:
                self._command = None
                if command:
                    return bytearray() if too_long else command
            elif too_long:
                pass
            elif value == _START:
                self._command = bytearray()
            elif command is not None:
                if value == 8 or value == 127:  # backspace
                    self._command = command[:-1]
                else:
                    command.append(value if value < 128 else 63)
        return None
