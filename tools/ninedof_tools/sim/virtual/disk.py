"""The board's flash: what a program sees of its files, and what a power cut leaves of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from ninedof_tools.sim.virtual.errors import os_error
from ninedof_tools.sim.virtual.processor import Processor

_ENOSPC = 28


@dataclass
class Content:
    """One file, under whatever name."""

    seen: bytes = b""
    in_flash: bytes = b""
    clusters: list[int] = field(default_factory=list)  # where it lies, on FAT


class Disk(ABC):
    """Names are paths from the root. Each change to the flash itself is one step."""

    capacity_bytes: int
    erase_s: float  # the processor stands still for this long

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self.steps = 0
        self.write_errno = 0  # while set, every change is refused with this OSError
        self.holds_library = True  # whether the project's source stands for installed files
        self._cut_at_step = -1
        self.format(files)

    def format(self, files: Mapping[str, bytes] | None = None) -> None:
        """Replace everything, as the recreation of a damaged volume does."""
        self.contents: dict[str, Content] = {}
        self.folders = {""}
        self._in_flash: dict[str, Content] = {}
        self._cached: list[Callable[[], object]] = []
        for name, data in (files or {}).items():
            self.put(name, data)

    def put(self, name: str, data: bytes) -> None:
        """Write a file behind the program's back."""
        self.contents[name] = self._in_flash[name] = Content(data, data)
        self.folders.update(folder.as_posix() for folder in PurePosixPath(name).parents[:-1])

    def cut_power_after(self, steps: int) -> None:
        """Let so many more steps reach the flash, and cut the power just before the next."""
        self._cut_at_step = self.steps + steps

    def mount(self, processor: Processor) -> None:
        """Begin a boot, with only what reached the flash."""
        self._processor = processor
        self._cached.clear()
        self.contents = dict(self._in_flash)
        for content in self.contents.values():
            content.seen = content.in_flash

    def bytes_taken(self, size: int) -> int:
        """The room that a file of this size takes."""
        return size

    def used_bytes(self) -> int:
        return sum(self.bytes_taken(len(content.seen)) for content in self.contents.values())

    def check_writable(self, more_bytes: int = 0) -> None:
        self._processor.spend()
        if self.write_errno:
            raise os_error(self.write_errno)
        if more_bytes > 0 and self.used_bytes() + more_bytes > self.capacity_bytes:
            raise os_error(_ENOSPC)

    def create(self, name: str) -> Content:
        content = self.contents[name] = Content()
        self._change(lambda: self._in_flash.update({name: content}))
        return content

    def remove(self, name: str) -> None:
        del self.contents[name]
        self._change(lambda: self._in_flash.pop(name))

    def rename(self, old: str, new: str) -> None:
        self.contents[new] = self.contents.pop(old)
        self._change(lambda: self._in_flash.update({new: self._in_flash.pop(old)}))

    @abstractmethod
    def store(self, content: Content, data: bytes, *, closing: bool) -> None:
        """An open file now holds `data`."""

    @abstractmethod
    def sync(self) -> None: ...

    @abstractmethod
    def _change(self, action: Callable[[], object]) -> None:
        """Pass a change of names on to the flash."""

    def _step(self, seconds: float = 0.0) -> None:
        self._processor.block(seconds)
        if self.steps == self._cut_at_step:
            self._cut_at_step = -1
            self._processor.reset("power")
        self.steps += 1


class LittleFs(Disk):
    """A new file appears empty. Its content, and a rename, land whole or not at all."""

    capacity_bytes = 1408 * 1024
    erase_s = 0.05  # no document gives a figure
    _COMMIT_S = 0.002

    def store(self, content: Content, data: bytes, *, closing: bool) -> None:
        if closing:
            self._step(self.erase_s)
            content.seen = content.in_flash = data

    def sync(self) -> None:
        """Nothing waits."""

    def _change(self, action: Callable[[], object]) -> None:
        self._step(self._COMMIT_S)
        action()
