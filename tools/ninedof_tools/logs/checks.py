"""Refuses readings that no sensor on earth gives, which nearly always means a wrong unit.

Violent motion and free fall are real, so no single moment condemns a log: each check waits
for a stretch that settles the matter, and then stops looking.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import median

import numpy as np

from ninedof.hints import Vector
from ninedof_tools.logs.blocks import Sample
from ninedof_tools.logs.samples import Numbered, windows
from ninedof_tools.logs.text import LogError, Warn
from ninedof_tools.logs.units import accel_unit_for, field_unit_for, likely_unit, worth_of_option

# Longer than the weightless part of a parabolic flight.
_PATIENCE_WINDOWS = 25
# Well past the range of any MEMS chip.
_LIMITS = (("accel", 1, 2000.0, "g"), ("gyro", 2, 40_000.0, "deg/s"), ("mag", 3, 1e5, "uT"))
ESCAPE = "(or --skip-checks, if this is real)"


class TooFastError(LogError):
    """No gyro reads so much. How the log turns may yet show the unit."""


def checked(
    numbered: Iterator[Numbered], worth: Mapping[str, float], warn: Warn, for_filter: bool
) -> Iterator[Numbered]:
    """The same samples, each window of about a second passed on once it has been looked at."""
    field = _Field(worth)
    strengths = (_Gravity(worth, warn), field) if for_filter else (field,)
    for count, window in enumerate(windows(numbered)):
        line = window[0][0]
        samples = [sample for _, sample in window]
        if for_filter and count == 0:
            _check_rate(line, samples, worth.get("time"))
        for strength in strengths:
            strength.add(line, samples)
        _check_limits(window, strengths)
        yield from window
    for strength in strengths:
        strength.conclude()


def _advice(quantity: str, unit: str | None) -> str:
    cure = f"try --{quantity}-unit {unit}" if unit else f"give the unit with --{quantity}-unit"
    return f"{cure} {ESCAPE}"


def _check_rate(line: int, samples: Sequence[Sample], worth: float | None) -> None:
    if len(samples) < 2:
        return
    steps = np.diff([sample.time_s for sample in samples])
    if not steps.any():
        raise LogError(line, "time stands still; give the rate with --rate-hz")
    # The median is deaf to a gap, and the mean to a coarse clock.
    step_s = float(np.median(steps) if np.median(steps) > 1.5 else steps.mean())
    if not (np.median(steps) > 1.5 or step_s < 5e-5):
        return
    apart = f"the rows are {step_s:.3g} s apart"
    if worth is None:
        if step_s > 1.0:
            raise LogError(line, f"{apart}, too far to follow a turn {ESCAPE}")
    elif unit := likely_unit("time", step_s / worth, 9e-4, 0.25):
        rate_hz = worth / (step_s * worth_of_option("time", unit))
        raise LogError(line, f"{apart}; for {rate_hz:.3g} a second, {_advice('time', unit)}")
    else:
        raise LogError(line, f"{apart}; {_advice('time', None)}")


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
                error = TooFastError if quantity == "gyro" else LogError
                raise error(line, f"no sensor reads {size}; mend the row, or {advice}")


class _Strength:
    """Waits for one window in which a vector has its natural length."""

    def __init__(self, worth: float, low: float, high: float) -> None:
        self._worth, self._low, self._high = worth, low, high
        self._settled = False
        self._line = 0
        self._lengths: list[float] = []

    def add(self, line: int, samples: Sequence[Sample]) -> None:
        raise NotImplementedError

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
        advice = _advice("mag", field_unit_for(length / abs(self._worth)))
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

    def _lengths_vary(self) -> bool:
        """Gravity in the wrong unit is steady. What is left without gravity is not."""
        return max(self._lengths) > 2.0 * min(self._lengths)

    def _judge(self, length: float) -> None:
        if length == 0.0:
            raise LogError(self._line, f"the accelerometer reads only zeros {ESCAPE}")
        reads = f"gravity reads {length:.3g} g"
        if length > 1.0 and self._spinning:
            return
        if 0.4 < length < 6.0:
            self._warn(self._line, f"{reads}, which is right only in violent motion")
            return
        unit = accel_unit_for(length / abs(self._worth))
        if length < 1.0 and self._lengths_vary():
            unit = None
        if unit is None and length < 1.0:
            raise LogError(
                self._line,
                f"{reads}, so it seems to have been removed; use the total acceleration {ESCAPE}",
            )
        raise LogError(self._line, f"{reads}; {_advice('accel', unit)}")
