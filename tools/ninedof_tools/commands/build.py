"""`ninedof build`: write the files that flash installs to a folder."""

import argparse
from pathlib import Path

from ninedof_tools.install.build import board_names, build_files, describe_board, write_files
from ninedof_tools.install.wiring import add_wiring_arguments, rewired, wish_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", required=True, metavar="NAME", help=", ".join(board_names()))
    parser.add_argument(
        "--output", type=Path, metavar="DIR", help="stands for the board's root (build/NAME)"
    )
    add_wiring_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    board = rewired(describe_board(arguments.board), wish_of(arguments))
    files = build_files(board.name, wiring=board.wiring)
    folder = arguments.output or Path("build", arguments.board)
    write_files(files, folder)
    print(f"Wrote {len(files)} files, {sum(map(len, files.values()))} bytes, to {folder}")
