"""What calibrating needs of a connected board: sound sensors, raw samples, and a way in."""

import contextlib
import json
from collections.abc import Iterator, Mapping

from ninedof_tools.client import Client
from ninedof_tools.connection.changes import set_setting
from ninedof_tools.errors import NinedofError

_LONGEST_COMMAND = 590  # a board takes lines of 600 characters
_RAW_SETTINGS = {"format": "quaternion", "output_hz": "25", "fields": "raw,gyro_offset"}


def check_sensors(client: Client) -> None:
    if faults := client.command("status")["active_faults"]:
        raise NinedofError(f"the board reports {', '.join(faults)}: run `ninedof doctor`")


def install(client: Client, document: Mapping[str, object]) -> None:
    """Replace the parts of the board's calibration that the document holds."""
    if len(_command(document)) <= _LONGEST_COMMAND:
        client.command(_command(document))
        return
    inertial = {key: document[key] for key in document if key.startswith(("gyro", "accel"))}
    client.command(_command(inertial))
    client.command(_command({key: document[key] for key in document if key not in inertial}))


def _command(document: Mapping[str, object]) -> str:
    return "calibration set " + json.dumps(document, separators=(",", ":"))


@contextlib.contextmanager
def raw_samples(client: Client) -> Iterator[None]:
    """Have the board send every raw block and its gyro offset, and then put its settings back."""
    with contextlib.ExitStack() as stack:
        for name, value in _RAW_SETTINGS.items():
            if (old := client.settings.get(name)) is not None:
                stack.callback(set_setting, client, name, old if name == "fields" else str(old))
                set_setting(client, name, value)
        yield
