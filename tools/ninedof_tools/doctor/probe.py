"""Runs on the board, from memory, and reports what the chips do. It changes no file."""

import sys

if False:
    from typing import Any


class _Module:
    pass


def load(name: str, source: str) -> None:
    """Make a module importable without a file."""
    names: "dict[str, Any]" = {"__name__": name}
    exec(source, names)
    module: "Any" = _Module()
    for key, value in names.items():
        setattr(module, key, value)
    sys.modules[name] = module


def answering(board: "Any") -> "list[int]":
    """`scan()` is bit-banged on some ports, so it can pass where real transfers fail."""
    found = []
    for address in range(0x08, 0x78):
        try:
            board.i2c.readfrom_mem(address, 0, 1)
            found.append(address)
        except OSError as error:
            if error.args[0] == 110:  # a line is held low, so every address would time out
                raise
    return found


def listen(board: "Any", chip: "Any", duration_ms: int) -> "dict[str, Any]":
    """One chip's samples, as the big-endian counts that it gives."""
    clock = board.clock
    motion, field = bytearray(), bytearray()
    chip.read_fifo()
    began_us = clock.ticks_us()
    elapsed_us = 0
    while elapsed_us < 1000 * duration_ms:
        clock.sleep_ms(20)
        elapsed_us = clock.ticks_diff(clock.ticks_us(), began_us)
        count = chip.read_fifo()
        motion.extend(bytes(chip.fifo)[: 6 * count])
        if hasattr(chip, "read_magnet"):
            field.extend(bytes(chip.read_magnet())[:6])
    return {"elapsed_us": elapsed_us, "motion": bytes(motion), "field": bytes(field)}


def stored(board: "Any", name: str) -> "bytes | None":
    try:
        return bytes(board.read_file(name))
    except OSError:
        return None
