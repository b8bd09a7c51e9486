"""Raw readings of all three sensors as arrays, from a log or from a board."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ninedof_tools.logs.blocks import Sample
from ninedof_tools.messages import RawBlock

Array = NDArray[np.float64]

LONGEST_S = 300.0  # more adds little, while the sensors' offsets drift
_PIECE_S = 5.0
_MOST_PIECE_ROWS = 5000  # so that memory stays bounded at any rate
_ABSENT = (np.nan, np.nan, np.nan)
_ACCEL_USED, _MAG_USED = 1, 2  # bits of a raw block's `use`


@dataclass(frozen=True)
class Readings:
    """A row for each gyro sample, which stands for the interval that ends at its time.

    A reading that is absent is NaN.
    """

    times_s: Array
    gyro_dps: Array
    accel_g: Array
    mag_ut: Array

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1] - self.times_s[0]) if len(self.times_s) else 0.0

    @property
    def fields_ut(self) -> Array:
        """The magnetometer's readings, without the rows that lack one."""
        return np.asarray(self.mag_ut[np.isfinite(self.mag_ut[:, 0])])

    def part(self, rows: slice) -> "Readings":
        return Readings(
            self.times_s[rows], self.gyro_dps[rows], self.accel_g[rows], self.mag_ut[rows]
        )


class LiveliestPart:
    """Keeps, of samples without end, the five minutes in which the board turned most."""

    def __init__(self) -> None:
        self._rows: list[tuple[float, ...]] = []
        self._recent: deque[tuple[float, Array]] = deque(maxlen=round(LONGEST_S / _PIECE_S))
        self._best: list[tuple[float, Array]] = []

    def watching(self, samples: Iterable[Sample]) -> Iterator[Sample]:
        """Pass the samples on, and take note of those that have a time and a gyro reading."""
        for sample in samples:
            time_s = sample.time_s
            if sample.gyro_dps and time_s == time_s:
                rows = self._rows
                if rows and (time_s - rows[0][0] >= _PIECE_S or len(rows) >= _MOST_PIECE_ROWS):
                    self._end_piece()
                others = (*(sample.accel_g or _ABSENT), *(sample.mag_ut or _ABSENT))
                self._rows.append((time_s, *sample.gyro_dps, *others))
            yield sample

    def readings(self) -> Readings:
        if self._rows:
            self._end_piece()
        return _from_table([piece for _, piece in self._best])

    def _end_piece(self) -> None:
        piece, self._rows = np.array(self._rows), []
        turn_deg = float(np.linalg.norm(piece[1:, 1:4], axis=1) @ np.diff(piece[:, 0]))
        self._recent.append((turn_deg, piece))
        if sum(turn for turn, _ in self._recent) >= sum(turn for turn, _ in self._best):
            self._best = list(self._recent)


def from_blocks(blocks: Sequence[RawBlock]) -> Readings:
    """A board's raw blocks, on the gyro's even beat. Time that went unseen leaves a gap."""
    pieces = []
    end_s = 0.0
    for before, block in zip([None, *blocks], blocks, strict=False):
        count = len(block.gyro_counts)
        duration_s = block.duration_us / 1e6
        if before and (block.gap_us or block.sequence != before.sequence + 1):
            end_s += max((block.time_ms - before.time_ms) / 1000 - duration_s, duration_s)
        shares = np.arange(count + 1) / max(count, 1)
        piece = np.full((count, 10), np.nan)
        piece[:, 0] = end_s + duration_s * shares[1:]
        piece[:, 1:4] = np.reshape(block.gyro_dps, (-1, 3))
        if block.use & _ACCEL_USED and block.accel_counts:
            piece[:, 4:7] = _spread(np.array(block.accel_g), shares)
        if block.use & _MAG_USED and block.mag_counts:
            piece[:, 7:10] = block.mag_ut[-1]
        pieces.append(piece)
        end_s += duration_s
    return _from_table(pieces)


def _spread(samples: Array, shares: Array) -> Array:
    """The means between these shares of a block, since each chip has its own count of samples."""
    totals = np.vstack([np.zeros(3), np.cumsum(samples, axis=0)]) / len(samples)
    places = np.linspace(0, 1, len(totals))
    at_shares = np.column_stack([np.interp(shares, places, column) for column in totals.T])
    return np.asarray(np.diff(at_shares, axis=0) / np.diff(shares)[:, None])


def _from_table(pieces: Sequence[Array]) -> Readings:
    table = np.vstack([np.empty((0, 10)), *pieces])
    table = table[np.diff(table[:, 0], prepend=-np.inf) > 0]
    return Readings(table[:, 0], table[:, 1:4], table[:, 4:7], table[:, 7:10])
