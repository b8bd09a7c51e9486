"""How far a board was turned and tilted."""

from dataclasses import dataclass

import numpy as np

from ninedof_tools.calibrate import parameters as p
from ninedof_tools.calibrate.readings import Array
from ninedof_tools.calibrate.smoother import Estimate
from ninedof_tools.calibrate.track import INTERVAL_S, Track

_MOST_LEVEL_TILT_DEG = 30.0


@dataclass(frozen=True)
class Extent:
    turns_deg: Array  # about each axis, from one extreme to the other
    gravity_swings_g: Array  # along each axis, likewise
    rocking_deg: float  # RMS, of the upward direction about its mean
    level_axis: Array | None  # the axis of the sensor that stayed upward, if one did
    # The length of the mean direction of three axes of the board, the steadiest first: 1 for an
    # axis that kept pointing one way, and 0 for one that pointed every way.
    steadiness: Array

    @staticmethod
    def of(estimate: Estimate, track: Track) -> "Extent":
        rates_rad_s = track.rates_rad_s.mean(axis=1) - estimate.values[p.GYRO_OFFSET]
        turns_deg = np.degrees(INTERVAL_S * rates_rad_s) * track.has_gyro[:, None]
        attitudes = estimate.path.attitudes[:-1]
        # Weighted by the turning, so that a long rest does not outvote the motion.
        mean = np.average(attitudes, axis=0, weights=np.linalg.norm(turns_deg, axis=1) + 1e-9)
        ups = attitudes[:, 2]
        up = ups.mean(axis=0) / max(float(np.linalg.norm(ups.mean(axis=0))), 1e-9)
        is_level = np.quantile(ups @ up, 0.02) > np.cos(np.radians(_MOST_LEVEL_TILT_DEG))
        return Extent(
            np.ptp(np.cumsum(turns_deg, axis=0), axis=0),
            np.ptp(ups, axis=0),
            float(np.degrees(np.sqrt(ups.var(axis=0).sum()))),
            up if is_level else None,
            np.asarray(np.linalg.svd(mean, compute_uv=False), dtype=np.float64),
        )
