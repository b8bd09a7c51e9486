"""`ninedof doctor`: a report on the board, fit to paste into a bug report."""

import argparse
import contextlib
import platform
from collections.abc import Iterator

from ninedof import VERSION
from ninedof_tools.connection.ports import PortError, add_port_argument, find_port
from ninedof_tools.connection.stream import printable
from ninedof_tools.doctor.examination import examine
from ninedof_tools.doctor.findings import Finding
from ninedof_tools.errors import NinedofError
from ninedof_tools.install.build import board_names
from ninedof_tools.install.repl import Repl
from ninedof_tools.install.wiring import Wish, add_wiring_arguments, wish_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_argument(parser)
    parser.add_argument("--board", choices=board_names(), help="default: ask the board")
    add_wiring_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    wish = wish_of(arguments)  # a slip in a flag should not stop the board
    print(
        f"ninedof {VERSION}, Python {platform.python_version()}, {platform.platform(terse=True)}"
    )
    print("Keep the board still.\n", flush=True)
    faults = 0
    has_moved = False
    for grade, subject, text, cure in _findings(arguments, wish):
        print(printable(f"{grade:5} {subject:24} {text}"), flush=True)
        if cure:
            print(printable(f"{'':30} -> {cure}"), flush=True)
        faults += grade == "FAIL"
        has_moved |= subject == "movement"
    print(f"\nFaults found: {faults or 'none'}.")
    if has_moved:
        print("The board moved, so some checks were left out.")
    return int(faults > 0)


def _findings(arguments: argparse.Namespace, wish: Wish) -> Iterator[Finding]:
    try:
        port = find_port(arguments.port)
        with Repl(port) as repl:
            yield Finding("ok", "port", port)
            try:
                yield from examine(repl, arguments.board, wish)
            finally:
                with contextlib.suppress(PortError):
                    repl.restart()
    except NinedofError as error:
        yield Finding("FAIL", "port" if isinstance(error, PortError) else "board", str(error))
