"""A log's bytes as numbered lines of bounded length, whatever its encoding."""

import codecs
import gzip
import io
import os
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import IO

from ninedof_tools.errors import NinedofError

MAX_LINE_CHARACTERS = 65_536
MOST_IDLE_LINES = 10_000
# Readings pack to between a third and a tenth, and made-up rows that differ only in their time
# to a fortieth, or two bytes a row. Blank or repeated lines pack to a thousandth.
MOST_PACKING = 100
SMALL_BYTES = 1_000_000  # so much is read whatever its packing
_FEW_LINES = 100_000
OVERPACKED = (
    f"unpacks to more than {MOST_PACKING} times its size, or to more lines than it has bytes, "
    "as no sensor's readings do; if it is a log, unpack it first"
)

Line = tuple[int, str]
Warn = Callable[[int | None, str], None]  # takes a line's number, and the text

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARDUPILOT = (
    "an ArduPilot log; make a table of its IMU messages, and one of MAG, with pymavlink's "
    "mavlogdump.py --format csv --types IMU"
)
_NOT_TEXT = (
    (b"PK\x03\x04", "a zip archive or a workbook, which cannot be piped or nested; unpack it"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save the table as CSV"),
    (b"ULog\x01", "a PX4 log; turn it into tables with pyulog's ulog2csv"),
    (b"\xa3\x95\x80", _ARDUPILOT),
    (b"FMT, 128,", _ARDUPILOT),
    (b"MATLAB 5", "a MATLAB file; export the table as CSV"),
    (b"MATLAB 7", "a MATLAB file; export the table as CSV"),
)


class LogError(Exception):
    """A fault in a log. The reader puts the file's name in front of it."""

    def __init__(self, line: int | None, cause: str) -> None:
        super().__init__(cause)
        self.line = line

    def naming(self, name: str) -> NinedofError:
        return NinedofError(located(name, self.line, str(self)))


class NoTableError(LogError):
    """The file holds no readings at all. Among a log's several files, that is no fault."""


def located(name: str, line: int | None, text: str) -> str:
    return f"{name}: {text}" if line is None else f"{name}, line {line}: {text}"


def quoted(cell: str) -> str:
    """A piece of the file, made short and safe for a terminal."""
    cell = cell.strip()
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def read_lines(path: str, progress: Callable[[float], None] | None) -> Iterator[Line]:
    """The lines of a file, or of standard input for `-`, each with its ending as one LF."""
    with ExitStack() as stack:
        file = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
        size = os.fstat(file.fileno()).st_size if progress and file.seekable() else 0
        yield from unpacked_lines(file, size, size, progress)


def unpacked_lines(
    file: IO[bytes], size: int, packed_size: int, progress: Callable[[float], None] | None
) -> Iterator[Line]:
    """The same for an open file of `size` bytes (0 if unknown), kept in `packed_size`."""
    number = blanks = 0
    try:
        source = _Rejoined(file)
        text = source
        if source.head.startswith(b"\x1f\x8b"):
            text = _Rejoined(gzip.GzipFile(fileobj=io.BufferedReader(source)))
        packing = size / packed_size if size and packed_size else 1.0
        encoding = _encoding(text.head)
        errors = "ninedof-windows" if encoding == "utf-8-sig" else "replace"
        readline = io.TextIOWrapper(io.BufferedReader(text), encoding, errors).readline
        while line := readline(MAX_LINE_CHARACTERS + 1):
            number += 1
            if len(line) > MAX_LINE_CHARACTERS and line[-1] != "\n":
                raise LogError(number, f"longer than {MAX_LINE_CHARACTERS} characters")
            blanks = blanks + 1 if line.isspace() else 0
            if blanks > MOST_IDLE_LINES:
                raise LogError(number, f"more than {MOST_IDLE_LINES} blank lines in a row")
            if number % 256 == 0 or len(line) > 1000:
                packed = source.count / packing
                most_bytes = max(SMALL_BYTES, MOST_PACKING * packed)
                if text.count > most_bytes or number > max(_FEW_LINES, packed):
                    raise LogError(number, OVERPACKED)
                if size and progress:
                    progress(source.count / size)
            yield number, line
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise LogError(number + 1, "the compressed file is damaged or cut short") from None


class _Rejoined(io.RawIOBase):
    """A stream whose first bytes can be looked at, though a pipe cannot be wound back."""

    def __init__(self, file: IO[bytes] | gzip.GzipFile) -> None:
        self.head = file.read(512)
        self.count = 0  # of the bytes passed on
        self._head = io.BytesIO(self.head)
        self._rest = file

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "memoryview") -> int:  # type: ignore[override]
        data = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        self.count += len(data)
        return len(data)


def _encoding(head: bytes) -> str:
    for start, kind in _NOT_TEXT:
        if head.startswith(start):
            raise NoTableError(None, f"this is {kind}")
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, the wide encodings show as zeros between the ASCII.
    zeros = [head[start::4].count(0) > len(head) / 8 for start in range(4)]
    match zeros:
        case [False, True, False, True]:
            return "utf-16-le"
        case [True, False, True, False]:
            return "utf-16-be"
        case [False, True, True, True]:
            return "utf-32-le"
        case [True, True, True, False]:
            return "utf-32-be"
    if sum(byte < 9 for byte in head) > 8:
        raise NoTableError(None, "this is not a text file")
    return "utf-8-sig"


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("ninedof-windows", _as_windows_text)
