"""Settings and calibration on the board's file system. docs/architecture.md has the format.

There are two files, and a save replaces the older, because FAT cannot replace one safely.
"""

import json
from binascii import crc32

from ninedof.calibration.model import Calibration
from ninedof.settings.values import Settings

if False:
    from collections.abc import Callable, Iterator
    from typing import Any

    from ninedof.hints import Board

NAMES = ("ninedof_0.dat", "ninedof_1.dat")  # of the streaming firmware
_VERSION = 1
_ENOENT = 2
_LONGEST_NAME = 24


class Content:
    """What one file holds. Each save has a higher `generation` than the one before."""

    def __init__(self, generation: int, settings: Settings, calibration: Calibration) -> None:
        self.generation = generation
        self.settings = settings
        self.calibration = calibration


def encode(generation: int, document: "dict[str, Any]") -> bytes:
    """The file for a document with `settings` and `calibration`."""
    # Only the result is ever whole: a small heap may have just one gap of that size.
    parts = [b"%d %d\n" % (_VERSION, generation)]
    _add_json(parts, document)
    parts.append(b"\n")
    checksum = 0
    for part in parts:
        checksum = crc32(part, checksum)
    parts.insert(0, b"ninedof %08x " % checksum)
    return b"".join(parts)


def _add_json(parts: "list[bytes]", value: object) -> None:
    if isinstance(value, dict) and value:
        for index, key in enumerate(value):
            parts.append(((", " if index else "{") + json.dumps(key) + ": ").encode())
            _add_json(parts, value[key])
        parts.append(b"}")
    else:
        parts.append(json.dumps(value).encode())


def decode(data: bytes) -> Content:
    """The content of a file, or ValueError with the cause."""
    body = data[17:]
    if data[:17] != ("ninedof %08x " % crc32(body)).encode():
        raise ValueError("its checksum is wrong")
    header, text = body.decode().split("\n", 1)
    version, generation = header.split()[:2]
    if version != str(_VERSION):
        raise ValueError("a later release wrote it")
    document = json.loads(text)
    if not isinstance(document, dict):
        raise ValueError("it holds no JSON object")
    calibration = document.get("calibration")
    return Content(
        int(generation),
        Settings.from_dict(document.get("settings", {})),
        Calibration.from_dict(calibration) if calibration else Calibration(),
    )


def slot_names(name: str) -> "tuple[str, str]":
    """The two files of the sensor that has this name."""
    if not (
        isinstance(name, str)
        and 0 < len(name) <= _LONGEST_NAME
        and all(each.isalpha() or each.isdigit() or each in "_-" for each in name)
    ):
        raise ValueError("name takes 1 to %d letters, digits, _ and -" % _LONGEST_NAME)
    return name + "_0.dat", name + "_1.dat"


def load(
    board: "Board",
    names: "tuple[str, str]",
    on_fault: "Callable[[str, str], None]",
    damaged: "list[str]",
) -> "tuple[int, Content]":
    """The newest sound file's slot and content, or defaults. Unsound files join `damaged`."""
    newest_slot, newest = 1, Content(-1, Settings(), Calibration())
    for slot, name in enumerate(names):
        try:
            content = decode(board.read_file(name))
            if content.generation > newest.generation:
                newest_slot, newest = slot, content
        except OSError as error:
            if error.args[0] != _ENOENT:
                on_fault("storage_damaged", "%s cannot be read: %s" % (name, error))
        except ValueError as error:
            on_fault("storage_damaged", "%s is set aside: %s" % (name, error))
            damaged.append(name)
    return newest_slot, newest


def set_aside(board: "Board", damaged: "list[str]") -> None:
    """Rename these files, so that no save overwrites them, and empty the list."""
    while damaged:
        name = damaged.pop()
        try:
            board.rename_file(name, name + ".bad")
        except OSError:  # it is reported again at the next boot
            pass


def write_steps(board: "Board", name: str, content: Content) -> "Iterator[None]":
    """Write one file, yielding wherever the loop should get a turn. May raise OSError."""
    document = {
        "settings": content.settings.to_dict(),
        "calibration": content.calibration.to_dict(),
    }
    yield
    data = encode(content.generation, document)
    del document
    yield
    draft = name.rsplit("_", 1)[0] + ".tmp"
    board.write_file(draft, data)
    checksum = crc32(data)
    del data
    yield
    if crc32(board.read_file(draft)) != checksum:
        raise OSError("the file reads back wrong; the disk may be full")
    board.rename_file(draft, name)
