"""Sees that a board streams after it is flashed."""

import time

from ninedof_tools.connection.stream import printable
from ninedof_tools.errors import NinedofError
from ninedof_tools.install.repl import Repl

_START_TIMEOUT_S = 300
_QUIET_S = 5
_ESTIMATE_PREFIXES = ("Q,", "Quaternion: ", "roll:")
_NO_FORMAT = '#ok{"format":"none"}'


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
