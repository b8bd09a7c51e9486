"""What a user may name as a log: a file, a folder, a zip archive, or several of these."""

import os
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ninedof_tools.errors import NinedofError
from ninedof_tools.logs.text import (
    MOST_PACKING,
    OVERPACKED,
    SMALL_BYTES,
    Line,
    LogError,
    read_lines,
    unpacked_lines,
)

LogSource = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
Progress = Callable[[float], None]

# PX4's ulog2csv, the most prolific, writes about a hundred.
MOST_FILES = 300
_TABLES = (".csv", ".tsv", ".txt", ".log", ".dat")
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "content.xml"}


class Part(NamedTuple):
    """One file of a log."""

    name: str  # for messages
    named: bool  # by the user, and not found in a folder or an archive
    lines: Callable[[Progress | None], Iterator[Line]]

    @property
    def title(self) -> str:
        return os.path.basename(self.name)

    @property
    def stem(self) -> str:
        return os.path.splitext(self.title.removesuffix(".gz"))[0]


def log_name(source: LogSource) -> str:
    """What to call the log in a message."""
    first, *others = _paths(source)
    return f"{first} and {len(others)} more" if others else first


def log_files(source: LogSource) -> list[str]:
    """Every file on disk that reading the log may open."""
    return [
        file
        for path in _paths(source)
        for file in (_folder_files(path) if os.path.isdir(path) else [path])
    ]


def find_parts(source: LogSource, stack: ExitStack) -> list[Part]:
    """The files that may hold readings. Archives stay open until `stack` is closed."""
    parts: list[Part] = []
    for path in dict.fromkeys(_paths(source)):
        if os.path.isdir(path):
            found = [Part(file, False, partial(read_lines, file)) for file in _folder_files(path)]
        elif _is_zip(path):
            found = _members(path, stack)
        else:
            found = [Part(path, True, partial(read_lines, path))]
        if not found:
            raise NinedofError(f"{path} holds no table: no name ends in {', '.join(_TABLES)}")
        parts += found
    if len(parts) > MOST_FILES:
        raise NinedofError(f"{log_name(source)}: more than {MOST_FILES} files; name those to read")
    return parts


def _paths(source: LogSource) -> list[str]:
    paths = [source] if isinstance(source, str | os.PathLike) else source
    if not paths:
        raise NinedofError("no log was named")
    return [os.fspath(path) for path in paths]


def _is_table(name: str) -> bool:
    return not name.startswith(".") and name.lower().removesuffix(".gz").endswith(_TABLES)


def _folder_files(folder: str) -> list[str]:
    """The tables in a folder or, as x-IMU3 makes one for each device, in those just below."""
    for pattern in ("*", "*/*"):
        paths = Path(folder).glob(pattern)
        if files := sorted(str(path) for path in paths if _is_table(path.name) and path.is_file()):
            return files
    return []


def _is_zip(path: str) -> bool:
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"PK\x05\x06")


def _members(path: str, stack: ExitStack) -> list[Part]:
    try:
        archive = stack.enter_context(zipfile.ZipFile(path))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise NinedofError(f"{path}: this zip archive or workbook is damaged") from None
    if _WORKBOOK_MEMBERS & set(archive.namelist()):
        raise NinedofError(f"{path}: this is a workbook; save the table as CSV")
    tables = [
        member
        for member in archive.infolist()
        if _is_table(member.filename.replace("\\", "/").rpartition("/")[2])
    ]
    unpacked = sum(member.file_size for member in tables)
    if unpacked > max(SMALL_BYTES, MOST_PACKING * os.path.getsize(path)):
        raise NinedofError(f"{path}: {OVERPACKED}")
    return [
        Part(f"{path}/{_printable(member.filename)}", False, partial(_unzip, archive, member))
        for member in tables
    ]


def _printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in name.replace("\\", "/"))


def _unzip(
    archive: zipfile.ZipFile, member: zipfile.ZipInfo, progress: Progress | None
) -> Iterator[Line]:
    # The other methods unpack a whole block at once, however large.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise LogError(None, "this is packed by an unusual method; unpack the archive first")
    try:
        with archive.open(member) as file:
            yield from unpacked_lines(file, member.file_size, member.compress_size, progress)
    except (zipfile.BadZipFile, NotImplementedError):
        raise LogError(None, "the archive is damaged or cut short") from None
    except RuntimeError:
        raise LogError(None, "the archive has a password; unpack it first") from None
