"""`ninedof view`: the board in 3D, on a local page."""

import argparse
import contextlib
import os
import sys
import threading
import webbrowser

from ninedof_tools.connection.monitor import Monitor
from ninedof_tools.connection.ports import add_port_argument
from ninedof_tools.viewer.server import Server
from ninedof_tools.viewer.session import Session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_argument(parser)
    parser.add_argument(
        "--http-port",
        type=_tcp_port,
        default=0,
        metavar="NUMBER",
        help="where to serve the page on 127.0.0.1 (default: any free port)",
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")


def run(arguments: argparse.Namespace) -> None:
    with Monitor(arguments.port) as monitor, contextlib.suppress(KeyboardInterrupt):
        session = Session(monitor)
        while not monitor.has_worked:
            session.step()
        with Server(session, arguments.http_port) as server:
            print(f"Showing {monitor.port} at {server.url} (Ctrl-C quits)", flush=True)
            if not arguments.no_browser and _has_screen():
                # Opening waits for some browsers to be closed again.
                threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()
            while True:
                session.step()


def _tcp_port(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) < 2**16):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to 65535")
    return int(text)


def _has_screen() -> bool:
    # Without one, Python would start a text browser in this terminal.
    hints = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    return sys.platform in ("win32", "darwin") or any(os.environ.get(name) for name in hints)
