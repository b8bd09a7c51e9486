"""Refuses readings that no sensor on earth gives, which nearly always means a wrong unit.

Violent motion and free fall are real, so no single moment condemns a log: each check waits
for a stretch that settles the matter, and then stops looking.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from statistics import median

import numpy as np
from numpy.typing import NDArray

from ninedof.hints import Vector
from ninedof_tools.logs.blocks import Sample
from ninedof_tools.logs.text import LogError
from ninedof_tools.logs.units import likely_unit

Numbered = tuple[int, Sample]
Warn = Callable[[int | None, str], None]

_MAX_WINDOW_ROWS = 1000
# Longer than the weightless part of a parabolic flight.
_PATIENCE_WINDOWS = 25
# Well past the range of any MEMS chip.
_LIMITS = (("accel", 1, 2000.0, "g"), ("gyro", 2, 40_000.0, "deg/s"), ("mag", 3, 1e5, "uT"))
_ESCAPE = "(or --skip-checks, if this is real)"


def checked(
    numbered: Iterator[Numbered], worth: Mapping[str, float], warn: Warn, needs_time: bool
) -> Iterator[Numbered]:
    """The same samples, each window of about a second passed on once it has been looked at."""
    gravity, field, turning = _Gravity(worth, warn), _Field(worth), _Turning(worth, warn)
    for count, window in enumerate(_windows(numbered)):
        line = window[0][0]
        samples = [sample for _, sample in window]
        if needs_time and count == 0:
            _check_rate(line, samples, worth.get("time"))
        gravity.add(line, samples)
        field.add(line, samples)
        _check_limits(window, (gravity, field))
        if needs_time:
            turning.add(line, samples)
        yield from window
    gravity.conclude()
    field.conclude()


def _windows(numbered: Iterator[Numbered]) -> Iterator[list[Numbered]]:
    window: list[Numbered] = []
    for item in numbered:
        window.append(item)
        full = len(window) == _MAX_WINDOW_ROWS
        if full or (len(window) >= 10 and item[1].time_s - window[0][1].time_s >= 1.0):
            yield window
            window = []
    if window:
        yield window


def _advice(quantity: str, unit: str | None) -> str:
    cure = f"try --{quantity}-unit {unit}" if unit else f"give the unit with --{quantity}-unit"
    return f"{cure} {_ESCAPE}"


def _check_rate(line: int, samples: Sequence[Sample], worth: float | None) -> None:
    if worth is None or len(samples) < 2:
        return
    steps = np.diff([sample.time_s for sample in samples])
    if not steps.any():
        raise LogError(line, "time stands still; give the rate with --rate-hz")
    # The median is deaf to a gap, and the mean to a coarse clock.
    step_s = float(np.median(steps) if np.median(steps) > 1.5 else steps.mean())
    if np.median(steps) > 1.5 or step_s < 5e-5:
        advice = _advice("time", likely_unit("time", step_s / worth, 2e-4, 0.2))
        raise LogError(line, f"the rows are {step_s:.3g} s apart; {advice}")


def _check_limits(window: Sequence[Numbered], strengths: Sequence["_Strength"]) -> None:
    for line, sample in window:
        for quantity, place, limit, unit in _LIMITS:
            reading: Vector | None = sample[place]  # type: ignore[assignment]
            if reading and math.hypot(*reading) > limit:
                # A wrong unit is the likelier cause, and has the better message.
                for strength in strengths:
                    strength.conclude()
                size = f"{math.hypot(*reading):.4g} {unit}"
                advice = _advice(quantity, None)
                raise LogError(line, f"no sensor reads {size}; mend the row, or {advice}")


class _Strength:
    """Waits for one window in which a vector has its natural length."""

    def __init__(self, worth: float, low: float, high: float) -> None:
        self._worth, self._low, self._high = worth, low, high
        self._settled = False
        self._line = 0
        self._lengths: list[float] = []

    def _add(self, line: int, readings: Sequence[Vector | None]) -> None:
        lengths = [math.hypot(*reading) for reading in readings if reading]
        if not lengths:
            return
        self._line = self._line or line
        length = median(lengths)
        self._settled = self._low <= length <= self._high
        if not self._settled:
            self._lengths.append(length)
            if len(self._lengths) == _PATIENCE_WINDOWS:
                self.conclude()

    def conclude(self) -> None:
        if self._lengths and not self._settled:
            self._settled = True
            self._judge(median(self._lengths))

    def _judge(self, length: float) -> None:
        raise NotImplementedError


class _Field(_Strength):
    """The earth gives 22 to 67 uT, and hard iron may add up to the chip's range."""

    def __init__(self, worth: Mapping[str, float]) -> None:
        super().__init__(worth.get("mag", 1.0), 3.0, 2100.0)

    def add(self, line: int, samples: Sequence[Sample]) -> None:
        if not self._settled:
            self._add(line, [sample.mag_ut for sample in samples])

    def _judge(self, length: float) -> None:
        advice = _advice("mag", likely_unit("mag", length / abs(self._worth), 15.0, 150.0))
        raise LogError(self._line, f"the field reads {length:.3g} uT, not about 50; {advice}")


