"""Imports modules from one compressed file, for a disk that is too small for them singly.

The file begins with an index: for each folder and module, a record of its path, padded with
spaces, and of where its raw deflate stream begins, or 0 for a folder. A blank record ends it.
"""

import deflate
import vfs
from micropython import const

if False:
    from typing import Any

_PATH_BYTES = const(41)
_RECORD_BYTES = const(44)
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
        return (_FILE if path != "/" and self._find(path) else _FOLDER,) + (0,) * 9

    def open(self, path: str, mode: str) -> "Any":
        start = self._find(path)
        file = open(self._path, "rb")  # noqa: SIM115 (closed with the stream that reads it)
        file.seek(start)
        return deflate.DeflateIO(file, deflate.RAW, _WINDOW_BITS, True)

    def _find(self, path: str) -> int:
        if not path.endswith(".py"):  # `import` looks for source first, and there is none
            key = path.encode() + b" "
            record = bytearray(_RECORD_BYTES)
            with open(self._path, "rb") as file:
                while file.readinto(record) and record.startswith(b"/"):
                    if record.startswith(key):
                        return int.from_bytes(record[_PATH_BYTES:], "big")
        raise OSError(_ENOENT)


def mount(path: str, folder: str) -> str:
    """Show the archive at `path` as `folder`, which is returned, until the next soft reset."""
    archive: Any = Archive(path)
    try:
        vfs.mount(archive, folder)
    except OSError:  # the package is imported for the second time
        pass
    return folder
