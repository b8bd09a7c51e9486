"""`ninedof record`: a board's raw samples to a file."""

import argparse
import contextlib
import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.text import Text

from ninedof_tools.client import Client
from ninedof_tools.connection.ports import add_port_argument
from ninedof_tools.errors import NinedofError
from ninedof_tools.recording.capture import Capture
from ninedof_tools.recording.writer import Writer
from ninedof_tools.terminal.arguments import positive_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", type=Path, help="the log to write (default: ninedof-DATE-TIME.csv)"
    )
    add_port_argument(parser)
    parser.add_argument(
        "--seconds", type=positive_number, help="stop after so long (default: at Ctrl-C)"
    )
    parser.add_argument("--force", action="store_true", help="overwrite the file if it exists")


def run(arguments: argparse.Namespace) -> None:
    path: Path = arguments.file or Path(time.strftime("ninedof-%Y%m%d-%H%M%S.csv"))
    _check_path(path, arguments.force)
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    with Client(arguments.port) as client:
        capture = Capture(client, lambda text: console.print(f"board: {text}"))
        try:
            with _stop_on_signal() as stop, console.status("") as status:
                console.print(f"Recording {client.port} to {path}. Ctrl-C ends it.")

                def go_on() -> bool:
                    if capture.writer:
                        status.update(Text(_amount(capture.writer)))
                    return not stop.is_set()

                capture.run(path, arguments.force, arguments.seconds or math.inf, go_on)
        except NinedofError as error:
            if capture.writer and capture.writer.samples:
                raise NinedofError(
                    f"{error}; saved {_amount(capture.writer)} to {path}"
                ) from error
            raise
        except OSError as error:
            raise NinedofError(f"cannot write {path}: {error.strerror}") from error
    if not (capture.writer and capture.writer.samples):
        raise NinedofError("stopped before the first sample, so nothing was written")
    print(f"Saved {_amount(capture.writer)} to {path}.", file=sys.stderr)


def _check_path(path: Path, overwrite: bool) -> None:
    if str(path) == "-":
        raise NinedofError("record writes to a file: give its name")
    if path.is_dir():
        raise NinedofError(f"{path} is a folder: give a file's name")
    if not path.parent.is_dir():
        raise NinedofError(f"there is no folder {path.parent}")
    if path.exists() and not overwrite:
        raise NinedofError(f"{path} exists: choose another name, or overwrite it with --force")


def _amount(writer: Writer) -> str:
    lost = f", {writer.lost_estimates} blocks lost" if writer.lost_estimates else ""
    return f"{writer.samples} samples ({writer.duration_s:.1f} s{lost})"


@contextlib.contextmanager
def _stop_on_signal() -> Iterator[threading.Event]:
    """Turn the first Ctrl-C, kill or hang-up into a wish, so that it cuts no write in two."""
    stop = threading.Event()
    usual: dict[int, Any] = {}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def ask(*_: object) -> None:
        stop.set()
        restore()

    if threading.current_thread() is threading.main_thread():
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            # Under nohup, a hang-up is meant to be ignored.
            if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
                usual[number] = signal.signal(number, ask)
    try:
        yield stop
    finally:
        restore()
