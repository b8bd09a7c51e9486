"""`ninedof flash`: install the firmware on a board."""

import argparse
import sys

from rich.progress import Progress

from ninedof import VERSION
from ninedof_tools.connection.ports import PortError, add_port_argument, find_port
from ninedof_tools.install.build import MAIN, board_names, build_files, describe_board
from ninedof_tools.install.flash import Installer, await_start
from ninedof_tools.install.repl import Repl


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_argument(parser)
    parser.add_argument(
        "--board", metavar="NAME", help=f"{', '.join(board_names())} (default: ask the board)"
    )
    parser.add_argument(
        "--keep-main",
        action="store_true",
        help="install only the library, for a main.py of your own",
    )


def run(arguments: argparse.Namespace) -> None:
    if arguments.board is not None:
        describe_board(arguments.board)  # a slip in the name should not stop the board
    port = find_port(arguments.port)
    with Repl(port) as repl:
        runtime = repl.enter()
        print(f"Found {runtime.machine}, MicroPython {runtime.version}, on {port}.", flush=True)
        runtime.check()
        board = runtime.choose_board(arguments.board)
        files = build_files(board.name, runtime.architecture)
        if arguments.keep_main:
            del files[MAIN]
        with Progress(transient=True, disable=not sys.stdout.isatty()) as progress:
            task = progress.add_task("Copying", total=1)
            try:
                written = Installer(repl, runtime.root, print).install(
                    files, lambda fraction: progress.update(task, completed=fraction)
                )
            except PortError as error:
                raise PortError(f"{error}: flash again to finish") from None
        print(
            f"Installed ninedof {VERSION} for {board.name}: "
            f"wrote {written} of {len(files)} files, and verified all.",
            flush=True,
        )
        repl.restart()
        if arguments.keep_main:
            print("Restarted the board.")
        elif fault := await_start(repl):
            print(f"The firmware runs, but reports {fault}")
            print("Check the wiring; `ninedof doctor` says more.")
        else:
            print("The board is streaming: see it with `ninedof watch` or `ninedof view`.")
