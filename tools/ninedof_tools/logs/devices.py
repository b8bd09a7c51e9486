"""Keeps to one device in a table where several take turns, since their mean is no one's motion."""

import re

from ninedof_tools.logs.columns import Column
from ninedof_tools.logs.sheet import Sheet
from ninedof_tools.logs.table import Row
from ninedof_tools.logs.text import Warn, quoted
from ninedof_tools.logs.units import squash

_DEVICE = re.compile("device(name|id|address)?|mac|(mac)?address|(sensor|imu)id")
_MOST_DEVICES = 20  # a column with more labels counts something else


class FirstDevice:
    """Admits the rows of the first device that has a reading of the leading sensor."""

    def __init__(self, column: Column, warn: Warn) -> None:
        self._column, self._warn = column, warn
        self._first: str | None = None
        self._others: set[str] = set()

    def admits(self, row: Row, leads: bool) -> bool:
        """A device that never `leads` is only another sensor of the same one."""
        label = row.cell(self._column.place)
        if not (leads and label):
            return label not in self._others
        self._first = self._first or label
        if label != self._first and len(self._others) < _MOST_DEVICES:
            if not self._others:
                self._warn(
                    row.line,
                    f"there are several devices under {quoted(self._column.name)}; only "
                    f"{quoted(self._first)} is read, so remove its rows to read the next",
                )
            self._others.add(label)
        return label == self._first


def first_device(sheet: Sheet, warn: Warn) -> FirstDevice | None:
    """None for a table that names no device."""
    for place, name in enumerate(sheet.table.names):
        column = Column(place, name, "", "", "", 0)
        own = sheet.program and name.strip() == sheet.program.device_column
        if (own or _DEVICE.fullmatch(squash(name))) and (
            len(set(sheet.cells(column))) <= _MOST_DEVICES
        ):
            return FirstDevice(column, warn)
    return None
