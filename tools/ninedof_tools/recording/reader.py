"""Reads a recording as the board's settings, calibrations and blocks, in constant memory."""

import contextlib
import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from ninedof.calibration.model import Calibration
from ninedof.fusion.flags import SAMPLES_LOST, SENSOR_FAULT
from ninedof.hints import Vector
from ninedof.settings.values import Settings
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs.blocks import SampledBlock, summarize
from ninedof_tools.logs.sources import LogSource, Part, find_parts
from ninedof_tools.logs.text import Line, LogError, located
from ninedof_tools.recording.layout import MARK, REMINDER_BLOCKS, VERSION, from_words, places
from ninedof_tools.recording.rows import OPENING_LINES, Note, Row, notes_and_rows, shows_recording

_MOST_SAMPLES = 1000  # in a block; a FIFO holds 32
_ACCEL_USED, _MAG_USED, _GYRO_SATURATED, _ACCEL_SATURATED = 1, 2, 4, 8
_BLOCK_WORDS = 13  # of a `# block` line, before its spare samples


class Step(NamedTuple):
    """One of the board's blocks."""

    time_s: float
    block: SampledBlock
    flags: int  # those that only the board could know


class Start(NamedTuple):
    """What the board began with. None for what was cut off."""

    settings: Settings | None
    calibration: Calibration | None


def find_recording(source: LogSource, stack: contextlib.ExitStack) -> Part | None:
    """The source's file if it is a recording by `ninedof record`, packed or not."""
    parts = find_parts(source, stack)
    recording = next(filter(_is_recording, parts), None)
    if recording and len(parts) > 1:
        raise NinedofError(f"{recording.name} is a recording, which is whole: name it alone")
    return recording


def recorded_start(source: LogSource) -> Start | None:
    """How the board started, if the source is a recording. Standard input is left unread."""
    with contextlib.ExitStack() as stack:
        part = find_recording(source, stack)
        if part and part.name == "-":
            return Start(None, None)
        return read_recording(part, None, lambda _: None)[0] if part else None


def _is_recording(part: Part) -> bool:
    if part.name == "-":
        peek = getattr(sys.stdin.buffer, "peek", None)
        return bool(peek and shows_recording(peek().decode(errors="replace")))
    if part.named and not os.path.isfile(part.name):  # looking into another pipe would spoil it
        return False
    try:
        return any(shows_recording(text) for _, text in islice(part.lines(None), OPENING_LINES))
    except LogError:
        return False


def read_recording(
    part: Part, progress: Callable[[float], None] | None, warn: Callable[[str], None]
) -> tuple[Start, Iterator[Calibration | Step]]:
    """How the board started, and then its blocks and changes of calibration."""
    items = _Reader(part.name, warn).read(part.lines(progress))
    settings = calibration = None
    held: list[Calibration | Step] = []
    # If the start was cut off, the next reminder says what it was.
    for item in items:
        if isinstance(item, Settings):
            settings = settings or item
        elif isinstance(item, Calibration) and not calibration:
            calibration = item
        else:
            held.append(item)
        if (settings and calibration) or len(held) > 2 * REMINDER_BLOCKS:
            break

    def rest() -> Iterator[Calibration | Step]:
        yield from held
        yield from (item for item in items if not isinstance(item, Settings))

    return Start(settings, calibration), rest()


class _Heading(NamedTuple):
    """A `# block` line."""

    line: int
    sequence: int
    time_ms: int
    flags: int
    duration_us: int
    gap_us: int
    use: int
    gyro_count: int
    accel_count: int
    mag_count: int
    spare: list[Vector]


