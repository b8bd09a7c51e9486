"""Splits a recording's lines into `#` notes and rows, as written or as a spreadsheet saves them.

A spreadsheet moves and adds columns, which takes the notes along, and respells the numbers.
"""

import csv
import math
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from ninedof.hints import Vector
from ninedof_tools.logs.text import Line, LogError, quoted
from ninedof_tools.recording.layout import HEADER, MARK

OPENING_LINES = 100  # a title, the notes, or the rest of a block that was cut, and then a note
_LARGEST_READING = 1e4  # past every sensor's range, in its own unit
_SEPARATORS = "\t;|,"
_READINGS = HEADER.split(",")[1:]
_SPELLINGS = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-"})
_SIGN_OF_RECORDING = re.compile(rf"#\s*({MARK}|block(\s+[-\d.,e]+){{13}})", re.IGNORECASE)
_NOTE = re.compile(
    rf"'?#\s*({MARK}|started|board|settings|calibration|reminder|block|lost|said)\b(.*)",
    re.IGNORECASE,
)
_BLANKS = ("", "nan", "na", "n/a", "#n/a", "null")


class Note(NamedTuple):
    """A `#` line: its first word, and the rest."""

    line: int
    kind: str
    words: str
    is_whole: bool  # whether the line has its ending


class Row(NamedTuple):
    """A gyro sample and the readings beside it. A reading with a blank cell is None."""

    line: int
    accel_g: Vector | None
    gyro_dps: Vector | None
    mag_ut: Vector | None


def shows_recording(text: str) -> bool:
    """Whether this text holds a line that only a recording has."""
    return bool(_SIGN_OF_RECORDING.search(text.translate(_SPELLINGS)))


def notes_and_rows(lines: Iterator[Line]) -> Iterator[Note | Row]:
    """What stands above the first note is passed over: a title, or the remains of a cut."""
    opening = list(islice(lines, OPENING_LINES))
    separator, columns = _find_columns(opening)
    has_begun = False
    for number, text in chain(opening, lines):
        cells = _cells(text, separator)
        if "#" in text and (note := next(filter(None, map(_NOTE.match, cells)), None)):
            has_begun = True
            words = note[2].strip().lower().replace(",", ".")
            yield Note(number, note[1].lower(), words, text.endswith("\n"))
        elif has_begun and not _is_header(cells) and not cells[0].startswith("# "):
            try:
                numbers = _numbers([cells[at] if 0 <= at < len(cells) else "" for at in columns])
            except ValueError as error:
                if not text.endswith("\n"):  # cut within its last line
                    return
                if any(cell.startswith("#") for cell in cells if cell.count(" ")):
                    continue  # a remark of the user's
                raise LogError(number, str(error)) from None
            if not all(map(math.isnan, numbers)):
                yield Row(number, *(_vector(numbers[at : at + 3]) for at in (0, 3, 6)))


def _find_columns(opening: list[Line]) -> tuple[str, list[int]]:
    """The separator, and the column of each reading; -1 for a field that was deleted."""
    for number, text in opening:
        for separator in _SEPARATORS:
            cells = [cell.lower() for cell in _cells(text, separator)]
            if _is_header(cells):
                needed = _READINGS if set(cells) & set(_READINGS[6:]) else _READINGS[:6]
                for name in needed:
                    if cells.count(name) != 1:
                        count = "two columns" if name in cells else "no column"
                        raise LogError(number, f"the header has {count} named {name}")
                return separator, [
                    cells.index(name) if name in cells else -1 for name in _READINGS
                ]
    # The header was cut off, so the columns must be as they were written.
    for _, text in reversed(opening[:-1]):
        if "#" not in text and text.strip():
            separator = next((mark for mark in _SEPARATORS if mark in text), ",")
            _check_untouched(opening, text, separator)
            return separator, list(range(1, len(_READINGS) + 1))
    return ",", list(range(1, len(_READINGS) + 1))


def _check_untouched(opening: list[Line], row: str, separator: str) -> None:
    is_renamed = any(
        sum(cell[:1].isalpha() for cell in _cells(text, separator)) > len(_READINGS) / 2
        for _, text in opening
    )
    is_moved = any(
        shows_recording(text) and not _NOTE.match(_cells(text, separator)[0])
        for _, text in opening
    )
    if is_renamed or is_moved or any(_cells(row, separator)[len(_READINGS) + 1 :]):
        raise LogError(None, f"the columns are unknown; the header must name them as {HEADER}")


def _is_header(cells: list[str]) -> bool:
    return any(cell.lower() in _READINGS for cell in cells if "_" in cell)


def _cells(text: str, separator: str) -> list[str]:
    if not text.isascii():
        text = text.translate(_SPELLINGS)
    try:
        cells = next(csv.reader([text], delimiter=separator)) if '"' in text else None
    except csv.Error:
        cells = None
    return [cell.strip(' \t\n"\ufeff') for cell in cells or text.split(separator)]


def _numbers(cells: list[str]) -> list[float]:
    """NaN for a blank. Raises ValueError."""
    try:
        numbers = [float(cell) for cell in cells]
    except ValueError:
        # Whichever mark comes last in most cells is the decimal one; the other groups thousands.
        votes = sum(
            (cell.rfind(",") > cell.rfind(".")) - (cell.rfind(".") > cell.rfind(","))
            for cell in cells
        )
        numbers = [_respelled(cell, "." if votes > 0 else ",") for cell in cells]
    for cell, number in zip(cells, numbers, strict=True):
        if abs(number) >= _LARGEST_READING:
            raise ValueError(f"{quoted(cell)} is past the range of any sensor")
    return numbers


def _respelled(cell: str, grouping: str) -> float:
    if cell.lower() in _BLANKS:
        return math.nan
    plain = re.sub(r"^\((.*)\)$|^(.*)-$", r"-\1\2", cell.lstrip("'"))
    plain = re.sub(rf"(?<=\d)[{grouping} '](?=\d{{3}}(?!\d))", "", plain)
    try:
        return float(plain.replace(",", "."))
    except ValueError:
        raise ValueError(f"{quoted(cell)} is not a number") from None


def _vector(numbers: list[float]) -> Vector | None:
    x, y, z = numbers
    return None if math.isnan(x + y + z) else (x, y, z)
