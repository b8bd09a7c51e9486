"""Packs the library for a pyboard. boards/ninedof_ports/archive.py has the format, and reads it.

Singly and uncompressed, the modules would need more than the 95 KB of its disk.
"""

import zlib
from collections.abc import Mapping
from pathlib import PurePosixPath

from ninedof_tools.errors import NinedofError

ARCHIVE = "lib/ninedof/modules.pack"
# Appended to the package's __init__.py, so that its modules are looked for in the archive.
MOUNTING = """
import ninedof_ports.archive
__path__ = ninedof_ports.archive.mount(__path__ + "/modules.pack", "/ninedof.pack")
"""
_PATH_BYTES, _START_BYTES = 40, 3
_RECORD_BYTES = _PATH_BYTES + 1 + _START_BYTES
_FOLDER, _PLAIN, _DEFLATED = b"F", b"P", b"D"
# Inflating borrows 2 KB of heap. The small modules are those that a command loads when the heap
# is at its fullest, and there is little disk to gain from them.
_LARGEST_PLAIN_BYTES = 3000
_WINDOW_BITS = 9  # the least that zlib takes
_SYNC_MENDED = [1, 25]  # before, os.sync() may take anything that is mounted for FAT


def pack(modules: Mapping[str, bytes]) -> bytes:
    """The archive of compiled modules, which are given by path from their package's folder."""
    folders = {str(folder) for path in modules for folder in PurePosixPath(path).parents[:-1]}
    records = [_record(folder, _FOLDER, 0) for folder in sorted(folders)]
    index_bytes = (len(folders) + len(modules) + 1) * _RECORD_BYTES
    streams = b""
    for path, content in modules.items():
        kind = _PLAIN if len(content) <= _LARGEST_PLAIN_BYTES else _DEFLATED
        records.append(_record(path, kind, index_bytes + len(streams)))
        if kind == _DEFLATED:
            content = zlib.compress(content, zlib.Z_BEST_COMPRESSION, -_WINDOW_BITS)
        streams += content
    return b"".join(records).ljust(index_bytes) + streams


def version_warning(version: str) -> str | None:
    """What the user of this version of MicroPython must know about the archive, if anything."""
    if [int(part) for part in version.split(".")[:2]] >= _SYNC_MENDED:
        return None
    return (
        f"On MicroPython {version}, os.sync() can crash a program that has imported ninedof. "
        "The firmware never calls it; if your own code does, install 1.25 or later."
    )


def _record(path: str, kind: bytes, start: int) -> bytes:
    name = f"/{path} ".encode()
    if len(name) > _PATH_BYTES:
        raise NinedofError(f"the path {path} is too long for the pyboard's archive")
    return name.ljust(_PATH_BYTES) + kind + start.to_bytes(_START_BYTES, "big")
