"""Reads and scores trials, which are recordings with a true orientation.

A `.mat` file is one of BROAD's: D. Laidig, M. Caruso, A. Cereatti, T. Seel, Data 6(7), 2021;
github.com/dlaidig/broad. docs/accuracy.md describes the `.npz` files of the other sets.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import repeat
from pathlib import Path
from typing import NamedTuple, Protocol
from zipfile import BadZipFile

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.io import loadmat

from ninedof.fusion.block import Block
from ninedof.hints import Quaternion, Vector
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs.blocks import Sample, blocks
from ninedof_tools.sim.rotations import conjugate, floats, multiply

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

STANDARD_GRAVITY_MS2 = 9.80665
_WIDTH_BY_KEY = {"imu_gyr": 3, "imu_acc": 3, "imu_mag": 3, "opt_quat": 4, "movement": 1}


class Score(NamedTuple):
    """RMS errors over a trial's movement."""

    total_deg: float
    heading_deg: float
    inclination_deg: float


class Filter(Protocol):
    @property
    def quaternion(self) -> Quaternion: ...

    def update(self, block: Block) -> None: ...


@dataclass(frozen=True)
class Trial:
    """One recording, a row per sample. `truth` is sensor to ENU, NaN where it is not known.

    `mag_ut` is NaN throughout where there was no magnetometer. `removed_offset_dps` is what the
    trial's makers took off the gyro.
    """

    name: str
    rate_hz: float
    gyro_dps: Array
    accel_g: Array
    mag_ut: Array
    truth: Array
    moving: NDArray[np.bool_]
    removed_offset_dps: Vector | None = None

    @property
    def has_field(self) -> bool:
        return bool(np.isfinite(self.mag_ut).any())

    @property
    def movement_start_s(self) -> float:
        return float(np.argmax(self.moving)) / self.rate_hz

    def excerpt(self, start_s: float, duration_s: float | None = None) -> "Trial":
        """A part of the trial, whose time starts again at zero."""
        first = max(0, round(start_s * self.rate_hz))
        rows = slice(
            first, None if duration_s is None else first + round(duration_s * self.rate_hz)
        )
        return replace(
            self,
            gyro_dps=self.gyro_dps[rows],
            accel_g=self.accel_g[rows],
            mag_ut=self.mag_ut[rows],
            truth=self.truth[rows],
            moving=self.moving[rows],
        )

    def with_raw_gyro(self) -> "Trial":
        """The trial with the gyro's own offset put back."""
        gyro_dps = self.gyro_dps + (self.removed_offset_dps or 0.0)
        return replace(self, gyro_dps=gyro_dps, removed_offset_dps=None)

    def blocks(self) -> Iterator[tuple[int, Block]]:
        """The blocks that `ninedof replay` would cut, each with the row of its last sample."""
        accel, gyro, mag = (
            map(tuple, rows.tolist()) for rows in (self.accel_g, self.gyro_dps, self.mag_ut)
        )
        times_s = (row / self.rate_hz for row in range(len(self.truth)))
        samples = map(Sample, times_s, accel, gyro, mag if self.has_field else repeat(None))
        for time_s, block in blocks(samples):
            yield round(time_s * self.rate_hz), block

    def run(self, orientation_filter: Filter) -> tuple[Indices, Array]:
        """Feed the trial to a filter. Gives the rows at which blocks end, and the estimates."""
        rows, estimates = [], []
        for row, block in self.blocks():
            orientation_filter.update(block)
            rows.append(row)
            estimates.append(orientation_filter.quaternion)
        return np.array(rows), np.array(estimates)

    def is_scored(self, rows: Indices) -> NDArray[np.bool_]:
        return np.asarray(self.moving[rows] & np.isfinite(self.truth[rows]).all(axis=1))

    def score(self, rows: Indices, estimates: Array) -> Score:
        """The score of ENU estimates that hold at those rows."""
        scored = self.is_scored(rows)
        if not scored.any():
            raise NinedofError(f"{self.name} has no movement with a known orientation to score")
        errors = errors_deg(estimates[scored], self.truth[rows][scored])
        return Score(*np.sqrt(np.mean(errors**2, axis=0)).tolist())


