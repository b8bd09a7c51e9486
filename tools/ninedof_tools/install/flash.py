"""Puts the firmware's files on a board, so that it has the old installation or the new one.

The new files are first sent and verified beside the old ones. The board then swaps them in by
itself, deaf to Ctrl-C, so nothing that happens to the host can leave a mixture.
"""

import base64
import hashlib
from collections.abc import Callable

from ninedof_tools.errors import NinedofError
from ninedof_tools.install.build import MAIN, OWN_FOLDERS, is_our_main
from ninedof_tools.install.plan import Listing, Plan, make_plan, room_to_spare
from ninedof_tools.install.repl import BoardCodeError, Repl

_STAGE = "ninedof.new"
_OLD_MAIN = f"{_STAGE}/main"
_SWAPPER = f"{_STAGE}/swap"
_CHUNK_BYTES = 3072
_HELD_CHUNK_BYTES = 1020  # small enough to find a place in a heap that is nearly full
_WORKING_HEAP_BYTES = 12_000  # for taking in a chunk, and for the swap
_NAMES_PER_BLOCK = 16  # of a folder on FAT; littlefs holds more
_LONGEST_MAIN_BYTES = 1024  # of ours

# Every byte sent costs the board about 10 us, hence the short names.
_HELPERS = """import gc,os,hashlib,micropython
from binascii import a2b_base64 as b
os.chdir({root!r})
u=memoryview(bytearray(512))
held={{}}
def chunks(p):
 with open(p,'rb') as f:
  while n:=f.readinto(u):yield u[:n]
def digest(parts):
 h=hashlib.sha256()
 for c in parts:h.update(c)
 return h.digest().hex()
def copy(p,q):
 with open(q,'wb') as f:
  for c in chunks(p):f.write(c)
def scan(d,deep):
 for e in os.ilistdir(d):
  p=d+'/'+e[0] if d else e[0]
  yield p,None if e[1]==0x4000 else os.stat(p)[6]
  if e[1]==0x4000 and any((x+'/').startswith(p+'/') or p.startswith(x+'/') for x in deep):
   yield from scan(p,deep)
"""
# While the files are swapped, this stands in as main.py. Each step is done once at most, so after
# a power cut the next boot finishes the swap. On a pyboard, each step feeds the watchdog.
# After a cut in mid-rename, littlefs can hide a neighbour of that file until it is next asked to
# write, so the first step is to remove a file that is not there.
_SWAP_TITLE = "# `ninedof flash` was cut short. This finishes it, and restores main.py.\n"
_SWAP = """import machine,os,sys
def exists(p):
 if sys.platform=='pyboard':machine.mem32[0x40003000]=0xAAAA
 try:return bool(os.stat(p))
 except OSError:return False
try:os.remove('ninedof.new/none')
except OSError:pass
for p,q in {backups}:
 if not exists(q):os.rename(p,q)
for p in {removals}:
 if exists(p):os.remove(p)
for p in {empty_folders}:
 if exists(p):os.rmdir(p)
for p in {new_folders}:
 if not exists(p):os.mkdir(p)
for p,q in {moves}:
 if exists(p):os.rename(p,q)
{ending}
if 'held' not in globals():machine.reset()
"""
_WRITE_HELD = """for p,parts in held.items():
 with open(p,'wb') as f:
  while parts:
   exists(p)
   f.write(parts.pop(0))
   print(end='.')
"""
_RUN_DEAF = "micropython.kbd_intr(-1)\n"  # until the code that follows has ended


