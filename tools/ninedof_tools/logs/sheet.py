"""One file of a log, opened far enough to tell what it holds."""

import csv
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice

from ninedof_tools.logs.columns import Column, under_title
from ninedof_tools.logs.numbers import decimal_mark, is_clock, parse_clock_s, parse_number
from ninedof_tools.logs.programs import find_program, on_platform
from ninedof_tools.logs.sources import Part, Progress
from ninedof_tools.logs.table import Row, find_table
from ninedof_tools.logs.text import LogError, NoTableError, read_lines
from ninedof_tools.logs.units import squash

_OPENING_ROWS = 200
_METADATA = "Metadata.csv"
# Changes of doubt, beside those that the names give in columns.py.
_PREFERRED, _EMPTY, _NEEDS_GRAVITY = -24, 100, 14


class Sheet:
    """A table with its first rows, and its columns as far as its program and its name explain."""

    def __init__(self, part: Part, names: str | None, others: Sequence[Part]) -> None:
        self.part = part
        self.progress: Progress | None = None
        self.table = find_table(part.lines(self._report), names)
        self._opening = list(islice(self.table.rows, _OPENING_ROWS))
        if not self._opening:
            cause = "there are no complete readings under the header"
            raise NoTableError(self.table.header_line, cause)
        self.program = find_program(self.table.top)
        columns = self.table.columns
        if self.program or len(others) > 1:
            columns = under_title(columns, part.stem)
        if self.program:
            self.program = on_platform(self.program, lambda: _metadata(part, others), part.stem)
        self.mark = decimal_mark(cell for c in columns if c.axis for cell in self.cells(c))
        self.columns = [self._weighed(column, columns) for column in columns]

    def rows(self) -> Iterator[Row]:
        return chain(self._opening, self.table.rows)

    def cells(self, column: Column) -> list[str]:
        """Those of the first rows."""
        return [row.cells[column.place] for row in self._opening if column.place < len(row.cells)]

    def has_clock(self, column: Column) -> bool:
        return column.quantity == "time" and any(map(is_clock, self.cells(column)[:3]))

    def numbers(self, column: Column) -> list[float]:
        """The numbers among a column's first cells."""
        numbers, clock = [], self.has_clock(column)
        for cell in self.cells(column):
            with suppress(ValueError):
                numbers.append(
                    parse_clock_s(cell) if clock else parse_number(cell, self.mark, column)
                )
        return [number for number in numbers if math.isfinite(number)]

    def _report(self, share: float) -> None:
        if self.progress:
            self.progress(share)

    def _weighed(self, column: Column, columns: Sequence[Column]) -> Column:
        doubt, name = column.doubt, squash(column.name)
        if self.program and re.fullmatch(self.program.prefers, name):
            doubt += _PREFERRED
        if self.program and re.fullmatch(self.program.lacks_gravity, name):
            column, doubt = column._replace(lacks_gravity=True), doubt + _NEEDS_GRAVITY
        # Programs write every column that they have, filled or not.
        if column.quantity in ("time", "mag"):
            family = [each for each in columns if _family(each) == _family(column)]
            doubt += _EMPTY * (not any(any(self.numbers(each)) for each in family))
        return column._replace(doubt=doubt)


def _family(column: Column) -> tuple[str, str]:
    return column.quantity, re.sub(
        "[xyz0-3]", "", squash(column.name)
    ) if column.axis else column.name


def _metadata(part: Part, others: Sequence[Part]) -> Mapping[str, str]:
    """What Sensor Logger notes of a recording, from beside one of its files."""
    name = os.path.join(os.path.dirname(part.name), _METADATA)
    listed = next(
        (other for other in others if os.path.normpath(other.name) == os.path.normpath(name)), None
    )
    with suppress(OSError, LogError, csv.Error):
        lines = listed.lines(None) if listed else read_lines(name, None)
        return next(csv.DictReader(text.lower() for _, text in islice(lines, 2)), {})
    return {}
