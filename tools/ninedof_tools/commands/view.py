"""`ninedof view`: a board, a log or a recording in 3D, on a local page."""

import argparse
import contextlib
import os
import sys
import threading
import time
import webbrowser
from collections.abc import Callable
from functools import partial

from ninedof_tools.connection.monitor import Monitor
from ninedof_tools.connection.ports import add_port_argument
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs import log_name, print_note
from ninedof_tools.logs.reader import print_warning
from ninedof_tools.replay.arguments import add_replay_arguments, steps_for
from ninedof_tools.terminal.progress import progress_bar
from ninedof_tools.terminal.signals import until_stopped
from ninedof_tools.viewer.playback import Playback
from ninedof_tools.viewer.server import Server
from ninedof_tools.viewer.session import Session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="*",
        metavar="FILE",
        help="a log or a recording to play, as `ninedof replay` takes it (default: show a board)",
    )
    add_port_argument(parser)
    parser.add_argument(
        "--http-port",
        type=_tcp_port,
        default=0,
        metavar="NUMBER",
        help="where to serve the page on 127.0.0.1 (default: any free port)",
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")
    add_replay_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.file and arguments.port:
        raise NinedofError("give a file or --port, not both")
    if arguments.file:
        _show_file(arguments)
    else:
        _refuse_file_flags(arguments)
        _show_board(arguments)


def _show_board(arguments: argparse.Namespace) -> None:
    with (
        Monitor(arguments.port) as monitor,
        contextlib.closing(Session(monitor, tell=partial(print, flush=True))) as session,
        until_stopped(),
    ):
        while not monitor.has_worked:
            session.step()
        with Server(session, arguments.http_port) as server:
            _announce(monitor.port, server, arguments)
            while True:
                session.step()


def _show_file(arguments: argparse.Namespace) -> None:
    playback = Playback()
    name = log_name(arguments.file)

    def also_on_page(say: Callable[[str], None], text: str) -> None:
        say(text)
        playback.broadcast.say(text.removeprefix(f"{name}: "))

    warn, note = partial(also_on_page, print_warning), partial(also_on_page, print_note)
    with progress_bar("replaying") as progress:
        steps = steps_for(arguments.file, arguments, progress, warn, note)
        playback.load(os.path.basename(name) or name, steps)
    with until_stopped(), Server(playback, arguments.http_port) as server:
        _announce(name, server, arguments)
        while True:
            time.sleep(60)


def _refuse_file_flags(arguments: argparse.Namespace) -> None:
    parser = argparse.ArgumentParser()
    add_replay_arguments(parser)
    for name, default in vars(parser.parse_args([])).items():
        if getattr(arguments, name) != default:
            raise NinedofError(
                f"--{name.replace('_', '-')} is for a file; `ninedof config set` changes a board"
            )


def _announce(name: str, server: Server, arguments: argparse.Namespace) -> None:
    print(f"Showing {name} at {server.url} (Ctrl-C quits)", flush=True)
    if not arguments.no_browser and _has_screen():
        # Opening waits for some browsers to be closed again.
        threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()


def _tcp_port(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) < 2**16):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to 65535")
    return int(text)


def _has_screen() -> bool:
    # Without one, Python would start a text browser in this terminal.
    hints = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    return sys.platform in ("win32", "darwin") or any(os.environ.get(name) for name in hints)