class Installer:
    """Brings the files under `root` up to date. Stored data and the user's files are kept."""

    def __init__(self, repl: Repl, root: str, say: Callable[[str], None]) -> None:
        self._repl = repl
        self._root = root or "/"
        self._say = say
        repl.run(_HELPERS.format(root=self._root))

    def tidy(self) -> None:
        """Finish or clear away what an interrupted installation has left."""
        if self._head_of_main().startswith(_SWAP_TITLE.encode()):
            self._run_main()
        listing = self._list()
        if _STAGE in listing.folders:
            for path in listing.sizes:
                if path.startswith(f"{_STAGE}/"):
                    self._repl.run(f"os.remove({path!r})")
            self._repl.run(f"os.rmdir({_STAGE!r})")

    def install(self, files: dict[str, bytes], advance: Callable[[float], None]) -> int:
        """Write and verify the files that differ, and give their number.

        `advance` is told the fraction that is sent.
        """
        self.tidy()
        listing = self._list()
        plan = make_plan(files, listing, self._holds, is_our_main(self._head_of_main()))
        if not plan:
            return 0
        if (spare_bytes := room_to_spare(plan, listing)) < 0:
            raise _too_full(-spare_bytes)
        sizes = [*map(len, plan.writes.values()), listing.sizes.get(MAIN, 0)]
        sizes.append(len(_swapper(plan, listing)))
        folders = 1 + len(sizes) // _NAMES_PER_BLOCK + len(plan.new_folders)
        lacking_bytes = listing.room_for(sizes, folders) - listing.free_bytes
        if lacking_bytes <= 0:
            self._install_by_disk(plan, listing, advance)
        elif self._free_heap() >= sum(sizes) + _WORKING_HEAP_BYTES:
            self._install_by_heap(plan, listing, advance)
        else:
            raise _too_full(lacking_bytes, ", or ninedof's own lib/ninedof,")
        for path, backup in plan.backups.items():
            self._say(f"The board's {path} {backup.reason}; it is kept as {backup.name}.")
        return len(plan.writes)

    def _install_by_disk(
        self, plan: Plan, listing: Listing, advance: Callable[[float], None]
    ) -> None:
        on_sent = _counter(plan, advance)
        self._repl.run(f"os.mkdir({_STAGE!r})")
        for number, content in enumerate(plan.writes.values()):
            self._write(f"{_STAGE}/{number}", content, on_sent)
        if MAIN in listing.sizes:
            self._repl.run(f"copy({MAIN!r},{_OLD_MAIN!r})")
            _verify(self._digest(f"chunks({_OLD_MAIN!r})") == self._digest(f"chunks({MAIN!r})"))
        self._write(_SWAPPER, _swapper(plan, listing).encode(), lambda count: None)
        self._run_main(f"os.rename({_SWAPPER!r},{MAIN!r})\n")
        self._repl.run(f"os.rmdir({_STAGE!r})")

    def _install_by_heap(
        self, plan: Plan, listing: Listing, advance: Callable[[float], None]
    ) -> None:
        """For a disk that cannot hold both installations, as a pyboard's cannot."""
        on_sent = _counter(plan, advance)
        for path, content in plan.writes.items():
            self._repl.run(f"parts=held[{path!r}]=[]")
            for chunk in _chunks(content, _HELD_CHUNK_BYTES):
                self._repl.run(f"gc.collect()\nparts.append(b({base64.b64encode(chunk)!r}))")
                on_sent(len(chunk))
            _verify(self._digest("parts") == _sha256(content))
        self._say("Replacing the old files: keep the board powered. A pyboard takes minutes.")
        replaced = [path for path in plan.writes if path in listing and path not in plan.backups]
        swap = _SWAP.format(
            backups=[(path, backup.name) for path, backup in plan.backups.items()],
            removals=plan.removals + replaced,
            empty_folders=plan.empty_folders,
            new_folders=plan.new_folders,
            moves=[],
            ending=_WRITE_HELD,
        )
        self._repl.run(_RUN_DEAF + swap)
        for path, content in plan.writes.items():
            _verify(self._holds(path, content))

    def _run_main(self, first: str = "") -> None:
        self._repl.run(f"{_RUN_DEAF}{first}with open({MAIN!r}) as f:s=f.read()\nexec(s)")

    def _list(self) -> Listing:
        entries = self._repl.evaluate(f"print(list(scan('',{(*OWN_FOLDERS, _STAGE)})))")
        status = self._repl.evaluate(f"print(os.statvfs({self._root!r}))")
        return Listing(
            sizes={path: size for path, size in entries if size is not None},
            folders=frozenset(path for path, size in entries if size is None),
            block_bytes=status[0],
            free_bytes=status[0] * status[3],
        )

    def _head_of_main(self) -> bytes:
        try:
            head: bytes = self._repl.evaluate(
                f"with open({MAIN!r},'rb') as f:print(f.read({_LONGEST_MAIN_BYTES}))"
            )
        except BoardCodeError:  # there is none
            return b""
        return head

    def _free_heap(self) -> int:
        return int(self._repl.evaluate("gc.collect()\nprint(gc.mem_free())"))

    def _digest(self, parts: str, first: str = "") -> str:
        return str(self._repl.evaluate(f"{first}print(repr(digest({parts})))"))

    def _holds(self, path: str, content: bytes) -> bool:
        return self._digest(f"chunks({path!r})") == _sha256(content)

    def _write(self, path: str, content: bytes, on_sent: Callable[[int], None]) -> None:
        # Most files are one chunk, and are written and read back in one exchange.
        chunks = _chunks(content, _CHUNK_BYTES) or [b""]
        steps = [f"f.write(b({base64.b64encode(chunk)!r}))\n" for chunk in chunks]
        steps[0] = f"f=open({path!r},'wb')\n{steps[0]}"
        try:
            for step in steps[:-1]:
                self._repl.run(step)
                on_sent(_CHUNK_BYTES)
            digest = self._digest(f"chunks({path!r})", f"{steps[-1]}f.close()\n")
        except BoardCodeError as error:
            if str(error).endswith(("ENOSPC", "OSError: 28")):
                raise _too_full(len(content)) from None
            raise NinedofError(f"could not write to the board's disk: {error}") from None
        _verify(digest == _sha256(content))
        on_sent(len(chunks[-1]))


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _verify(is_right: bool) -> None:
    # On FAT a write to a full disk is short, and raises nothing.
    if not is_right:
        raise NinedofError("a file reads back wrong: the board's file system is full or damaged")


