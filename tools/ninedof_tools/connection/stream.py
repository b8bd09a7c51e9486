"""Turns the bytes that a board sends into messages. No input makes it raise or grow."""

import json
import math
import re
from typing import Any

from ninedof.hints import Vector
from ninedof_tools.messages import (
    Acceleration,
    Angles,
    CalibrationChange,
    Counts,
    Estimate,
    GyroOffset,
    HeadingAccuracy,
    Inclination,
    Lost,
    Message,
    RawBlock,
    Readings,
    Reply,
    Restart,
    Text,
    Unknown,
)

MAX_LINE_BYTES = 4096  # an R line with both FIFOs full has about 1400
_UNIT_LENGTH_TOLERANCE = 0.02
_LINE_END = re.compile(rb"[\r\n]")
_UNPRINTABLE = re.compile(r"[^ -~]")
_ERROR = re.compile(r"error (\w+): ?(.*)")
_CALIBRATION = re.compile(r"calibration (\d{1,18}) (\{.*)")


def printable(text: str) -> str:
    """Replace all but printable ASCII, so that a board's text cannot drive a terminal."""
    return _UNPRINTABLE.sub("?", text)


class StreamReader:
    """Feed it bytes in pieces of any size; it returns the messages of the lines they complete."""

    def __init__(self) -> None:
        self._unfinished = b""
        self._sequence: int | None = None

    def feed(self, data: bytes) -> list[Message]:
        *lines, rest = _LINE_END.split(self._unfinished + data)
        # One byte more than the limit is enough to know the line as overlong when it ends.
        self._unfinished = rest[: MAX_LINE_BYTES + 1]
        messages: list[Message] = []
        for line in lines:
            if not line.strip() or len(line) > MAX_LINE_BYTES:
                continue
            message = _parse_line(printable(line.decode("latin-1")).rstrip())
            if isinstance(message, Estimate):
                messages += self._check_sequence(message.sequence)
            messages.append(message)
        return messages

    def _check_sequence(self, sequence: int) -> list[Message]:
        previous, self._sequence = self._sequence, sequence
        if previous is None or sequence == previous + 1:
            return []
        return [Lost(sequence - previous - 1) if sequence > previous else Restart()]


def _parse_line(line: str) -> Message:
    if line.startswith("#"):
        return _parse_comment(line[1:].strip())
    try:
        return _parse_fields(line.split(",")) or Unknown(line)
    except ValueError:
        return Unknown(line)


def _parse_fields(fields: list[str]) -> Message | None:
    match fields:
        case ["Q", sequence, time_ms, w, x, y, z, flags, *_]:
            quaternion = (_number(w), _number(x), _number(y), _number(z))
            # The ends of two cut lines can meet and look like one, but hardly of unit length.
            if abs(math.hypot(*quaternion) - 1) <= _UNIT_LENGTH_TOLERANCE:
                return Estimate(_count(sequence), _count(time_ms), quaternion, _count(flags))
        case ["E", sequence, roll, pitch, heading, *_]:
            return Angles(_count(sequence), _number(roll), _number(pitch), _number(heading))
        case ["A", sequence, x, y, z, *_]:
            return Acceleration(_count(sequence), (_number(x), _number(y), _number(z)))
        case ["B", sequence, x, y, z, *_]:
            return GyroOffset(_count(sequence), (_number(x), _number(y), _number(z)))
        case ["I", sequence, inclination, *_]:
            return Inclination(_count(sequence), _number(inclination))
        case ["H", sequence, accuracy, *_]:
            return HeadingAccuracy(_count(sequence), _number(accuracy))
        case ["S", sequence, ax, ay, az, gx, gy, gz, mx, my, mz, *_]:
            return Readings(
                _count(sequence), _reading(ax, ay, az), _reading(gx, gy, gz), _reading(mx, my, mz)
            )
        case ["R", sequence, time_ms, duration_us, gap_us, use, gyro, accel, mag, *_]:
            return RawBlock(
                _count(sequence),
                _count(time_ms),
                _count(duration_us),
                _count(gap_us),
                _count(use),
                _samples(gyro),
                _samples(accel),
                _samples(mag),
            )
    return None


def _parse_comment(text: str) -> Message:
    try:
        if text == "ok":
            return Reply()
        if text.startswith("ok "):
            return Reply(_json(text[3:]))
        if error := _ERROR.fullmatch(text):
            return Reply(error[2], error=error[1])
        if change := _CALIBRATION.fullmatch(text):
            return CalibrationChange(int(change[1]), _json(change[2]))
    except (ValueError, RecursionError):
        pass
    return Text(text)


def _json(text: str) -> Any:
    return json.loads(text, parse_float=_number, parse_constant=_number)


def _number(text: str) -> float:
    number = float(text)
    if not math.isfinite(number):
        raise ValueError(text)
    return number


def _reading(x: str, y: str, z: str) -> Vector | None:
    return (_number(x), _number(y), _number(z)) if x or y or z else None


def _count(text: str) -> int:
    count = int(text)
    if not 0 <= count < 2**63:
        raise ValueError(text)
    return count


def _samples(text: str) -> tuple[Counts, ...]:
    counts = [int(word) for word in text.split()]
    if any(abs(count) > 32768 for count in counts):
        raise ValueError(text)
    return tuple(zip(counts[0::3], counts[1::3], counts[2::3], strict=True))
