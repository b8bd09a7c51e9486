"""`ninedof reset`: start the board's program afresh, also from the MicroPython prompt."""

import argparse

from ninedof_tools.connection.ports import add_port_argument, find_port
from ninedof_tools.install.reset import reset_board


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_argument(parser)


def run(arguments: argparse.Namespace) -> None:
    port = find_port(arguments.port)
    reset_board(port)
    print(f"The firmware on {port} runs again, with its stored settings.")
