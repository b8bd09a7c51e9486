"""What one chip delivered while we listened, and whether the board moved meanwhile."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

#: The most that the gyro may read at rest.
LARGEST_OFFSET_DPS = 10.0
# Noise differs as much from one sample to the next as over a second. Movement is smooth.
_SMOOTH_ABOVE = 2.0  # spread / jitter; the chips' low-pass filters leave noise below 1.5
_NOTICEABLE_ABOVE = 3.0  # spread / usual noise
_DRIFT_SIGMAS = 5.0
_FEWEST_SAMPLES = 4

_Array = NDArray[np.float64]


@dataclass(frozen=True)
class Readings:
    """One sensor's samples, a row each, and the data sheet's RMS noise, both in `unit`."""

    name: str
    unit: str
    usual_noise: float
    samples: _Array

    @property
    def _rows(self) -> _Array:
        # A sensor that delivers next to nothing reads as stuck at zero.
        is_silent = len(self.samples) < _FEWEST_SAMPLES
        return np.zeros((_FEWEST_SAMPLES, 3)) if is_silent else self.samples

    @property
    def mean(self) -> _Array:
        return np.asarray(self._rows.mean(axis=0))

    @property
    def spread(self) -> _Array:
        """Each axis's standard deviation, which at rest is its noise."""
        return np.asarray(self._rows.std(axis=0))

    @property
    def _jitter(self) -> _Array:
        """The noise as told by neighbouring samples, which movement hardly changes."""
        return np.asarray(np.diff(self._rows, axis=0).std(axis=0) / math.sqrt(2))

    def swings(self) -> bool:
        """Whether it varies more than is usual, and smoothly."""
        limit = np.maximum(_SMOOTH_ABOVE * self._jitter, _NOTICEABLE_ABOVE * self.usual_noise)
        return bool((self.spread > limit).any())

    def drifts(self) -> bool:
        """Whether its second half differs from its first by more than noise explains."""
        early, late = np.array_split(self._rows, 2)
        sigma = np.maximum(self._jitter, self.usual_noise) * math.sqrt(2 / len(late))
        return bool((np.abs(late.mean(axis=0) - early.mean(axis=0)) > _DRIFT_SIGMAS * sigma).any())


@dataclass(frozen=True)
class Measurement:
    """`motion` is the chip's accelerometer or gyro."""

    address: int
    temperature_c: float
    has_passed_self_test: bool
    elapsed_s: float
    motion: Readings
    field: Readings | None


def scaled(data: bytes, per_count: float) -> _Array:
    """Rows of x, y and z from a chip's big-endian counts."""
    return np.frombuffer(data, ">i2").astype(np.float64).reshape(-1, 3) * per_count


def witnesses_of_movement(fxos: Measurement | None, fxas: Measurement | None) -> list[str]:
    """The names of the sensors that saw the board move."""
    names = [each.motion.name for each in (fxos, fxas) if each and each.motion.swings()]
    # To the gyro alone a steady turn is an offset, and to the magnetometer alone a magnet.
    if not names and fxas and fxos and (field := fxos.field):
        is_turning = np.abs(fxas.motion.mean).max() >= LARGEST_OFFSET_DPS
        if is_turning and (field.swings() or field.drifts()):
            names = [fxas.motion.name, field.name]
    return names
