"""Puts the firmware's files on a board, checks them, and sees that it starts."""

import base64
import hashlib
import itertools
import time
from collections.abc import Callable
from pathlib import PurePosixPath

from ninedof_tools.connection.stream import printable
from ninedof_tools.errors import NinedofError
from ninedof_tools.install.build import MAIN, OWN_FOLDERS, is_stale
from ninedof_tools.install.repl import BoardCodeError, Repl

_CHUNK_BYTES = 3072
_UNFINISHED = "ninedof_main.tmp"
_START_TIMEOUT_S = 300
_QUIET_S = 5
_ESTIMATE_PREFIXES = ("Q,", "Quaternion: ", "roll:")
_NO_FORMAT = '#ok{"format":"none"}'

# Every byte sent costs the board about 10 us, hence the short names.
_HELPERS = """import os,hashlib
from binascii import a2b_base64 as b
os.chdir({root!r})
u=memoryview(bytearray(512))
def digest(p):
 h=hashlib.sha256()
 with open(p,'rb') as f:
  while n:=f.readinto(u):h.update(u[:n])
 return h.digest().hex()
def scan(d,deep):
 for e in os.ilistdir(d):
  p=d+'/'+e[0] if d else e[0]
  yield p,e[1]==0x4000
  if e[1]==0x4000 and any((x+'/').startswith(p+'/') or p.startswith(x+'/') for x in deep):
   yield from scan(p,deep)
"""


class Installer:
    """Brings the files under `root` up to date. Stored data and the user's files are kept.

    main.py goes first and comes back last, so a board that loses power half-way boots to the
    REPL, and the next run writes only what is still missing.
    """

    def __init__(self, repl: Repl, root: str, say: Callable[[str], None]) -> None:
        self._repl = repl
        self._say = say
        repl.run(_HELPERS.format(root=root or "/"))
        self._is_folder: dict[str, bool] = dict(
            repl.evaluate(f"print(list(scan('',{OWN_FOLDERS})))")
        )

    def install(self, files: dict[str, bytes], advance: Callable[[float], None]) -> int:
        """Write and verify the files that differ, and give their number.

        `advance` is told the fraction that is done.
        """
        self._set_aside_what_is_in_the_way(files)
        changed = {
            path: content
            for path, content in files.items()
            if path not in self._is_folder or not self._holds(path, content)
        }
        main = changed.pop(MAIN, None)
        if changed and MAIN in files and main is None:
            main = files[MAIN]
            self._remove(MAIN)
        for path, is_folder in list(self._is_folder.items()):
            if not is_folder and (is_stale(path, files) or _is_source_of_ours(path, files)):
                self._remove(path)
        done, total = 0, sum(map(len, changed.values()))
        for path, content in changed.items():
            self._write(path, content)
            done += len(content)
            advance(done / total)
        if main is not None:
            self._write(_UNFINISHED, main)
            if MAIN in self._is_folder:
                self._set_aside(MAIN, "was there before")
            self._repl.run(f"os.rename({_UNFINISHED!r},{MAIN!r})")
        self._repl.run("os.sync()")  # a pyboard keeps writes in RAM until then
        return len(changed) + (main is not None)

    def _holds(self, path: str, content: bytes) -> bool:
        digest: str = self._repl.evaluate(f"print(repr(digest({path!r})))")
        return digest == hashlib.sha256(content).hexdigest()

    def _remove(self, path: str) -> None:
        self._repl.run(f"os.remove({path!r})")
        del self._is_folder[path]

    def _write(self, path: str, content: bytes) -> None:
        steps = []
        for folder in map(str, reversed(PurePosixPath(path).parents[:-1])):
            if folder not in self._is_folder:
                steps.append(f"os.mkdir({folder!r})")
                self._is_folder[folder] = True
        steps.append(f"f=open({path!r},'wb')")
        try:
            for start in range(0, len(content), _CHUNK_BYTES):
                chunk = base64.b64encode(content[start : start + _CHUNK_BYTES])
                self._repl.run("\n".join([*steps, f"f.write(b({chunk!r}))"]))
                steps = []
            self._repl.run("\n".join([*steps, "f.close()"]))
        except BoardCodeError as error:
            if str(error).endswith(("ENOSPC", "OSError: 28")):
                raise NinedofError(
                    "the board's file system is full: remove some of your files and flash again"
                ) from None
            raise NinedofError(f"could not write {path}: {error}") from None
        # On FAT a write to a full disk is short, and raises nothing.
        if not self._holds(path, content):
            raise NinedofError(
                f"{path} reads back wrong: the board's file system is full or damaged"
            )

    def _set_aside_what_is_in_the_way(self, files: dict[str, bytes]) -> None:
        # MicroPython looks in the root before lib/, and takes a folder or a .py before a .mpy.
        tops = {PurePosixPath(path).parts[1] for path in files if path.startswith("lib/")}
        for top in sorted(tops):
            name = top.removesuffix(".mpy")
            rivals = [f"{name}.py", f"{name}.mpy"]
            folders = [name]
            if top != name:
                rivals.append(f"lib/{name}.py")
                folders.append(f"lib/{name}")
            rivals += [folder for folder in folders if self._is_folder.get(folder)]
            for path in rivals:
                if path in self._is_folder:
                    self._set_aside(path, "would be imported instead of ninedof's own")
        for folder in ("lib", *OWN_FOLDERS):
            if self._is_folder.get(folder) is False:
                self._set_aside(folder, "is a file where ninedof needs a folder")

    def _set_aside(self, path: str, reason: str) -> None:
        taken = {each.lower() for each in self._is_folder}  # FAT ignores case
        names = (f"{path}.bak{number or ''}" for number in itertools.count())
        backup = next(name for name in names if name.lower() not in taken)
        self._repl.run(f"os.rename({path!r},{backup!r})")
        self._is_folder[backup] = self._is_folder.pop(path)
        self._say(f"The board's {path} {reason}; it is kept as {backup}.")


def _is_source_of_ours(path: str, files: dict[str, bytes]) -> bool:
    """Whether this is a module that mip installed, which would hide its compiled twin."""
    location = PurePosixPath(path)
    is_ours = any(map(location.is_relative_to, OWN_FOLDERS))
    return is_ours and location.suffix == ".py" and str(location.with_suffix(".mpy")) in files


def await_start(repl: Repl) -> str | None:
    """Wait for a restarted board to stream. Give the fault that it reports instead, if any."""
    start_s = time.monotonic()
    has_asked = False
    last_line = pending = ""
    while (waited_s := time.monotonic() - start_s) < _START_TIMEOUT_S:
        *lines, pending = (pending[-1000:] + repl.receive().decode(errors="replace")).split("\n")
        for line in map(str.strip, lines):
            if line.startswith(_ESTIMATE_PREFIXES) or line.replace(" ", "") == _NO_FORMAT:
                return None
            if line.startswith("# fault "):
                return printable(line.removeprefix("# fault "))
            if line.startswith("MicroPython v"):  # the REPL's banner: main.py has ended
                raise NinedofError(f"the firmware stopped: {printable(last_line)}")
            last_line = line or last_line
        if waited_s > _QUIET_S and not has_asked:
            repl.send(b"!get format\r\n")
            has_asked = True
    raise NinedofError("the board does not stream: run `ninedof doctor`")
