"""Notices modules of ours that are frozen into a board's MicroPython, where they hide files."""

from collections.abc import Iterable
from pathlib import PurePosixPath

from ninedof_tools.install.repl import Repl

_NAMES = ("fxas21002", "fxos8700", "ninedof", "ninedof_ports", "ninedof_board")
# Imports with frozen code as the only place to look, and then puts everything back.
_PROBE = """import sys
def frozen(names):
 path,loaded,found=sys.path[:],dict(sys.modules),[]
 sys.path[:]=['.frozen']
 sys.modules.clear()
 for name in names:
  try:
   __import__(name)
   found.append(name)
  except ImportError:pass
 sys.path[:]=path
 sys.modules.clear()
 sys.modules.update(loaded)
 return found
"""


def frozen_names(repl: Repl) -> list[str]:
    """Which of our top-level modules and packages are frozen."""
    names: list[str] = repl.evaluate(f"{_PROBE}print(frozen({_NAMES}))")
    return names


def describe_frozen(names: Iterable[str]) -> str:
    return (
        f"this MicroPython has {', '.join(names)} frozen in, which hides any copy on the disk: "
        "use the frozen copy with `ninedof flash --frozen`, or install a stock MicroPython"
    )


def hiding_copy(repl: Repl) -> str | None:
    """The cause and the cure, if frozen code would run in place of what `flash` installs."""
    names = frozen_names(repl)
    return describe_frozen(names) if names else None


def without(names: list[str], files: dict[str, bytes]) -> dict[str, bytes]:
    """The files of a build that these frozen modules and packages do not replace."""

    def is_frozen(path: PurePosixPath) -> bool:
        return path.parts[0] == "lib" and path.parts[1].removesuffix(".mpy") in names

    return {path: data for path, data in files.items() if not is_frozen(PurePosixPath(path))}
