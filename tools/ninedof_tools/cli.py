"""The `ninedof` command: picks a subcommand and turns its failures into one line."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from ninedof import VERSION
from ninedof_tools.errors import NinedofError

COMMANDS = {
    "demo": "show a virtual board's stream beside the true orientation",
    "flash": "install the firmware on a board",
    "watch": "show a board's stream in the terminal",
    "view": "show a board turning in 3D, in the browser",
    "calibrate": "calibrate a board, or fit a calibration to a log",
    "config": "read and change a board's settings",
    "record": "save a board's raw samples to a log",
    "replay": "run the filter over a log",
    "doctor": "check the port, the wiring, the chips and the calibration",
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
    arguments = parser.parse_args(words or ["--help"])
    return int(arguments.run(arguments) or 0)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    try:
        return _run(list(sys.argv[1:] if argv is None else argv))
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
