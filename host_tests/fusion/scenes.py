"""Feeds a filter with made-up motion, read by sensors as noisy as our chips."""

from dataclasses import dataclass

import numpy as np

from ninedof.fusion.kalman import KalmanFilter
from ninedof_tools.logs.blocks import summarize
from ninedof_tools.sim.trials import errors_deg

BLOCK_S = 0.04
SAMPLES = 8


@dataclass
class Run:
    """One row for each block."""

    times_s: np.ndarray
    quaternions: np.ndarray
    flags: np.ndarray
    offsets_dps: np.ndarray
    accuracies_deg: np.ndarray
    total_deg: np.ndarray
    heading_deg: np.ndarray
    tilt_deg: np.ndarray
    filter: object

    def during(self, start_s, end_s=np.inf):
        return (self.times_s > start_s - 1e-9) & (self.times_s < end_s + 1e-9)


def make_blocks(motion, seconds, offset_dps=0.0, gyro_gain=1.0, noise=1.0, mag_lag_s=0.0, seed=0):
    random = np.random.default_rng(seed)
    interval_s = BLOCK_S / SAMPLES
    times_s = np.arange(1, round(seconds / BLOCK_S) * SAMPLES + 1) * interval_s
    shape = (len(times_s), 3)
    gyro = motion.gyro_dps(times_s, interval_s) * gyro_gain + offset_dps
    gyro = np.clip(gyro + random.normal(0, 0.2 * noise, shape), -2048, 2048)
    accel = motion.accel_g(times_s, interval_s) + random.normal(0, 0.0015 * noise, shape)
    mag = motion.mag_ut(times_s - mag_lag_s) + random.normal(0, 1.2 * noise, shape)
    blocks = []
    for end in range(SAMPLES, len(times_s) + 1, SAMPLES):
        rows = slice(end - SAMPLES, end)
        block = summarize(gyro[rows], accel[rows], mag[end - 1], BLOCK_S)
        block.gyro_saturated = bool(np.abs(gyro[rows]).max() >= 2000)
        blocks.append(block)
    return blocks


def run(motion, seconds, fusion=None, blocks=None, **sensors):
    fusion = fusion or KalmanFilter()
    rows = []
    for block in blocks or make_blocks(motion, seconds, **sensors):
        if block:
            fusion.update(block)
        accuracy_deg = fusion.heading_accuracy_deg
        rows.append((fusion.quaternion, fusion.flags, fusion.gyro_offset_dps, accuracy_deg))
    quaternions, *outputs = map(np.array, zip(*rows, strict=True))
    times_s = np.arange(1, len(rows) + 1) * BLOCK_S
    errors = errors_deg(quaternions, motion.orientations(times_s))
    return Run(times_s, quaternions, *outputs, *errors.T, fusion)
