"""One file of a log, opened far enough to tell what it holds."""

import csv
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice, pairwise
from statistics import median

from ninedof_tools.logs.columns import Column, under_title
from ninedof_tools.logs.numbers import decimal_mark, is_clock, parse_clock_s, parse_number
from ninedof_tools.logs.options import LogOptions
from ninedof_tools.logs.programs import by_clock, find_program, on_platform, sensor_title
from ninedof_tools.logs.reshape import reshaped
from ninedof_tools.logs.sources import Part, Progress
from ninedof_tools.logs.table import OPENING_ROWS, Row, find_table
from ninedof_tools.logs.text import LogError, NoTableError, read_lines
from ninedof_tools.logs.units import squash

_METADATA = "Metadata"
# Changes of doubt, beside those that the names give in columns.py.
_PREFERRED, _EMPTY, _NEEDS_GRAVITY = -24, 100, 14


class Sheet:
    """A table with its first rows, and its columns as far as its program and its name explain."""

    def __init__(self, part: Part, options: LogOptions, others: Sequence[Part]) -> None:
        self.part = part
        self.progress: Progress | None = None
        self.table = reshaped(find_table(part.lines(self._report), options.columns))
        self._opening = list(islice(self.table.rows, OPENING_ROWS))
        if not self._opening:
            cause = "there are no complete readings under the header"
            raise NoTableError(self.table.header_line, cause)
        self.program = find_program(self.table.top, options)
        title = sensor_title(self.program, part.stem)
        columns = self.table.columns
        if self.program or len(others) > 1:
            columns = under_title(columns, title)
        self.mark = decimal_mark(cell for c in columns if c.axis for cell in self.cells(c))
        if self.program:
            program = by_clock(self.program, self._usual_step)
            self.program = on_platform(program, lambda: _metadata(part, title, others), title)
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

    def _usual_step(self, squashed_name: str) -> float:
        """From row to row in a column; 0 if it is absent or empty."""
        named = (each for each in self.table.columns if squash(each.name) == squashed_name)
        return median([b - a for each in named for a, b in pairwise(self.numbers(each))] or [0.0])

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


def _metadata(part: Part, title: str, others: Sequence[Part]) -> Mapping[str, str]:
    """What Sensor Logger notes of a recording, from beside one of its files, renamed alike."""
    listed = {os.path.normpath(other.name): other for other in others}
    for stem in (part.stem.replace(title, _METADATA), _METADATA):
        name = os.path.normpath(os.path.join(os.path.dirname(part.name), f"{stem}.csv"))
        with suppress(OSError, LogError, csv.Error):
            lines = listed[name].lines(None) if name in listed else read_lines(name, None)
            return next(csv.DictReader(text.lower() for _, text in islice(lines, 2)), {})
    return {}