def _swapper(plan: Plan, listing: Listing) -> str:
    """The program that puts the staged files in place. main.py comes last, over itself."""
    backups = {path: backup.name for path, backup in plan.backups.items()}
    sources = {path: f"{_STAGE}/{number}" for number, path in enumerate(plan.writes)}
    removals = list(plan.removals)
    main = sources.pop(MAIN, None)
    if MAIN in listing.sizes:
        if main is None:
            main = _OLD_MAIN
        elif MAIN in backups:
            sources[backups.pop(MAIN)] = _OLD_MAIN
        else:
            removals.append(_OLD_MAIN)
    ending = f"os.rename({main!r},{MAIN!r})" if main else f"os.remove({MAIN!r})"
    return _SWAP_TITLE + _SWAP.format(
        backups=list(backups.items()),
        removals=removals,
        empty_folders=plan.empty_folders,
        new_folders=plan.new_folders,
        moves=[(source, path) for path, source in sources.items()],
        ending=ending,
    )


def _too_full(lacking_bytes: int, others: str = "") -> NinedofError:
    return NinedofError(
        f"the board's file system is full, and nothing was changed: remove {lacking_bytes} "
        f"bytes or more of your files{others} and flash again"
    )


def _chunks(content: bytes, size: int) -> list[bytes]:
    return [content[start : start + size] for start in range(0, len(content), size)]


def _counter(plan: Plan, advance: Callable[[float], None]) -> Callable[[int], None]:
    """Turns counts of bytes sent into the fraction of the whole."""
    done, total = 0, sum(map(len, plan.writes.values()))

    def on_sent(count: int) -> None:
        nonlocal done
        done += count
        advance(done / total)

    return on_sent
