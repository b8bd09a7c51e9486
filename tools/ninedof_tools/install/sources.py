"""Where the board's source files are, in a checkout and in an installed package alike."""

from pathlib import Path

import ninedof

_PACKAGE = Path(__file__).resolve().parents[1]
_BUNDLED = _PACKAGE / "board_sources"
_ROOT = _BUNDLED if _BUNDLED.is_dir() else _PACKAGE.parents[1]

LIBRARY = Path(ninedof.__file__).resolve().parent
DRIVERS = _ROOT / "drivers"
BOARDS = _ROOT / "boards"
MAIN = _ROOT / "firmware" / "main.py"
