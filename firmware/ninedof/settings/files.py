"""Settings and calibration on the board's file system. docs/architecture.md has the format.

There are two files, and a save replaces the older, because FAT cannot replace one safely.
Stateless, so that a board can unload it.
"""

import json
from binascii import crc32

from ninedof.calibration.model import Calibration
from ninedof.settings.values import Settings

if False:
    from collections.abc import Iterator
    from typing import Any

    from ninedof.hints import Board
    from ninedof.sampling.faults import Faults

    Stored = tuple[int, Settings, Calibration]

NAMES = ("ninedof_0.dat", "ninedof_1.dat")
_VERSION = 1
_ENOENT = 2
_DRAFT = "ninedof.tmp"


def encode(generation: int, document: "dict[str, Any]") -> bytes:
    """The file for a document with `settings` and `calibration`."""
    body = ("%d %d\n%s\n" % (_VERSION, generation, json.dumps(document))).encode()
    return ("ninedof %08x " % crc32(body)).encode() + body


def decode(data: bytes) -> "Stored":
    """Generation, settings and calibration, or ValueError with the cause."""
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
    return (
        int(generation),
        Settings.from_dict(document.get("settings", {})),
        Calibration.from_dict(calibration) if calibration else Calibration(),
    )


def load(board: "Board", faults: "Faults") -> "tuple[int, Stored]":
    """The newest sound file's slot and content; defaults if there is none."""
    newest = (1, (-1, Settings(), Calibration()))
    for slot, name in enumerate(NAMES):
        try:
            stored = decode(board.read_file(name))
            if stored[0] > newest[1][0]:
                newest = (slot, stored)
        except OSError as error:
            if error.args[0] != _ENOENT:
                faults.event("storage_damaged", "%s cannot be read: %s" % (name, error))
        except ValueError as error:
            faults.event("storage_damaged", "%s is set aside: %s" % (name, error))
            try:
                board.rename_file(name, name + ".bad")
            except OSError:  # it is reported again at the next boot
                pass
    return newest


def save_steps(
    board: "Board", slot: int, generation: int, settings: Settings, calibration: Calibration
) -> "Iterator[None]":
    """Write one slot, yielding wherever the loop should get a turn. May raise OSError."""
    document = {"settings": settings.to_dict(), "calibration": calibration.to_dict()}
    yield
    data = encode(generation, document)
    yield
    board.write_file(_DRAFT, data)
    yield
    if board.read_file(_DRAFT) != data:
        raise OSError("the file reads back wrong; the disk may be full")
    board.rename_file(_DRAFT, NAMES[slot])
