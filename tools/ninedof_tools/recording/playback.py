"""Reads a recording, and runs the board's own `Ahrs` over it."""

import contextlib
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

from ninedof.ahrs import Ahrs, options_of
from ninedof.calibration.model import Calibration
from ninedof.fusion.block import Block
from ninedof.fusion.flags import SAMPLES_LOST, SENSOR_FAULT
from ninedof.settings.values import Settings
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs.blocks import summarize
from ninedof_tools.logs.reader import print_warning
from ninedof_tools.logs.text import Line, LogError, located, read_lines
from ninedof_tools.recording.layout import HEADER, MARK, VERSION, from_words, places

_MARK_WITHIN_LINES = 20
_MOST_SAMPLES = 1000  # in a block; a FIFO holds 32
_LARGEST_READING = 1e4  # past every sensor's range, in its own unit
_ACCEL_USED, _MAG_USED, _GYRO_SATURATED, _ACCEL_SATURATED = 1, 2, 4, 8
_AS_PLAIN_LOG = "to read the file as a plain log, delete its # lines"
# What a spreadsheet may put around a line when it saves the file again.
_PADDING = ' \t\n",;'

_Reading = list[float]


class _Step(NamedTuple):
    sequence: int
    time_s: float
    flags: int
    block: Block


def is_recording(path: str | os.PathLike[str]) -> bool:
    """Whether this file was made by `ninedof record`. A pipe is not looked into."""
    if not os.path.isfile(path):
        return False
    lines = read_lines(os.fspath(path), None)
    with contextlib.suppress(LogError):
        return any(
            _comment(text).startswith(MARK) for _, text in islice(lines, _MARK_WITHIN_LINES)
        )
    return False


def replay_recording(
    path: str | os.PathLike[str],
    changes: Mapping[str, object] | None = None,
    calibration: Calibration | None = None,
    progress: Callable[[float], None] | None = None,
    warn: Callable[[str], None] = print_warning,
) -> Iterator[tuple[float, Ahrs]]:
    """Yield the board's time in seconds and the `Ahrs`, after each of the board's blocks.

    `changes` are laid over the recorded settings, and `calibration` replaces the recorded ones.
    """
    name = os.fspath(path)
    settings = recorded = ahrs = last = None
    lost = 0
    try:
        for item in _read(read_lines(name, progress), lambda *fault: warn(located(name, *fault))):
            if isinstance(item, Settings):
                settings = _changed(item, changes or {})
            elif isinstance(item, Calibration):
                recorded = calibration or item
                if ahrs:
                    ahrs.set_calibration(recorded)
            else:
                if not (settings and recorded):
                    raise LogError(
                        None, f"the settings or calibration are missing; {_AS_PLAIN_LOG}"
                    )
                ahrs = ahrs or Ahrs(recorded, **options_of(settings))
                flags = item.flags & (SAMPLES_LOST | SENSOR_FAULT)
                if last and item.sequence != last.sequence + 1:
                    lost += item.sequence - last.sequence - 1
                    item.block.gap_s = max(item.time_s - last.time_s - item.block.duration_s, 0.0)
                    flags |= SAMPLES_LOST
                ahrs.update_block(item.block)
                ahrs.flags |= flags
                last = item
                yield item.time_s, ahrs
        if not last:
            raise LogError(None, "the recording holds no samples")
    except LogError as error:
        raise error.naming(name) from None
    if lost:
        warn(f"{name}: {lost} blocks are missing, so after the first gap the board knew more")


def _changed(settings: Settings, changes: Mapping[str, object]) -> Settings:
    try:
        for name, value in changes.items():
            settings.set(name, value)
    except ValueError as error:
        raise NinedofError(str(error)) from None
    return settings


def _comment(text: str) -> str:
    """The words of a `#` line, and nothing for another line."""
    text = text.strip(_PADDING)
    return text[1:].strip().lower().replace(",", ".") if text.startswith("#") else ""