class _Gravity(_Strength):
    def __init__(self, worth: Mapping[str, float], warn: Warn) -> None:
        super().__init__(worth.get("accel", 1.0), 0.75, 1.3)
        self._warn = warn
        self._spinning = True

    def add(self, line: int, samples: Sequence[Sample]) -> None:
        if self._settled:
            return
        rates = [math.hypot(*sample.gyro_dps) for sample in samples if sample.gyro_dps]
        self._spinning = self._spinning and bool(rates) and median(rates) > 360.0
        self._add(line, [sample.accel_g for sample in samples])
        if self._settled and sum(length < 0.3 for length in self._lengths) > 3:
            self._warn(self._line, "the log starts weightless; has gravity been removed from it?")
        # Only a centrifuge keeps up many g for seconds, so there is no need to wait longer.
        if len(self._lengths) == 5 and min(self._lengths) > 6.0:
            self.conclude()

    def _judge(self, length: float) -> None:
        reads = f"gravity reads {length:.3g} g"
        if length > 1.0 and self._spinning:
            return
        if 0.4 < length < 6.0:
            self._warn(self._line, f"{reads}, which is right only in violent motion")
            return
        unit = likely_unit("accel", length / abs(self._worth), 0.7, 1.5)
        if unit is None and length < 1.0:
            raise LogError(
                self._line,
                f"{reads}, so it seems to have been removed; use the total acceleration {_ESCAPE}",
            )
        raise LogError(self._line, f"{reads}; {_advice('accel', unit)}")


class _Agreement:
    """A running regression of how far a vector turned on how far the gyro says that it did."""

    def __init__(self) -> None:
        self._seen = self._both = self._told = 0.0

    def add(
        self, times_s: NDArray[np.float64], rates: NDArray[np.float64], unit: NDArray[np.float64]
    ) -> None:
        middle = 0.5 * (unit[1:] + unit[:-1])
        told = np.cumsum(np.cross(middle, rates[1:]) * np.diff(times_s)[:, None], axis=0)
        # Over fifths of a window, turning outweighs noise and a slow sensor's repeated rows.
        stride = max(1, len(told) // 5)
        told, seen = np.diff(told[::stride], axis=0), np.diff(unit[1::stride], axis=0)
        if np.abs(seen).max(initial=0.0) > 0.1:
            self._seen += float(np.sum(seen * seen))
            self._both += float(np.sum(seen * told))
            self._told += float(np.sum(told * told))

    def ratio(self) -> float | None:
        """Seen over told, once there has been enough turning and the two go together."""
        if self._seen < 0.5 or self._both**2 <= 0.8 * self._seen * self._told:
            return None
        return self._both / self._told


class _Turning:
    """Holds the gyro against the turning of gravity and of the field, to check its unit."""

    def __init__(self, worth: Mapping[str, float], warn: Warn) -> None:
        self._worth, self._warn = worth, warn
        self._settled = False
        self._gravity, self._field = _Agreement(), _Agreement()
        self._first_up: NDArray[np.float64] | None = None
        self._tipped = self._warned = False

    def add(self, line: int, samples: Sequence[Sample]) -> None:
        if self._settled or len(samples) < 3:
            return
        times_s = np.array([sample.time_s for sample in samples])
        rates = np.radians(np.array([sample.gyro_dps for sample in samples]))
        if all(sample.mag_ut for sample in samples):
            field = np.array([sample.mag_ut for sample in samples])
            self._field.add(times_s, rates, field / np.hypot.reduce(field, axis=1)[:, None])
        if all(sample.accel_g for sample in samples):
            up = np.array([sample.accel_g for sample in samples])
            if np.percentile(np.abs(np.linalg.norm(up, axis=1) - 1.0), 90) < 0.2:
                self._gravity.add(times_s, rates, up)
                if self._first_up is None:
                    self._first_up = up.mean(axis=0)
                self._tipped |= bool(up.mean(axis=0) @ self._first_up < 0.7)
        # Shaking swings the accelerometer's reading too, but not its mean over a second.
        for agreement, sure in ((self._field, True), (self._gravity, self._tipped)):
            ratio = agreement.ratio()
            if ratio is None or self._settled:
                continue
            self._settled = 0.3 < ratio < 3.0
            if cause := self._cause(ratio):
                if sure:
                    raise LogError(line, cause)
                if not self._warned:
                    self._warned = True
                    self._warn(line, cause.removesuffix(" " + _ESCAPE))

    def _cause(self, ratio: float) -> str | None:
        if ratio <= 0.0:
            return None
        size = f"{ratio:.0f} times more" if ratio > 1.0 else f"{1.0 / ratio:.0f} times less"
        for quantity in ("gyro", "time"):
            worth = abs(self._worth.get(quantity, 0.0))
            unit = likely_unit(quantity, 1.0 / (worth * ratio), 0.6, 1.6) if worth else None
            if unit and not 0.05 < ratio < 20.0 and unit not in ("mdps", "mrad/s"):
                return f"the sensor turns {size} than its gyro says; {_advice(quantity, unit)}"
        return None
