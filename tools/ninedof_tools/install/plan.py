"""Works out what an installation changes on a board, and whether there is room. No I/O."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from ninedof.settings.files import NAMES as SAVED_FILES
from ninedof_tools.install.build import MAIN, is_in_own_folder, is_stale

_SAVE_BYTES = 1536  # settings with a whole calibration, at most
_BLOCKS_PER_FOLDER = 2  # what littlefs takes, and enough for FAT


@dataclass(frozen=True)
class Listing:
    """What a board's disk holds, by path from its root."""

    sizes: Mapping[str, int]
    folders: frozenset[str]
    block_bytes: int
    free_bytes: int

    def __contains__(self, path: str) -> bool:
        return path in self.sizes or path in self.folders

    def room_for(self, sizes: list[int], folders: int = 0) -> int:
        """The bytes that files of these sizes, and so many folders, take on this disk."""
        blocks = sum(math.ceil(size / self.block_bytes) for size in sizes)
        return (blocks + folders * _BLOCKS_PER_FOLDER) * self.block_bytes


@dataclass(frozen=True)
class Backup:
    """A file or folder of the user's that is in the way."""

    name: str
    reason: str


@dataclass
class Plan:
    """The changes, in the order in which they are made."""

    backups: dict[str, Backup] = field(default_factory=dict)
    removals: list[str] = field(default_factory=list)
    empty_folders: list[str] = field(default_factory=list)
    new_folders: list[str] = field(default_factory=list)
    writes: dict[str, bytes] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return self != Plan()


def make_plan(
    files: dict[str, bytes],
    listing: Listing,
    holds: Callable[[str, bytes], bool],
    is_main_ours: bool,
) -> Plan:
    """`holds` says whether a file on the board has this content."""
    plan = Plan()
    needed = {str(folder) for path in files for folder in PurePosixPath(path).parents[:-1]}
    for path, content in files.items():
        if listing.sizes.get(path) != len(content) or not holds(path, content):
            plan.writes[path] = content
    reasons = dict.fromkeys(_rivals(files, listing), "would be imported instead of ninedof's own")
    for path in sorted(needed & listing.sizes.keys()):
        reasons[path] = "is a file where ninedof needs a folder"
    for path in sorted(files.keys() & listing.folders):
        reasons[path] = "is a folder where ninedof needs a file"
    if MAIN in plan.writes and MAIN in listing.sizes and not is_main_ours:
        reasons[MAIN] = "was there before"
    taken = {each.lower() for each in (*listing.sizes, *listing.folders)}  # FAT ignores case
    for path, reason in reasons.items():
        names = (f"{path}.bak{number or ''}" for number in itertools.count())
        plan.backups[path] = Backup(next(n for n in names if n.lower() not in taken), reason)
    plan.removals = [
        path for path in listing.sizes if is_stale(path, files) or _is_source_of_ours(path, files)
    ]
    kept = (listing.sizes.keys() - set(plan.removals)) | files.keys()
    in_use = {str(folder) for path in kept for folder in PurePosixPath(path).parents}
    # An empty folder would be imported in place of a module of the same name.
    plan.empty_folders = sorted(filter(is_in_own_folder, listing.folders - in_use), reverse=True)
    plan.new_folders = sorted(needed - listing.folders)
    return plan


def room_to_spare(plan: Plan, listing: Listing) -> int:
    """The bytes left when the plan is done and a save is under way. Negative if too few."""
    replaced = (plan.writes.keys() - plan.backups.keys()) | {*plan.removals, *SAVED_FILES}
    freed = listing.room_for([listing.sizes.get(path, 0) for path in replaced])
    saves = [_SAVE_BYTES] * (len(SAVED_FILES) + 1)  # with the draft
    needed = listing.room_for([*map(len, plan.writes.values()), *saves], len(plan.new_folders))
    return listing.free_bytes + freed - needed


def _rivals(files: dict[str, bytes], listing: Listing) -> Iterator[str]:
    # MicroPython looks in the root before lib/, and takes a folder or a .py before a .mpy.
    tops = {PurePosixPath(path).parts[1] for path in files if path.endswith(".mpy")}
    for top in sorted(tops):
        name = top.removesuffix(".mpy")
        rivals = [f"{name}.py", f"{name}.mpy"]
        folders = [name]
        if top != name:
            rivals.append(f"lib/{name}.py")
            folders.append(f"lib/{name}")
        yield from (path for path in rivals if path in listing)
        yield from (path for path in folders if path in listing.folders)


def _is_source_of_ours(path: str, files: dict[str, bytes]) -> bool:
    """Whether this is a module that mip installed, which would hide its compiled twin."""
    stem = path.removesuffix(".py")
    return stem != path and is_in_own_folder(path) and f"{stem}.mpy" in files
