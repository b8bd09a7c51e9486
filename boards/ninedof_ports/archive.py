"""Imports modules from one file, for a disk that is too small for them singly.

The file begins with an index of records, which a blank one ends. A record has a path padded with
spaces, a letter for its kind, and three bytes for where its content begins.
"""

import deflate
import vfs
from micropython import const

if False:
    from typing import Any

_KIND = const(40)  # its place in a record
_RECORD_BYTES = const(44)
_FOLDER_KIND = const(0x46)  # "F"
_PLAIN_KIND = const(0x50)  # "P"; else it is a raw deflate stream
_WINDOW_BITS = const(9)
_ENOENT = const(2)
_FOLDER = const(0x4000)
_FILE = const(0x8000)


class Archive:
    """As much of a file system as `import` needs."""

    def __init__(self, path: str) -> None:
        self._path = path

    def mount(self, read_only: bool, make: bool) -> None:
        pass

    def umount(self) -> None:
        pass

    def ilistdir(self, path: str) -> "Any":
        return iter(())  # so that a tool that walks the whole disk passes by

    def stat(self, path: str) -> "tuple[int, ...]":
        is_folder = path == "/" or self._find(path)[_KIND] == _FOLDER_KIND
        return (_FOLDER if is_folder else _FILE,) + (0,) * 9

    def open(self, path: str, mode: str) -> "Any":
        record = self._find(path)
        file = open(self._path, "rb")  # noqa: SIM115 (`import` closes it)
        file.seek(int.from_bytes(record[_KIND + 1 :], "big"))
        if record[_KIND] == _PLAIN_KIND:
            return file  # compiled code says itself where it ends
        return deflate.DeflateIO(file, deflate.RAW, _WINDOW_BITS, True)

    def _find(self, path: str) -> bytearray:
        if not path.endswith(".py"):  # `import` looks for source first, and there is none
            key = path.encode() + b" "
            record = bytearray(_RECORD_BYTES)
            with open(self._path, "rb") as file:
                while file.readinto(record) and record.startswith(b"/"):
                    if record.startswith(key):
                        return record
        raise OSError(_ENOENT)


def mount(path: str, folder: str) -> str:
    """Show the archive at `path` as `folder`, which is returned, until the next soft reset."""
    archive: Any = Archive(path)
    try:
        vfs.mount(archive, folder)
    except OSError:  # the package is imported for the second time
        pass
    return folder
