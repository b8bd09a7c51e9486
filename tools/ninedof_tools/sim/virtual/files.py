"""`open` and the file functions of `os`, on a disk."""

import io
import posixpath
from collections.abc import Iterator
from typing import Any, Self

from ninedof_tools.sim.virtual.disk import Content, Disk
from ninedof_tools.sim.virtual.errors import os_error

_FOLDER, _FILE = 0x4000, 0x8000
_BLOCK_BYTES = 512
_ENOTEMPTY = 39


class File:
    """An open file. As on a board, one that is never closed may never be stored."""

    def __init__(self, disk: Disk, content: Content, mode: str) -> None:
        self._disk = disk
        self._content = content
        self._is_text = "b" not in mode
        self._writable = "r" not in mode or "+" in mode
        self._changed = "w" in mode
        self._data = io.BytesIO(b"" if "w" in mode else content.seen)
        self.seek, self.tell = self._data.seek, self._data.tell
        self.readinto = self._data.readinto
        if "a" in mode:
            self._data.seek(0, io.SEEK_END)
        if self._changed:
            disk.store(content, b"", closing=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[str | bytes]:
        return map(self._decoded, self._data)

    def read(self, count: int = -1) -> str | bytes:
        return self._decoded(self._data.read(count))

    def readline(self) -> str | bytes:
        return self._decoded(self._data.readline())

    def write(self, data: str | bytes) -> int:
        if not self._writable:
            raise os_error("EBADF")
        data = data.encode() if isinstance(data, str) else bytes(data)
        taken = self._disk.bytes_taken
        more_bytes = taken(self._data.tell() + len(data)) - taken(len(self._content.seen))
        self._disk.check_writable(more_bytes)
        self._data.write(data)
        self._changed = True
        self._disk.store(self._content, self._data.getvalue(), closing=False)
        return len(data)

    def flush(self) -> None:
        if self._changed:
            self._changed = False
            self._disk.store(self._content, self._data.getvalue(), closing=True)

    def close(self) -> None:
        self.flush()
        self._writable = False

    def _decoded(self, data: bytes) -> str | bytes:
        return data.decode() if self._is_text else data


class FileSystem:
    """A disk mounted at `root`, which is also the first working folder."""

    OS_FUNCTIONS = (
        *("chdir", "getcwd", "ilistdir", "listdir", "mkdir", "remove"),
        *("rename", "rmdir", "stat", "statvfs", "sync"),
    )

    def __init__(self, disk: Disk, root: str) -> None:
        self._disk = disk
        self._root = self._folder = root
        self.sync = disk.sync

    @property
    def holds_library(self) -> bool:
        return self._disk.holds_library

    def content(self, path: str) -> bytes | None:
        """A file's bytes, or None if there is no such file."""
        found = self._disk.contents.get(self._relative(path))
        return found.seen if found else None

    def open(self, path: str, mode: str = "r", **_: Any) -> File:
        name = self._name(path)
        if name in self._disk.folders:
            raise os_error("EISDIR")
        content = self._disk.contents.get(name)
        if "r" not in mode:
            self._disk.check_writable()
            content = content or self._disk.create(name)
        if not content:
            raise os_error("ENOENT")
        return File(self._disk, content, mode)

    def getcwd(self) -> str:
        return self._folder

    def chdir(self, path: str) -> None:
        self._folder = posixpath.normpath(posixpath.join(self._root, self._folder_name(path)))

    def ilistdir(self, path: str = "") -> Iterator[tuple[str, int, int, int]]:
        if self._absolute(path) == "/" != self._root:
            return iter([(self._root[1:], _FOLDER, 0, 0)])
        folder = self._folder_name(path)
        entries = [(name, _FOLDER, 0) for name in self._disk.folders if name]
        entries += [(name, _FILE, len(each.seen)) for name, each in self._disk.contents.items()]
        return (
            (posixpath.basename(name), kind, 0, size)
            for name, kind, size in sorted(entries)
            if posixpath.dirname(name) == folder
        )

    def listdir(self, path: str = "") -> list[str]:
        return [entry[0] for entry in self.ilistdir(path)]

    def mkdir(self, path: str) -> None:
        name = self._name(path)
        if name in self._disk.folders or name in self._disk.contents:
            raise os_error("EEXIST")
        self._disk.check_writable()
        self._disk.folders.add(name)

    def rmdir(self, path: str) -> None:
        if self.listdir(path):
            raise os_error(_ENOTEMPTY)
        self._disk.check_writable()
        self._disk.folders -= {self._name(path)} - {""}

    def remove(self, path: str) -> None:
        self._disk.check_writable()
        self._disk.remove(self._file_name(path))

    def rename(self, old: str, new: str) -> None:
        self._disk.check_writable()
        old, new = self._file_name(old), self._name(new)
        if new in self._disk.folders:
            raise os_error("EISDIR")
        if old != new:
            self._disk.rename(old, new)

    def stat(self, path: str) -> tuple[int, ...]:
        if self._absolute(path) == "/" or self._name(path) in self._disk.folders:
            return (_FOLDER, *[0] * 9)
        size = len(self._disk.contents[self._file_name(path)].seen)
        return (_FILE, 0, 0, 0, 0, 0, size, 0, 0, 0)

    def statvfs(self, path: str) -> tuple[int, ...]:
        blocks = self._disk.capacity_bytes // _BLOCK_BYTES
        free = max(0, self._disk.capacity_bytes - self._disk.used_bytes()) // _BLOCK_BYTES
        return (_BLOCK_BYTES, _BLOCK_BYTES, blocks, free, free, 0, 0, 0, 0, 255)

    def _absolute(self, path: str) -> str:
        return "/" + posixpath.normpath(posixpath.join(self._folder, path)).lstrip("/")

    def _relative(self, path: str) -> str:
        name = posixpath.relpath(self._absolute(path), self._root)
        return "" if name == "." else name

    def _name(self, path: str) -> str:
        name = self._relative(path)
        if name.partition("/")[0] == "..":
            raise os_error("ENODEV")
        if posixpath.dirname(name) not in self._disk.folders:
            raise os_error("ENOENT")
        return name

    def _file_name(self, path: str) -> str:
        name = self._name(path)
        if name not in self._disk.contents:
            raise os_error("EISDIR" if name in self._disk.folders else "ENOENT")
        return name

    def _folder_name(self, path: str) -> str:
        name = self._name(path)
        if name not in self._disk.folders:
            raise os_error("ENOENT")
        return name
