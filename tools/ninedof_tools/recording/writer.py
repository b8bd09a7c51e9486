"""Writes a board's messages to a recording."""

import os
import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import IO, Any

from ninedof.hints import Vector
from ninedof_tools.messages import CalibrationChange, Estimate, Message, RawBlock, Text
from ninedof_tools.recording.layout import HEADER, MARK, REMINDER_BLOCKS, VERSION, places, to_words

_DECIMALS = 7  # far finer than one count at any range


class Writer:
    """The file is made when the first samples come, so a failed start costs no older file.

    `start` is the board's answer to `!restart`.
    """

    def __init__(
        self, path: Path, overwrite: bool, identity: Mapping[str, Any], start: Mapping[str, Any]
    ) -> None:
        self.samples = 0
        self.duration_s = 0.0
        self.lost_estimates = 0
        self._path = path
        self._mode = "w" if overwrite else "x"
        self._file: IO[str] | None = None
        self._first_sequence = self._next_sequence = int(start["sequence"])
        self._estimate: Estimate | None = None
        self._first_us = self._end_us = 0
        self._accel: Vector | None = None
        self._mag: Vector | None = None
        self._settings = to_words(start["settings"])
        self._calibration = to_words(start["calibration"])
        self._unreminded_blocks = 0
        self._lines = [
            HEADER,
            f"# {MARK} {VERSION}",
            f"# started {datetime.now().astimezone().isoformat(timespec='seconds')}",
            f"# board {to_words(identity)}",
            f"# settings {self._settings}",
            f"# calibration {self._calibration}",
        ]

    def add(self, message: Message) -> None:
        match message:
            case Estimate():
                self._estimate = message
            case RawBlock() if message.sequence >= self._next_sequence and message.gyro_counts:
                if self._estimate and self._estimate.sequence == message.sequence:
                    self._add_block(self._estimate, message)
            case CalibrationChange() if message.sequence > self._first_sequence:
                self._remind()  # of the old one, for a part that begins before this line
                self._calibration = to_words(message.calibration)
                self._lines.append(f"# calibration {self._calibration}")
            case Text():
                self._lines.append("# said " + re.sub(r'[,;"]', "", message.text))

    def flush(self) -> None:
        """Hand all that was added to the system, where it outlives this process."""
        if not self.samples or not self._lines:
            return
        if self._file is None:
            self._file = self._path.open(self._mode, encoding="ascii", newline="\n")
        lines, self._lines = self._lines, []
        self._file.write("\n".join(lines) + "\n")
        self._file.flush()

    def close(self) -> None:
        self._remind()
        self.flush()
        if self._file:
            with self._file:
                if self._path.is_file():  # a pipe cannot be synced
                    os.fsync(self._file.fileno())

    def _add_block(self, estimate: Estimate, block: RawBlock) -> None:
        if lost := block.sequence - self._next_sequence:
            self.lost_estimates += lost
            self._lines.append(f"# lost {lost}")
        self._next_sequence = block.sequence + 1
        gyro = block.gyro_dps
        accel, spare_accel = _spread(block.accel_g, len(gyro), self._accel)
        mag, spare_mag = _spread(block.mag_ut, len(gyro), self._mag)
        self._accel, self._mag = accel[-1], mag[-1]
        words = [
            *(block.sequence, block.time_ms, *estimate.quaternion, estimate.flags),
            *(block.duration_us, block.gap_us, block.use),
            *(len(gyro), len(block.accel_counts), len(block.mag_counts)),
            *(round(value, _DECIMALS) for sample in spare_accel + spare_mag for value in sample),
        ]
        self._lines.append("# block " + " ".join(map(str, words)))
        times_s = self._times_s(block, follows_on=bool(self.samples) and not lost)
        for time_s, *readings in zip(times_s, accel, gyro, mag, strict=True):
            self._lines.append(f"{time_s:.6f}," + ",".join(map(_cells, readings)))
        self.samples += len(gyro)
        self._unreminded_blocks += 1
        if self._unreminded_blocks == REMINDER_BLOCKS:
            self._remind()

    def _remind(self) -> None:
        if self._unreminded_blocks:
            self._unreminded_blocks = 0
            self._lines.append(f"# reminder settings {self._settings}")
            self._lines.append(f"# reminder calibration {self._calibration}")

    def _times_s(self, block: RawBlock, follows_on: bool) -> list[float]:
        # Rows keep the gyro's even beat, as long as the last one stays within a sample of the
        # moment at which the board read them.
        count = len(block.gyro_counts)
        read_us = 1000 * block.time_ms
        if follows_on and not block.gap_us:
            start_us = self._end_us
            earliest_us = read_us - block.duration_us // count
            end_us = min(max(start_us + block.duration_us, earliest_us), read_us)
        else:
            end_us = read_us
            start_us = max(end_us - block.duration_us, self._end_us)
        if not self.samples:
            self._first_us = start_us
        self._end_us = end_us
        self.duration_s = (end_us - self._first_us) / 1e6
        return [(start_us + (end_us - start_us) * (row + 1) / count) / 1e6 for row in range(count)]


def _spread(
    samples: list[Vector], rows: int, before: Vector | None
) -> tuple[list[Vector | None], list[Vector]]:
    """A sensor's reading for each row, and the samples that no row holds."""
    if not samples:
        return [None] * rows, []
    chosen = places(len(samples), rows)
    spare = [sample for place, sample in enumerate(samples) if place not in chosen]
    return [samples[place] if place >= 0 else before or samples[0] for place in chosen], spare


def _cells(reading: Vector | None) -> str:
    return ",".join(str(round(value, _DECIMALS)) for value in reading) if reading else ",,"
