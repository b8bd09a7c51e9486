"""Changing a board's settings, as several commands do."""

from ninedof_tools.client import Client
from ninedof_tools.errors import NinedofError

SAVED = "Saved: the board keeps this after power-off."
UNSAVED = "The board has changes that are not saved. `ninedof config save` keeps them."


def set_setting(client: Client, name: str, value: str | float | list[str]) -> None:
    """`value` is as `Client.settings` has it."""
    text = (",".join(value) or "none") if isinstance(value, list) else value
    client.command(f"set {name} {text}")


def save_change(client: Client) -> None:
    """Save just after a change, which a failure leaves in force."""
    try:
        client.command("save")
    except NinedofError as error:
        raise NinedofError(f"changed until power-off, but not saved: {error}") from error
