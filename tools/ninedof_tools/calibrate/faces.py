"""Finds an accelerometer's rests on its six faces, which calibrate it without a gyro."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ninedof.calibration.accelerometer import fit_six_faces
from ninedof.hints import Vector
from ninedof_tools.logs import Sample

FACES = ("+X", "-X", "+Y", "-Y", "+Z", "-Z")
_STILL_G = 0.012  # the most that a reading may stray; a steady hand manages that
_UPRIGHT = 0.94  # the cosine of 20 degrees
_REST_S = 1.0
_REST_ROWS = 20, 2000  # the least, which also serves a log without time, and the most
_GROUPS = 10  # a log's rows are averaged in so many groups, so that noise is not taken for motion


class Faces:
    """The newest reading at rest with each face up."""

    def __init__(self) -> None:
        self._means_g: dict[str, Vector] = {}

    @property
    def missing(self) -> list[str]:
        return [face for face in FACES if face not in self._means_g]

    def offer(self, readings_g: Sequence[Sequence[float]]) -> None:
        """Take about a second of readings, if they are a rest on a face."""
        mean = np.mean(readings_g, axis=0)
        axis = int(np.abs(mean).argmax())
        length = np.linalg.norm(mean)
        is_still = np.abs(readings_g - mean).max() < _STILL_G and 0.7 < length < 1.3
        if is_still and abs(mean[axis]) >= _UPRIGHT * length:
            self._means_g[FACES[2 * axis + int(mean[axis] < 0)]] = tuple(mean.tolist())

    def watching(self, samples: Iterable[Sample]) -> Iterator[Sample]:
        """Pass a log's samples on, and look for rests among those that have no gyro reading."""
        rows: list[Vector] = []
        start_s = 0.0
        for sample in samples:
            if sample.accel_g and not (sample.gyro_dps and sample.time_s == sample.time_s):
                start_s = start_s if rows else sample.time_s
                rows.append(sample.accel_g)
                is_short = sample.time_s - start_s < _REST_S
                if len(rows) >= _REST_ROWS[is_short]:
                    self.offer([each.mean(axis=0) for each in np.array_split(rows, _GROUPS)])
                    rows = []
            yield sample

    def fit(self) -> dict[str, list[float]]:
        """The accelerometer's part of the JSON form. No face may be missing."""
        offset_g, gain = fit_six_faces([self._means_g[face] for face in FACES])
        return {"accel_offset_g": offset_g, "accel_gain": gain}


def faces_verdict(keys: dict[str, list[float]]) -> str:
    offset_g, gain = keys["accel_offset_g"], keys["accel_gain"]
    offsets = ", ".join(f"{1000 * each:z.0f}" for each in offset_g)
    gains = ", ".join(f"{each:.3f}" for each in gain)
    is_usual = max(map(abs, offset_g)) < 0.15 and max(abs(each - 1) for each in gain) < 0.08
    words = "Good." if is_usual else "Far from what this chip should need: run `ninedof doctor`."
    return f"{words}\nOffsets {offsets} mg, gains {gains}."
