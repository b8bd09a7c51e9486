"""`ninedof build`: write the files that flash installs to a folder."""

import argparse
from pathlib import Path

from ninedof_tools.install.build import board_names, build_files, write_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", required=True, metavar="NAME", help=", ".join(board_names()))
    parser.add_argument(
        "--output", type=Path, metavar="DIR", help="stands for the board's root (build/NAME)"
    )


def run(arguments: argparse.Namespace) -> None:
    files = build_files(arguments.board)
    folder = arguments.output or Path("build", arguments.board)
    write_files(files, folder)
    print(f"Wrote {len(files)} files, {sum(map(len, files.values()))} bytes, to {folder}")
