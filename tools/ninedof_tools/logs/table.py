"""Finds the table in a log's lines: its separator, its header and its rows of cells."""

import csv
import re
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from ninedof_tools.logs.columns import Column, recognize
from ninedof_tools.logs.printed import as_plain_rows
from ninedof_tools.logs.text import MOST_IDLE_LINES, Line, LogError, NoTableError
from ninedof_tools.logs.units import QUANTITIES, squash, worth_of

HEADER_WITHIN_LINES = 100
_MAX_COLUMNS = 1000
_MAX_LINES_IN_A_CELL = 20
# A space stands for any run of white space. Commas come late because they may be decimal.
_SEPARATORS = "\t;|, "
_NUMBER = re.compile(r"\s*[-+\u2212]?[\d.,]*\d([eE][-+]?\d+)?\s*")
OPENING_ROWS = 200  # those from which a table's shape, units and clock are told


class Row(NamedTuple):
    line: int
    cells: list[str]
    ended: bool  # False for a last line that may have been cut short

    def cell(self, place: int) -> str:
        """Without spaces around it, and blank if the row is shorter."""
        return self.cells[place].strip() if place < len(self.cells) else ""


class Table(NamedTuple):
    header_line: int | None
    names: list[str]
    columns: list[Column]
    rows: Iterator[Row]
    stray_line: int | None  # the first row of numbers above the header, which is not read
    top: str  # the file's first lines, comments and all, as they are


def find_table(lines: Iterator[Line], given_names: str | None) -> Table:
    """The table under the line that names the most columns, or with the names given."""
    top, lines = _top(lines)
    text = "".join(text for _, text in top)
    own_names, lines = as_plain_rows(top, lines)
    opening, comments = _opening(lines)
    if not top:
        raise NoTableError(None, "the file is empty")
    if given_names is not None or own_names:
        names = [name.strip() for name in given_names.split(",")] if given_names else own_names
        rows = _rows_without_header(opening, lines)
        return Table(None, names, recognize(names, signed=True), rows, None, text)

    # NumPy and others write the header as a comment.
    header = _find_header(opening) or _find_header(comments)
    if header is None:
        raise NoTableError(
            opening[0][0] if opening else None,
            "found no header with names such as time_s, ax_g, gx_dps and mx_ut in the first "
            f"{HEADER_WITHIN_LINES} lines; name the columns with --columns",
        )
    header_line, separator, names = header
    above = [line for line in opening if line[0] < header_line]
    below = opening[len(above) :]
    below = [line for line in below if line[0] != header_line]
    if below and not _numeric_separator(below[0][1]):
        units = _split(below[0][1], separator)
        if sum(_is_unit(cell) for cell in units) >= min(3, len(names) - 1):
            names = _with_units(names, units)
            del below[0]
    stray = (number for number, text in above if _count_numbers(text, separator) >= len(names))
    rows = _rows(chain(below, lines), separator)
    return Table(header_line, names, recognize(names), rows, next(stray, None), text)


def _top(lines: Iterator[Line]) -> tuple[list[Line], Iterator[Line]]:
    """The first lines that are not blank, and all of those."""
    filled = (line for line in lines if not line[1].isspace())
    top = list(islice(filled, HEADER_WITHIN_LINES))
    return top, chain(top, filled)


def _opening(lines: Iterator[Line]) -> tuple[list[Line], list[Line]]:
    """The lines that may be the header, and the last comments before any numbers."""
    opening: list[Line] = []
    comments: deque[Line] = deque(maxlen=5)
    has_numbers = False
    for number, text in islice(lines, MOST_IDLE_LINES):
        if not _is_comment(text):
            opening.append((number, text))
            has_numbers = has_numbers or bool(_numeric_separator(text))
            if len(opening) == HEADER_WITHIN_LINES:
                break
        elif not has_numbers:
            comments.append((number, text.lstrip('#" \t\ufeff')))
    return opening, list(comments)


