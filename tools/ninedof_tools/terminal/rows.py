"""The CSV that `ninedof watch` writes. Later releases may add columns at the end."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from ninedof.hints import Vector
from ninedof_tools.connection.reports import Report
from ninedof_tools.messages import Acceleration, GyroOffset, HeadingAccuracy, Inclination, Readings

_HEADER = "sequence,time_ms,qw,qx,qy,qz,roll_deg,pitch_deg,heading_deg,flags"
_READINGS = ("ax_g", "ay_g", "az_g", "gx_dps", "gy_dps", "gz_dps", "mx_ut", "my_ut", "mz_ut")
_CELL_BREAK = re.compile(r"[,;] *")

_Values = Sequence[float | None] | None


class _Columns(NamedTuple):
    names: Sequence[str]
    values: Callable[[Report], _Values]


def _readings(readings: Readings | None) -> _Values:
    if readings is None:
        return None
    vectors = (readings.accel_g, readings.gyro_dps, readings.mag_ut)
    return [value for vector in vectors for value in vector or (None, None, None)]


# The field `angles` adds none, as every row has them.
_COLUMNS_BY_FIELD = {
    "acceleration": _Columns(
        ("linear_x_g", "linear_y_g", "linear_z_g"),
        lambda report: line.acceleration_g if (line := report.line(Acceleration)) else None,
    ),
    "gyro_offset": _Columns(
        ("offset_x_dps", "offset_y_dps", "offset_z_dps"),
        lambda report: line.gyro_offset_dps if (line := report.line(GyroOffset)) else None,
    ),
    "inclination": _Columns(
        ("inclination_deg",),
        lambda report: [line.inclination_deg] if (line := report.line(Inclination)) else None,
    ),
    "heading_accuracy": _Columns(
        ("heading_accuracy_deg",),
        lambda report: (
            [line.heading_accuracy_deg] if (line := report.line(HeadingAccuracy)) else None
        ),
    ),
    "readings": _Columns(_READINGS, lambda report: _readings(report.line(Readings))),
    "raw": _Columns(
        [f"raw_{name}" for name in _READINGS], lambda report: _readings(report.raw_means())
    ),
}


class Rows:
    """The columns for one value of the setting `fields`."""

    def __init__(self, fields: Collection[str]) -> None:
        self._extras = [columns for name, columns in _COLUMNS_BY_FIELD.items() if name in fields]
        self.header = ",".join([_HEADER, *(name for each in self._extras for name in each.names)])

    def row(self, report: Report, angles_deg: Vector) -> str:
        """A line that did not come leaves its cells empty."""
        estimate = report.estimate
        roll, pitch, heading = angles_deg
        cells = [str(estimate.sequence), str(estimate.time_ms)]
        cells += [f"{part:z.6f}" for part in estimate.quaternion]
        cells += [f"{roll:z.2f}", f"{pitch:z.2f}", f"{round(heading, 2) % 360:.2f}"]
        cells.append(str(estimate.flags))
        for columns in self._extras:
            values = columns.values(report) or [None] * len(columns.names)
            cells += ["" if value is None else f"{value:z.4f}" for value in values]
        return ",".join(cells)


def comment(text: str) -> str:
    """One cell that starts with `#`, so that a spreadsheet finds no formula in it."""
    return "# " + _CELL_BREAK.sub(" ", text).replace('"', "'")
