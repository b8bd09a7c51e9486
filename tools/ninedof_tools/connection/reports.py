"""Puts the lines of one estimate together again."""

import time
from collections.abc import Collection
from dataclasses import dataclass, field
from statistics import fmean
from typing import TypeVar

from ninedof.hints import Vector
from ninedof_tools.messages import (
    Acceleration,
    Angles,
    Estimate,
    GyroOffset,
    HeadingAccuracy,
    Inclination,
    Message,
    RawBlock,
    Readings,
)

_FIELD_BY_LINE: dict[type, str] = {
    Angles: "angles",
    Acceleration: "acceleration",
    GyroOffset: "gyro_offset",
    Inclination: "inclination",
    RawBlock: "raw",
    HeadingAccuracy: "heading_accuracy",
    Readings: "readings",
}
# An estimate's lines leave the board together, so one that is this late is not coming.
_PATIENCE_S = 1.0

_Line = TypeVar("_Line")


@dataclass(frozen=True)
class Report:
    """An estimate, and the extra lines that came with it, by their field's name."""

    estimate: Estimate
    lines: dict[str, Message] = field(default_factory=dict)

    def line(self, kind: type[_Line]) -> _Line | None:
        line = self.lines.get(_FIELD_BY_LINE[kind])
        return line if isinstance(line, kind) else None

    def raw_means(self) -> Readings | None:
        """The mean of each sensor's raw samples: uncalibrated, in the chips' axes."""
        if not (raw := self.line(RawBlock)):
            return None
        return Readings(raw.sequence, _mean(raw.accel_g), _mean(raw.gyro_dps), _mean(raw.mag_ut))


class ReportGatherer:
    """Holds each estimate back just until its lines are there."""

    def __init__(self) -> None:
        self._report: Report | None = None
        self._begun_at = 0.0

    def add(self, message: Message, fields: Collection[str] | None) -> list[Report]:
        """The reports that this message completes. `fields` is the setting, where it is known."""
        finished = []
        if isinstance(message, Estimate):
            finished = self.flush()
            self._report, self._begun_at = Report(message), time.monotonic()
        elif (
            self._report
            and (name := _FIELD_BY_LINE.get(type(message)))
            and getattr(message, "sequence", None) == self._report.estimate.sequence
        ):
            self._report.lines[name] = message
        if self._report and fields is not None and self._report.lines.keys() >= set(fields):
            finished += self.flush()
        return finished

    def overdue(self) -> list[Report]:
        return self.flush() if time.monotonic() > self._begun_at + _PATIENCE_S else []

    def flush(self) -> list[Report]:
        report, self._report = self._report, None
        return [report] if report else []


def _mean(samples: list[Vector]) -> Vector | None:
    if not samples:
        return None
    x, y, z = map(fmean, zip(*samples, strict=True))
    return x, y, z