def _read(
    all_lines: Iterator[Line], warn: Callable[[int, str], None]
) -> Iterator[Settings | Calibration | _Step]:
    lines = (line for line in all_lines if line[1].strip(_PADDING))
    separator = _read_opening(lines)
    last_step = None
    for number, text in lines:
        kind, _, rest = _comment(text).partition(" ")
        try:
            if kind == "block":
                step = _read_block(rest.split(), lines, separator)
                if last_step and not (
                    step.sequence > last_step.sequence and step.time_s > last_step.time_s
                ):
                    raise LogError(number, "time runs backwards; split the file here")
                last_step = step
                yield step
            elif kind == "settings" and not last_step:
                yield Settings.from_dict(from_words(rest))
            elif kind == "calibration":
                yield Calibration.from_dict(from_words(rest))
            elif not text.lstrip(_PADDING).startswith("#"):
                raise LogError(number, f"this row belongs to no `# block` line; {_AS_PLAIN_LOG}")
        except (ValueError, EOFError) as error:
            if text.endswith("\n") and not isinstance(error, EOFError):
                raise LogError(number, f"damaged `# {kind}` line: {error}") from None
            warn(number, "the file is cut short, and what follows this line is left out")
            return


def _read_opening(lines: Iterator[Line]) -> str:
    """Read up to the mark, and return the separator of the rows."""
    header = ""
    for number, text in islice(lines, _MARK_WITHIN_LINES):
        if (comment := _comment(text)).startswith(MARK):
            if comment != f"{MARK} {VERSION}":
                raise LogError(
                    number, f"this release reads version {VERSION} of recordings: upgrade ninedof"
                )
            separator = next((mark for mark in "\t;|" if mark in header), ",")
            names = [name.strip(_PADDING) for name in header.lower().split(separator)]
            if ",".join(names[:10]) != HEADER:
                raise LogError(number, f"the header has been changed; {_AS_PLAIN_LOG}")
            return separator
        if not comment:
            header = text
    raise LogError(None, "this is not a recording by `ninedof record`")


def _read_block(words: list[str], lines: Iterator[Line], separator: str) -> _Step:
    if len(words) < 13 or not all(re.fullmatch(r"\d{1,18}", w) for w in words[:2] + words[6:13]):
        raise ValueError("it needs 13 numbers")
    sequence, time_ms, flags, duration_us, gap_us, use, *counts = map(int, words[:2] + words[6:13])
    count, accel_count, mag_count = counts
    if not (count and duration_us and max(counts) <= _MOST_SAMPLES):
        raise ValueError("its counts are out of range")
    rows = [_read_row(next(lines, None), separator) for _ in range(count)]
    spare = (_numbers(words[at : at + 3]) for at in range(13, len(words), 3))
    accel = _gather([row[0] for row in rows], accel_count, spare)
    gyro = _gather([row[1] for row in rows], count, spare)
    mag = _gather([row[2] for row in rows], mag_count, spare)
    block = summarize(
        gyro,
        accel if use & _ACCEL_USED else None,
        mag if use & _MAG_USED else None,
        duration_us / 1e6,
    )
    if mag_count == 1:
        block.mag_mean_ut = None  # as on the board: one sample is no mean over the block
    block.gap_s = gap_us / 1e6
    block.gyro_saturated = bool(use & _GYRO_SATURATED)
    block.accel_saturated = bool(use & _ACCEL_SATURATED)
    return _Step(sequence, time_ms / 1000, flags, block)


def _read_row(line: Line | None, separator: str) -> list[_Reading]:
    """The accelerometer's, the gyro's and the magnetometer's cells; empty where they are blank."""
    if line is None:
        raise EOFError
    number, text = line
    if _comment(text):
        raise LogError(number, f"rows are missing above this line; {_AS_PLAIN_LOG}")
    cells = [cell.strip(_PADDING).replace(",", ".") for cell in text.split(separator)]
    try:
        if len(cells) < 10:
            raise ValueError(f"{len(cells)} values for 10 column names")
        return [
            _numbers(cells[at : at + 3]) if any(cells[at : at + 3]) else [] for at in (1, 4, 7)
        ]
    except ValueError as error:
        if not text.endswith("\n"):
            raise EOFError from None
        raise LogError(number, str(error)) from None


def _numbers(cells: list[str]) -> _Reading:
    try:
        reading = [float(cell) for cell in cells]
    except ValueError:
        reading = [math.nan]
    if not all(abs(value) < _LARGEST_READING for value in reading):
        raise ValueError("a reading is not a number in its sensor's range")
    return reading


def _gather(by_row: list[_Reading], count: int, spare: Iterator[_Reading]) -> list[_Reading]:
    """Undo the spreading of a sensor's samples over the rows."""
    by_place = dict(zip(places(count, len(by_row)), by_row, strict=True))
    samples = [by_place[place] if place in by_place else next(spare, []) for place in range(count)]
    if any(len(sample) != 3 for sample in samples):
        raise ValueError("it counts more samples than the rows hold")
    return samples
