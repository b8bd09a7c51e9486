"""The pyboard's FAT volume, on flash sectors that are erased whole through a one-sector cache."""

import itertools
import math
import posixpath
from collections.abc import Callable, Mapping

from ninedof_tools.sim.virtual.disk import Content, Disk
from ninedof_tools.sim.virtual.processor import Processor

# What MicroPython writes to a new volume. The sizes are about those of the real files.
FACTORY_FILES = {
    "boot.py": b"#" * 365 + b"\n",
    "main.py": b"#" * 33 + b"\n",
    "README.txt": b" " * 528,
    "pybcdc.inf": b" " * 2999,
}
_CLUSTER_BYTES = 512
_ENTRIES_PER_CLUSTER = 16
_LETTERS_PER_ENTRY = 13  # of a long name
_TABLE_SECTOR = 1  # holds the boot record, the only FAT and the root folder
_FIRST_CLUSTERS = {2: 0, 3: 30, 4: 62}  # of the other sectors
_QUIET_S = 5.0  # after which the cache is written out


class Fat(Disk):
    """A power cut between a sector's erase and its rewrite loses all that the sector held.

    Without the table's sector, the next boot formats the volume. Without another, every file
    that lay there reads as 0xFF. The processor stands still during an erase, and its ticks too.
    """

    capacity_bytes = 190 * _CLUSTER_BYTES
    erase_s = 0.5  # a save's six erases took about 3 s under the real port, emulated

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self.erases = 0
        self._cached_sector: int | None = None
        self._blank_sector: int | None = None
        super().__init__(files)

    def put(self, name: str, data: bytes) -> None:
        super().put(name, data)
        self._allocate(self.contents[name])

    def mount(self, processor: Processor) -> None:
        blank, self._blank_sector, self._cached_sector = self._blank_sector, None, None
        super().mount(processor)
        if blank is not None:
            self.holds_library = False  # it is spread over every sector
        if blank == _TABLE_SECTOR:
            self.format(FACTORY_FILES)
        for content in self.contents.values():
            self._allocate(content)
            if any(_sector_of(cluster) == blank for cluster in content.clusters):
                content.seen = content.in_flash = b"\xff" * len(content.seen)

    def bytes_taken(self, size: int) -> int:
        return math.ceil(size / _CLUSTER_BYTES) * _CLUSTER_BYTES

    def used_bytes(self) -> int:
        entries = dict.fromkeys(self.folders, 2)  # "." and ".."
        for path in (*self.contents, *self.folders):
            folder, name = posixpath.split(path)
            entries[folder] += _entries_for(name)
        del entries[""]  # the root has room of its own
        clusters = sum(math.ceil(count / _ENTRIES_PER_CLUSTER) for count in entries.values())
        return super().used_bytes() + clusters * _CLUSTER_BYTES

    def remove(self, name: str) -> None:
        super().remove(name)
        self.sync()

    def rename(self, old: str, new: str) -> None:
        if new in self.contents:
            self.remove(new)
        super().rename(old, new)
        self.sync()

    def store(self, content: Content, data: bytes, *, closing: bool) -> None:
        content.seen = data
        for cluster in self._allocate(content):
            self._enter(_TABLE_SECTOR)
            self._enter(_sector_of(cluster))
        if closing:
            self._change(lambda: setattr(content, "in_flash", data))
            self.sync()

    def sync(self) -> None:
        self._processor.cancel_alarm("flash cache")
        sector, self._cached_sector = self._cached_sector, None
        if sector is None:
            return
        self._step()
        self._blank_sector = sector
        self.erases += 1
        self._processor.freeze(self.erase_s)
        self._step()
        self._blank_sector = None
        while self._cached:
            self._cached.pop(0)()

    def _change(self, action: Callable[[], object]) -> None:
        self._enter(_TABLE_SECTOR)
        self._cached.append(action)

    def _enter(self, sector: int) -> None:
        """Write to a sector, which first puts out any other that the cache holds."""
        if sector != self._cached_sector:
            self.sync()
        self._cached_sector = sector
        self._processor.set_alarm("flash cache", self._processor.time_s + _QUIET_S, self.sync)

    def _allocate(self, content: Content) -> list[int]:
        """Give a file as many clusters as it needs. Returns those that are new."""
        count = self.bytes_taken(len(content.seen)) // _CLUSTER_BYTES
        del content.clusters[count:]
        taken = {cluster for each in self.contents.values() for cluster in each.clusters}
        free = (cluster for cluster in itertools.count() if cluster not in taken)
        new = list(itertools.islice(free, count - len(content.clusters)))
        content.clusters += new
        return new


def _sector_of(cluster: int) -> int:
    return max(sector for sector, first in _FIRST_CLUSTERS.items() if cluster >= first)


def _entries_for(name: str) -> int:
    stem, _, suffix = name.partition(".")
    is_short = len(stem) <= 8 and len(suffix) <= 3
    return 1 if is_short else 1 + math.ceil(len(name) / _LETTERS_PER_ENTRY)
