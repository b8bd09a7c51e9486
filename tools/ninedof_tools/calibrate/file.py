"""A calibration's JSON file."""

import json
import os
from collections.abc import Mapping

from ninedof.calibration.model import Calibration
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs.output import whole_file

_LARGEST_BYTES = 65_536


def read_calibration(path: str | os.PathLike[str]) -> Calibration:
    """The checked calibration in a file. Raises NinedofError with the cause."""
    with open(path, "rb") as file:
        content = file.read(_LARGEST_BYTES + 1)
    try:
        if len(content) > _LARGEST_BYTES:
            raise ValueError("it is far too long")
        return Calibration.from_dict(json.loads(content))
    except (ValueError, RecursionError) as error:
        raise NinedofError(f"{path} is not a calibration: {error}") from None


def write_calibration(document: Mapping[str, object], path: str | None) -> None:
    """Write the JSON form, a key to a line. Without a path, or with `-`, print it."""
    lines = [
        f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in sorted(document.items())
    ]
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    if path is None or path == "-":
        print(text, end="")
    else:
        with whole_file(path) as file:
            file.write(text.encode())
