"""`ninedof flash`: install the firmware on a board."""

import argparse
import contextlib
import sys

from rich.progress import Progress

from ninedof import VERSION
from ninedof_tools.connection.ports import PortError, add_port_argument, find_port
from ninedof_tools.errors import NinedofError
from ninedof_tools.install import frozen
from ninedof_tools.install.archive import ARCHIVE, version_warning
from ninedof_tools.install.build import MAIN, board_names, build_files, describe_board
from ninedof_tools.install.flash import Installer
from ninedof_tools.install.repl import Repl, Runtime
from ninedof_tools.install.start import await_start
from ninedof_tools.install.wiring import add_wiring_arguments, installed_board, wish_of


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
    add_wiring_arguments(parser)
    parser.add_argument(
        "--frozen",
        action="store_true",
        help="use the copy that is frozen into the board's MicroPython, and install the rest",
    )


def run(arguments: argparse.Namespace) -> None:
    # A slip in a flag should not stop the board.
    wish_of(arguments)
    if arguments.board is not None:
        describe_board(arguments.board)
    port = find_port(arguments.port)
    with Repl(port) as repl:
        runtime = repl.enter()
        print(f"Found {runtime.machine}, MicroPython {runtime.version}, on {port}.", flush=True)
        try:
            _install(repl, runtime, arguments)
        except PortError as error:
            raise PortError(f"{error}: replug it, and flash again") from None
        except (NinedofError, KeyboardInterrupt):
            with contextlib.suppress(NinedofError):
                repl.enter()
                with contextlib.suppress(NinedofError):
                    Installer(repl, runtime.root, print).tidy()
                repl.restart()
            raise
        repl.restart()
        if arguments.keep_main:
            print("Restarted the board.")
        elif fault := await_start(repl):
            print(f"The firmware runs, but reports {fault}")
            print("Check the wiring; `ninedof doctor` says more.")
        else:
            print("The board is streaming: see it with `ninedof watch` or `ninedof view`.")


def _install(repl: Repl, runtime: Runtime, arguments: argparse.Namespace) -> None:
    runtime.check()
    board = installed_board(repl, runtime, arguments.board, wish_of(arguments))
    frozen_names = frozen.frozen_names(repl)
    if frozen_names and not arguments.frozen:
        raise NinedofError(frozen.describe_frozen(frozen_names))
    if arguments.frozen and not frozen_names:
        raise NinedofError("this MicroPython has nothing of ninedof frozen in: leave out --frozen")
    if board.wiring and "ninedof_board" in frozen_names:
        raise NinedofError("the pins are those of the frozen ninedof_board: set them there")
    files = build_files(board.name, runtime.architecture, board.wiring)
    files = frozen.without(frozen_names, files)
    if arguments.keep_main:
        del files[MAIN]
    if board.wiring:
        print(f"The chips are on {board.wiring}.", flush=True)
    with Progress(transient=True, disable=not sys.stdout.isatty()) as progress:
        task = progress.add_task("Copying", total=1)
        written = Installer(repl, runtime.root, print).install(
            files, lambda fraction: progress.update(task, completed=fraction)
        )
    print(
        f"Installed ninedof {VERSION} for {board.name}: "
        f"wrote {written} of {len(files)} files, and verified all.",
        flush=True,
    )
    if ARCHIVE in files and (warning := version_warning(runtime.version)):
        print(warning)
