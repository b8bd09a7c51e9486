"""The `ninedof` command: picks a subcommand and turns its failures into one line."""

import argparse
import contextlib
import importlib
import os
import re
import sys
from collections.abc import Sequence
from itertools import takewhile

from ninedof import VERSION
from ninedof_tools.client import AtPromptError
from ninedof_tools.errors import NinedofError
from ninedof_tools.terminal.pipe import PipeOutput

COMMANDS = {
    "demo": "show a virtual board's stream beside the true orientation",
    "flash": "install the firmware on a board",
    "watch": "show a board's stream in the terminal",
    "view": "show a board, a log or a recording in 3D, in the browser",
    "calibrate": "calibrate a board, or fit a calibration to a log",
    "config": "read and change a board's settings",
    "record": "save a board's raw samples to a log",
    "replay": "run the filter over a log",
    "doctor": "check the port, the wiring, the chips and the calibration",
    "reset": "start the firmware again, as after mpremote or Thonny",
    "build": "write the files that flash installs to a folder",
    "sim": "offer a simulated board on a serial port",
    "bench": "measure accuracy, speed and endurance",
}
_EXTRA_BY_MODULE = {
    "rp2040py": "emulator",
    "littlefs": "emulator",
    "matplotlib": "plot",
    "imufusion": "bench",
    "scipy": "bench",
    "vqf": "bench",
}
# A value that argparse would take for an option: signed axes, a list, or a number like -1e-3.
_SIGNED_VALUE = re.compile(r"-([xyz][-+xyz ]+|[\w.]+,.*|[\d.]+e[-+]?\d+)", re.IGNORECASE)
_LONG_OPTION = re.compile(r"--[\w-]+")
# Later options start as these do. An abbreviation that fits both still means the older one.
_OLDER_OPTIONS = {
    "build": ("--board",),
    "calibrate": ("--port", "--from", "--columns", "--accel-unit", "--gyro-unit", "--mag-unit"),
    "demo": ("--seconds",),
    "doctor": ("--board",),
    "flash": ("--board",),
    "replay": ("--output",),
    "sim": ("--motion",),
}


def _spell_out(words: list[str]) -> list[str]:
    """Turn `replay --out` into `replay --output`, which argparse would confuse with another."""
    older = _OLDER_OPTIONS.get(words[0], ()) if words else ()
    spelled = list(words)
    for place, word in enumerate(takewhile(lambda word: word != "--", words)):
        name, equals, value = word.partition("=")
        if _LONG_OPTION.fullmatch(name):
            name = next((option for option in older if option.startswith(name)), name)
            spelled[place] = name + equals + value
    return spelled


def _join_signed_values(words: list[str]) -> list[str]:
    """Turn `--mounting -y+x+z` into `--mounting=-y+x+z`."""
    if words[:1] == ["config"]:
        return words  # its values belong to no option, and it sorts them out itself
    joined: list[str] = []
    for word in words:
        if joined and _LONG_OPTION.fullmatch(joined[-1]) and _SIGNED_VALUE.fullmatch(word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _offer_reset(port: str) -> bool:
    """Ask whoever is at the terminal, and return whether the firmware now runs."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return False
    question = f"The board on {port} is at the MicroPython prompt. Start the firmware? [Y/n] "
    print(question, end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().lower() not in ("\n", "y\n", "yes\n"):
        return False
    from ninedof_tools.install.reset import reset_board

    reset_board(port)
    return True


def _run(words: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="ninedof", description="Tools for ninedof boards.")
    parser.add_argument("--version", action="version", version=f"ninedof {VERSION}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        # Only the chosen command is imported, so none waits for another's libraries.
        if words[:1] == [name]:
            module = importlib.import_module(f"ninedof_tools.commands.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    arguments = parser.parse_args(_join_signed_values(_spell_out(words)) or ["--help"])
    try:
        return int(arguments.run(arguments) or 0)
    except AtPromptError as error:
        if not _offer_reset(error.port):
            raise
    return int(arguments.run(arguments) or 0)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    try:
        with contextlib.redirect_stdout(PipeOutput(sys.stdout)) as output:
            status = _run(list(sys.argv[1:] if argv is None else argv))
            output.flush()  # while a closed pipe can still be handled
        return status
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader has had enough, as with `| head`. Keep Python from complaining at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except ModuleNotFoundError as error:
        extra = _EXTRA_BY_MODULE.get((error.name or "").partition(".")[0])
        if extra is None:
            raise
        message = f"this needs {error.name}: install ninedof again with the [{extra}] extra"
    except NinedofError as error:
        message = str(error)
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    print(f"ninedof: {message}", file=sys.stderr)
    return 1