def _rows_without_header(opening: list[Line], lines: Iterator[Line]) -> Iterator[Row]:
    for place, (_, text) in enumerate(opening):
        if separator := _numeric_separator(text):
            return _rows(chain(opening[place:], lines), separator)
    raise NoTableError(None, f"found no row of numbers in the first {HEADER_WITHIN_LINES} lines")


def _find_header(lines: Sequence[Line]) -> tuple[int, str, list[str]] | None:
    header, most = None, 1
    for place, (number, text) in enumerate(lines):
        if _numeric_separator(text):
            continue
        for separator in _SEPARATORS:
            names = _split(text, separator)
            readings = [names]
            if separator == " ":
                readings.append(re.split(r"\s+(?![\s(\[])", text.strip()))
            elif place:
                readings.append(_with_groups(_split(lines[place - 1][1], separator), names))
            for reading in readings:
                score = _score(reading)
                if score > most:
                    header, most = (number, separator, reading), score
    return header


def _score(names: Sequence[str]) -> int:
    """How much of a header this is: the things that it names, and more if it says which sensor."""
    if not 1 < len(names) <= _MAX_COLUMNS:
        return 0
    named = {(column.quantity, column.axis) for column in recognize(names)}
    return sum(2 if quantity and axis else 1 for quantity, axis in named)


def _with_groups(groups: Sequence[str], names: Sequence[str]) -> list[str]:
    """A header in two rows, the upper of which names each sensor once."""
    joined, group = [], ""
    for upper, name in zip_longest(groups[: len(names)], names, fillvalue=""):
        group = upper.strip() or group
        joined.append(f"{group} {name}".strip())
    return joined


def _with_units(names: Sequence[str], units: Sequence[str]) -> list[str]:
    complete = {column.place for column in recognize(names) if column.worth}
    return [
        f"{name} {_bracketed(unit)}" if squash(unit) and place not in complete else name
        for place, (name, unit) in enumerate(zip_longest(names, units[: len(names)], fillvalue=""))
    ]


def _bracketed(unit: str) -> str:
    unit = unit.strip()
    return unit if unit[0] in "([" else f"[{re.sub('[()]', '', unit)}]"


def _is_unit(cell: str) -> bool:
    return cell.strip() == "-" or any(worth_of(quantity, squash(cell)) for quantity in QUANTITIES)


def _is_comment(text: str) -> bool:
    # A header may begin with a column of row numbers called `#`.
    text = text.lstrip(' \t\ufeff"')
    return text.startswith(("#", "//", "```", "sep=")) and not re.match(r'#"?[,;\t]\W*\w', text)


def _count_numbers(text: str, separator: str) -> int:
    cells = _split(text, separator)[:_MAX_COLUMNS]
    return sum(len(cell) < 50 and bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _numeric_separator(text: str) -> str | None:
    """The separator that makes this a row of three numbers or more."""
    return next((mark for mark in _SEPARATORS if _count_numbers(text, mark) >= 3), None)


def _split(text: str, separator: str, more: Iterator[str] | None = None) -> list[str]:
    if '"' not in text:
        return text.split() if separator == " " else text.rstrip("\n").split(separator)
    pieces = chain([text.strip(" ")], more or ())
    return next(csv.reader(pieces, delimiter=separator, skipinitialspace=True))


def _rows(lines: Iterator[Line], separator: str) -> Iterator[Row]:
    def rest_of_cell(start: int) -> Iterator[str]:
        for _, text in islice(lines, _MAX_LINES_IN_A_CELL):
            yield text
        raise LogError(start, "a quotation mark is never closed")

    comments = 0
    for number, text in lines:
        comments = comments + 1 if not text[0].isdigit() and _is_comment(text) else 0
        if comments > MOST_IDLE_LINES:
            raise LogError(number, f"more than {MOST_IDLE_LINES} lines in a row hold no reading")
        if comments:
            continue
        try:
            cells = _split(text, separator, rest_of_cell(number) if '"' in text else None)
        except csv.Error:
            raise LogError(number, "a quotation mark is never closed") from None
        yield Row(number, cells, text[-1] == "\n")