def heading_errors_deg(estimates: Array, truth: Array) -> Array:
    """How far each estimate is turned from the truth about the vertical, with its sign."""
    w, _, _, z = multiply(estimates, conjugate(truth)).T
    return floats((2 * np.degrees(np.arctan2(z, w)) + 180) % 360 - 180)


def errors_deg(estimates: ArrayLike, truth: ArrayLike) -> Array:
    """BROAD's total, heading and inclination errors (n, 3) of quaternions (n, 4)."""
    aw, ax, ay, az = np.asarray(estimates, dtype=float).T
    bw, bx, by, bz = np.asarray(truth, dtype=float).T
    # estimate x conj(truth). Arc tangents need no unit length and are exact near zero.
    w = np.abs(aw * bw + ax * bx + ay * by + az * bz)
    z = np.abs(az * bw - aw * bz - ax * by + ay * bx)
    level = np.hypot(ax * bw - aw * bx - ay * bz + az * by, ay * bw - aw * by + ax * bz - az * bx)
    halves = np.arctan2([np.hypot(level, z), z, level], [w, w, np.hypot(w, z)])
    return np.asarray(2 * np.degrees(halves).T)


def find_trials(folder: Path) -> list[Path]:
    """The trials in a folder, or in a copy of the data set's repository."""
    if not folder.is_dir():
        raise NinedofError(f"{folder} is not a folder")
    for place in (folder, folder / "data_mat"):
        paths = sorted(path for path in place.glob("[!.]*") if path.suffix.lower() == ".mat")
        if paths:
            return paths
    raise NinedofError(f"no .mat files in {folder}; get data_mat from github.com/dlaidig/broad")


def load_trial(path: Path) -> Trial:
    return _load_arrays(path) if path.suffix.lower() == ".npz" else _load_broad(path)


def _load_arrays(path: Path) -> Trial:
    try:
        with np.load(path) as file:
            content = {key: np.ascontiguousarray(file[key], dtype=float) for key in file}
        times_s = content["time_s"]
        gyro, accel, truth = content["gyro_dps"], content["accel_g"], content["truth_quat"]
    except KeyError as error:
        raise NinedofError(f"{path} is not a trial: it has no {error.args[0]}") from None
    except (BadZipFile, EOFError, TypeError, ValueError) as error:
        raise NinedofError(f"{path} is not a readable NumPy archive: {error}") from None
    count = times_s.size
    mag = content.get("mag_ut", np.full((count, 3), np.nan))
    shapes = [each.shape for each in (times_s, gyro, accel, mag, truth)]
    if shapes != [(count,), *[(count, 3)] * 3, (count, 4)] or count < 2 or not times_s[-1] > 0:
        raise NinedofError(f"{path} is not a trial: its arrays have other shapes")
    removed = content.get("gyro_offset_removed_dps")
    removed_dps = None if removed is None else tuple(removed.tolist())
    rate_hz = (count - 1) / float(times_s[-1])
    return Trial(path.stem, rate_hz, gyro, accel, mag, truth, np.ones(count, bool), removed_dps)


def _load_broad(path: Path) -> Trial:
    with path.open("rb") as file:
        try:
            content = loadmat(file, variable_names=[*_WIDTH_BY_KEY, "sampling_rate"])
        except Exception as error:  # SciPy raises half a dozen kinds for a damaged file
            raise NinedofError(f"{path} is not a readable MATLAB file: {error}") from None
    try:
        rate_hz = float(content["sampling_rate"].item())
        gyro, accel, mag, truth, movement = columns = [
            np.ascontiguousarray(content[key], dtype=float).reshape(-1, width)
            for key, width in _WIDTH_BY_KEY.items()
        ]
    except KeyError as error:
        raise NinedofError(f"{path} is not a BROAD trial: it has no {error.args[0]}") from None
    except (TypeError, ValueError):
        raise NinedofError(f"{path} is not a BROAD trial: its arrays have other shapes") from None
    if len({len(column) for column in columns}) > 1 or not 0 < rate_hz < np.inf:
        raise NinedofError(f"{path} is not a BROAD trial: its lengths or its rate are wrong")
    accel_g = accel / STANDARD_GRAVITY_MS2
    return Trial(path.stem, rate_hz, np.degrees(gyro), accel_g, mag, truth, movement.ravel() > 0)
