"""Compiles and loads fast_core.c, which makes the emulator about ten times quicker.

It needs a C compiler, once. Without one, rp2040py does all the work, with the same results.
"""

import ctypes
import functools
import hashlib
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import platformdirs

_SOURCE = Path(__file__).with_suffix(".c")
_COMPILERS = ("cc", "gcc", "clang")


class State(ctypes.Structure):
    """What `run` works on. The buffers stay rp2040py's own."""

    _fields_ = (
        ("registers", ctypes.c_void_p),
        ("rom", ctypes.c_void_p),
        ("ram", ctypes.c_void_p),
        ("flash", ctypes.c_void_p),
        ("apsr", ctypes.c_uint32),
        ("masked", ctypes.c_bool),
        ("interrupt_may_wait", ctypes.c_bool),
        ("spin_locks", ctypes.c_uint32),
        ("divider", ctypes.c_uint32 * 7),
    )

    def __init__(self, registers: Any, rom: Any, ram: Any, flash: Any) -> None:
        self._buffers = [ctypes.c_char.from_buffer(each) for each in (registers, rom, ram, flash)]
        super().__init__(*map(ctypes.addressof, self._buffers))


@functools.cache
def load() -> Callable[[Any, int], int] | None:
    """The C function `run`, or None where it cannot be had."""
    if os.name != "posix" or sys.byteorder != "little":
        return None
    digest = hashlib.sha256(_SOURCE.read_bytes()).hexdigest()[:16]
    library = platformdirs.user_cache_path("ninedof") / f"core-{platform.machine()}-{digest}.so"
    try:
        if not library.exists():
            _compile(library)
        return ctypes.PyDLL(str(library)).run  # calls are too short to give up the GIL for
    except (OSError, subprocess.CalledProcessError):
        return None


def _compile(library: Path) -> None:
    compiler = next(filter(shutil.which, _COMPILERS), _COMPILERS[0])
    library.parent.mkdir(parents=True, exist_ok=True)
    # Parallel runs may all compile it, but none ever sees half a file.
    with tempfile.TemporaryDirectory(dir=library.parent) as folder:
        whole = Path(folder, library.name)
        command = [compiler, "-O3", "-shared", "-fPIC", "-o", str(whole), str(_SOURCE)]
        subprocess.run(command, check=True, capture_output=True)
        whole.replace(library)
