"""What calibrating needs of a connected board: sound sensors, raw samples, and a way in."""

import contextlib
import json
from collections.abc import Iterator, Mapping

from ninedof_tools.client import Client
from ninedof_tools.connection.changes import set_setting
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs.reader import print_warning

_LONGEST_COMMAND = 590  # a board takes lines of 600 characters
OPTIONAL_CHIP_KEYS = ("gyro_matrix", "accel_cross_axis", "field_alignment_deg")
_RAW_SETTINGS = {"format": "quaternion", "output_hz": "25", "fields": "raw,gyro_offset"}


def check_sensors(client: Client) -> None:
    if faults := client.command("status")["active_faults"]:
        raise NinedofError(f"the board reports {', '.join(faults)}: run `ninedof doctor`")


def install(client: Client, document: Mapping[str, object]) -> None:
    """Replace the parts of the board's calibration that the document holds."""
    if len(_command(document)) <= _LONGEST_COMMAND:
        client.command(_command(document))
    else:
        inertial = {key: document[key] for key in document if key.startswith(("gyro", "accel"))}
        client.command(_command(inertial))
        client.command(_command({key: document[key] for key in document if key not in inertial}))
    taken = client.command("calibration")
    if ignored := [key for key in OPTIONAL_CHIP_KEYS if document.get(key) and key not in taken]:
        print_warning(
            f"this firmware is too old for {', '.join(ignored)}: "
            "run `ninedof flash`, then do this again"
        )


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
