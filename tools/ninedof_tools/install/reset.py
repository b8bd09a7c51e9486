"""Starts the firmware on a board that has stopped."""

from ninedof_tools.client import AtPromptError, Client
from ninedof_tools.errors import NinedofError
from ninedof_tools.install.repl import Repl


def reset_board(port: str) -> None:
    """Run main.py afresh, and wait until the firmware answers."""
    with Repl(port) as repl:
        repl.enter()
        repl.restart()
    try:
        with Client(port) as client:
            client.skip_backlog()
    except AtPromptError:
        raise NinedofError(
            f"the board on {port} is back at its prompt, so its main.py is missing, fails or "
            "ends: install the firmware with `ninedof flash`"
        ) from None
