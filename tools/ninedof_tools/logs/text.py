"""A log's bytes as numbered lines of bounded length, whatever its encoding."""

import codecs
import gzip
import io
import os
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import BinaryIO

from ninedof_tools.errors import NinedofError

MAX_LINE_CHARACTERS = 65_536

Line = tuple[int, str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = (
    (b"PK\x03\x04", "a zip archive or a workbook; unpack it, or save the table as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save the table as CSV"),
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
        number = 0
        try:
            readline = _decoded(file).readline
            while line := readline(MAX_LINE_CHARACTERS + 1):
                number += 1
                if len(line) > MAX_LINE_CHARACTERS and line[-1] != "\n":
                    raise LogError(number, f"longer than {MAX_LINE_CHARACTERS} characters")
                if size and progress and number % 1024 == 0:
                    progress(file.tell() / size)
                yield number, line
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise LogError(number + 1, "the compressed file is damaged or cut short") from None


class _Rejoined(io.RawIOBase):
    """A stream with its first bytes put back, since a pipe cannot be wound back."""

    def __init__(self, head: bytes, rest: BinaryIO | gzip.GzipFile) -> None:
        self._head = io.BytesIO(head)
        self._rest = rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "memoryview") -> int:  # type: ignore[override]
        data = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def _decoded(file: BinaryIO | gzip.GzipFile) -> io.TextIOWrapper:
    head = file.read(512)
    if head.startswith(b"\x1f\x8b"):
        file = gzip.GzipFile(fileobj=io.BufferedReader(_Rejoined(head, file)))
        head = file.read(512)
    encoding = _encoding(head)
    errors = "ninedof-windows" if encoding == "utf-8-sig" else "replace"
    return io.TextIOWrapper(io.BufferedReader(_Rejoined(head, file)), encoding, errors)


def _encoding(head: bytes) -> str:
    for start, kind in _NOT_TEXT:
        if head.startswith(start):
            raise LogError(None, f"this is {kind}")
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
        raise LogError(None, "this is not a text file")
    return "utf-8-sig"


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("ninedof-windows", _as_windows_text)
