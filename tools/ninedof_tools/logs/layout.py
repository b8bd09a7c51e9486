"""Decides which of a table's columns to read and in what units, and reads a row by them."""

import math
from collections.abc import Sequence
from contextlib import suppress
from operator import itemgetter, mul
from statistics import median
from typing import Literal

from ninedof_tools.logs.columns import Column, best, choose
from ninedof_tools.logs.numbers import decimal_mark, is_clock, parse_clock_s, parse_number
from ninedof_tools.logs.options import LogOptions
from ninedof_tools.logs.table import Row, Table
from ninedof_tools.logs.text import LogError, quoted
from ninedof_tools.logs.units import (
    ARBITRARY_FIELD_UT,
    QUANTITIES,
    likely_unit,
    unit_names,
    worth_of_option,
)

Need = Literal["motion", "inertial", "magnetometer", "any"]

# For each need: the sensors that a log must have, and those that are read if it has them.
_SENSORS = {
    "motion": (("gyro", "accel"), ("mag",)),
    "inertial": (("gyro", "accel"), ()),
    "magnetometer": (("mag",), ("gyro",)),
    "any": (("mag",), ("gyro", "accel")),
}
_EXAMPLES = {"accel": "ax_g", "gyro": "gx_dps", "mag": "mx_ut"}
# What a time step, gravity and the earth's field come to, for suggesting a unit.
_USUAL = {"time": (2e-4, 0.2), "accel": (0.5, 2.0), "mag": (15.0, 150.0)}


class Layout:
    """The columns in use. `start[quantity]` is where that quantity is in a row's values."""

    def __init__(
        self, table: Table, opening: Sequence[Row], options: LogOptions, need: Need
    ) -> None:
        self._line = table.header_line
        self._opening = opening
        chosen = self._choose_sensors(table.columns, options, need)
        sensors = [column for columns in chosen.values() for column in columns]
        self._mark = decimal_mark(cell for column in sensors for cell in self._cells(column))
        if options.rate_hz is None:
            chosen["time"] = self._choose_time(table.columns, need)

        self.columns: list[Column] = []
        self.start: dict[str, int] = {}
        self.worth: dict[str, float] = {}
        self._clock: Column | None = None
        self._worths: list[float] = []
        unknown = {}
        for quantity, columns in chosen.items():
            worths = self._find_worths(columns, getattr(options, f"{quantity}_unit"))
            if worths:
                self.start[quantity] = len(self.columns)
                self.worth[quantity] = worths[0]
                self.columns += columns
                self._worths += worths
            elif columns and (need in ("motion", "inertial") or quantity == "mag"):
                unknown[quantity] = columns
        if unknown:
            raise self._ask_for_units(unknown)
        if need in ("magnetometer", "any") and self.worth["mag"] == ARBITRARY_FIELD_UT:
            raise LogError(
                self._line,
                "the field is in arbitrary units, and a calibration is in uT; "
                "give the worth of one unit in uT with --mag-unit",
            )
        self._pick = itemgetter(*(column.place for column in self.columns))

    def read_plain(self, cells: Sequence[str]) -> list[float] | None:
        """The values of a row that holds nothing but ordinary numbers; None for any other."""
        try:
            picked = self._pick(cells)
            if self._mark == ",":
                picked = [cell.replace(".", "?").replace(",", ".") for cell in picked]
            values = list(map(mul, map(float, picked), self._worths))
        except (ValueError, IndexError):
            return None
        return values if math.isfinite(sum(values)) else None

    def read(self, row: Row) -> list[float]:
        """The values of any row, with NaN for a blank."""
        values = []
        for column, worth in zip(self.columns, self._worths, strict=True):
            cell = row.cells[column.place] if column.place < len(row.cells) else ""
            try:
                if column is self._clock:
                    value = parse_clock_s(cell)
                else:
                    value = parse_number(cell, self._mark, column) * worth
            except ValueError as error:
                cause = f"{quoted(cell)} under {quoted(column.name)} {error}"
                raise LogError(row.line, cause) from None
            values.append(value if math.isfinite(value) else math.nan)
        return values

    def _choose_sensors(
        self, columns: Sequence[Column], options: LogOptions, need: Need
    ) -> dict[str, list[Column]]:
        if need in ("magnetometer", "any") and not any(
            column.quantity == "mag" for column in columns
        ):
            columns = [column._replace(quantity=column.quantity or "mag") for column in columns]
        required, optional = _SENSORS[need]
        chosen = {sensor: choose(columns, sensor, self._line) for sensor in required + optional}
        for sensor in required:
            if not chosen[sensor]:
                where = "--columns names" if options.columns else "the header has"
                raise LogError(
                    self._line,
                    f"{where} no {QUANTITIES[sensor]} columns, such as {_EXAMPLES[sensor]}; "
                    "every sensor must be in this one table, and --columns renames columns",
                )
        return chosen

    def _choose_time(self, columns: Sequence[Column], need: Need) -> list[Column]:
        rivals = best([column for column in columns if column.quantity == "time"])
        if need in ("magnetometer", "any"):
            return rivals if len(rivals) == 1 else []
        if not rivals:
            raise LogError(self._line, "there is no time column; give the rate with --rate-hz")
        for rival in rivals[1:]:
            first, other = (
                [value * (column.worth or 1.0) for value in self._numbers(column)]
                for column in (rivals[0], rival)
            )
            if any(abs(a - b) > 1e-3 for a, b in zip(first, other, strict=False)):
                raise LogError(
                    self._line,
                    f"{quoted(rivals[0].name)} and {quoted(rival.name)} give different times; "
                    "pick one with --columns",
                )
        return rivals[:1]

    def _find_worths(self, columns: Sequence[Column], option: str | None) -> list[float]:
        if len(columns) == 1 and any(is_clock(cell) for cell in self._cells(columns[0])[:3]):
            self._clock = columns[0]
            return [1.0]
        if columns and option is not None:
            return [worth_of_option(columns[0].quantity, option)] * len(columns)
        # A unit named on one axis only, as in `ax,ay,az (g)`, holds for all three.
        named = {column.worth for column in columns if column.unit}
        if not named or None in named:
            return []
        shared = named.pop() if len(named) == 1 else None
        worths = [column.worth or shared or 0.0 for column in columns]
        return worths if all(worths) else []

    def _ask_for_units(self, unknown: dict[str, list[Column]]) -> LogError:
        flags = []
        for quantity, columns in unknown.items():
            axes = [self._numbers(column) for column in columns]
            sizes = [math.hypot(*values) for values in zip(*axes, strict=False)]
            if quantity == "time" and len(sizes) > 1:
                sizes = [(sizes[-1] - sizes[0]) / (len(sizes) - 1)]
            guess = None
            if sizes and quantity in _USUAL:
                guess = likely_unit(quantity, median(sizes), *_USUAL[quantity])
            choices = "deg/s|rad/s" if quantity == "gyro" else "|".join(unit_names(quantity))
            flags.append(f"--{quantity}-unit {guess or f'({choices})'}")
        names = ", ".join(quoted(columns[0].name) for columns in unknown.values())
        return LogError(
            self._line, f"no known unit for {names}; say which, perhaps {' '.join(flags)}"
        )

    def _cells(self, column: Column) -> list[str]:
        return [row.cells[column.place] for row in self._opening if column.place < len(row.cells)]

    def _numbers(self, column: Column) -> list[float]:
        numbers = []
        for cell in self._cells(column):
            with suppress(ValueError):
                numbers.append(parse_number(cell, self._mark, column))
        return [number for number in numbers if math.isfinite(number)]
