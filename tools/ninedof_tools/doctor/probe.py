"""Runs on the board, from memory, and reports what the chips do. It changes no file."""

import struct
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


class _Tally:
    """Sums of counts, as integers, which stay exact."""

    def __init__(self) -> None:
        self.count = 0
        self.sums = [0, 0, 0]
        self.squares = [0, 0, 0]

    def add(self, data: "Any", count: int) -> None:
        for index, value in enumerate(struct.unpack_from(">%dh" % (3 * count), data)):
            self.sums[index % 3] += value
            self.squares[index % 3] += value * value
        self.count += count


def listen(board: "Any", chip: "Any", duration_ms: int) -> "dict[str, Any]":
    """Count and sum one chip's samples."""
    clock = board.clock
    motion, field = _Tally(), _Tally()
    chip.read_fifo()
    began_us = clock.ticks_us()
    elapsed_us = 0
    while elapsed_us < 1000 * duration_ms:
        clock.sleep_ms(20)
        elapsed_us = clock.ticks_diff(clock.ticks_us(), began_us)
        motion.add(chip.fifo, chip.read_fifo())
        if hasattr(chip, "read_magnet"):
            field.add(chip.read_magnet(), 1)
    return {
        "elapsed_us": elapsed_us,
        "motion": (motion.count, motion.sums, motion.squares),
        "field": (field.count, field.sums, field.squares),
    }


def stored(board: "Any", name: str) -> "bytes | None":
    try:
        return bytes(board.read_file(name))
    except OSError:
        return None