class _Reader:
    def __init__(self, path: str, warn: Callable[[str], None]) -> None:
        self._path = path
        self._warn = warn
        self._last: _Heading | None = None  # of the last whole block
        self._last_words: dict[str, str] = {}
        self._counts: Counter[str] = Counter()
        self._first_lines: dict[str, int] = {}

    def read(self, lines: Iterator[Line]) -> Iterator[Settings | Calibration | Step]:
        try:
            yield from self._read(notes_and_rows(lines))
            if not self._last:
                raise LogError(None, "the recording holds no whole block of samples")
        except LogError as error:
            raise error.naming(self._path) from None
        for flaw, count in self._counts.items():
            self._warn(located(self._path, self._first_lines[flaw], flaw.format(count)))

    def _read(self, items: Iterator[Note | Row]) -> Iterator[Settings | Calibration | Step]:
        heading = None
        rows: list[Row] = []
        for item in items:
            if isinstance(item, Row):
                if not heading:
                    self._count("rows without their `# block` line are left out: {}", item.line)
                    continue
                rows.append(item)
                if len(rows) == heading.gyro_count:
                    yield from self._step(heading, rows)
                    heading = None
                continue
            if heading:
                self._count("blocks that are cut short are left out: {}", heading.line)
            heading, rows = None, []
            try:
                if item.kind == "block":
                    heading = _read_heading(item)
                else:
                    yield from self._read_note(item)
            except ValueError as error:
                if item.is_whole:
                    raise LogError(item.line, f"damaged `# {item.kind}` line: {error}") from None
                self._count("the file is cut short", item.line)
        if heading:
            self._count("blocks that are cut short are left out: {}", heading.line)

    def _read_note(self, note: Note) -> Iterator[Settings | Calibration]:
        kind, words = note.kind, note.words
        if kind == "reminder":
            kind, _, words = words.partition(" ")
        if kind == MARK and words != str(VERSION) and note.is_whole:
            cause = f"this release reads version {VERSION} of recordings: upgrade ninedof"
            raise LogError(note.line, cause)
        if kind in ("settings", "calibration") and words != self._last_words.get(kind):
            self._last_words[kind] = words
            parse = Settings.from_dict if kind == "settings" else Calibration.from_dict
            yield parse(from_words(words))

    def _step(self, heading: _Heading, rows: list[Row]) -> Iterator[Step]:
        spare = iter(heading.spare)
        gyro = [row.gyro_dps for row in rows]
        accel = _gather([row.accel_g for row in rows], heading.accel_count, spare)
        mag = _gather([row.mag_ut for row in rows], heading.mag_count, spare)
        if None in gyro + accel + mag:
            self._count("blocks with blank cells do without those readings: {}", heading.line)
        if not any(gyro):
            return
        block = summarize(
            _filled(gyro),
            _filled(accel) if heading.use & _ACCEL_USED else None,
            _filled(mag) if heading.use & _MAG_USED else None,
            heading.duration_us / 1e6,
        )
        if heading.mag_count == 1:
            block.mag_mean_ut = None  # as on the board: one sample is no mean over the block
        block.gap_s = heading.gap_us / 1e6
        block.gyro_saturated = bool(heading.use & _GYRO_SATURATED)
        block.accel_saturated = bool(heading.use & _ACCEL_SATURATED)
        flags = heading.flags & (SAMPLES_LOST | SENSOR_FAULT)
        last, self._last = self._last, heading
        if last and not (heading.sequence > last.sequence and heading.time_ms > last.time_ms):
            raise LogError(heading.line, "time runs backwards; split the file here")
        if last and (lost := heading.sequence - last.sequence - 1):
            self._count(
                "{} blocks are missing, so from here the board knew more", heading.line, lost
            )
            block.gap_s = max((heading.time_ms - last.time_ms) / 1000 - block.duration_s, 0.0)
            flags |= SAMPLES_LOST
        yield Step(heading.time_ms / 1000, block, flags)

    def _count(self, flaw: str, line: int, count: int = 1) -> None:
        self._counts[flaw] += count
        self._first_lines.setdefault(flaw, line)


def _read_heading(note: Note) -> _Heading:
    words = note.words.split()
    whole_numbers = words[:2] + words[6:_BLOCK_WORDS]  # the streamed quaternion lies between
    if len(words) < _BLOCK_WORDS or not all(re.fullmatch(r"\d{1,18}", w) for w in whole_numbers):
        raise ValueError(f"it needs {_BLOCK_WORDS} numbers")
    values = [float(word) for word in words[_BLOCK_WORDS:]]
    spare = list(zip(values[::3], values[1::3], values[2::3], strict=False))
    heading = _Heading._make([note.line, *map(int, whole_numbers), spare])
    counts = heading.gyro_count, heading.accel_count, heading.mag_count
    if not (heading.gyro_count and heading.duration_us and max(counts) <= _MOST_SAMPLES):
        raise ValueError("its counts are out of range")
    return heading


def _gather(
    by_row: list[Vector | None], count: int, spare: Iterator[Vector]
) -> list[Vector | None]:
    """Undo the spreading of a sensor's samples over the rows."""
    by_place = dict(zip(places(count, len(by_row)), by_row, strict=True))
    return [by_place[place] if place in by_place else next(spare, None) for place in range(count)]


def _filled(samples: Sequence[Vector | None]) -> list[Vector]:
    """With the nearest reading in place of each blank one; empty if all are blank."""
    known = {place: sample for place, sample in enumerate(samples) if sample}
    if not known:
        return []
    return [
        sample or known[min(known, key=lambda other: abs(other - place))]
        for place, sample in enumerate(samples)
    ]
