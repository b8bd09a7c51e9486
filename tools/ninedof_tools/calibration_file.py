"""Reads a calibration from its JSON file."""

import json
import os

from ninedof.calibration.model import Calibration
from ninedof_tools.errors import NinedofError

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
