"""A gyro that clips at a rate which is no known full scale."""

import numpy as np

from ninedof.fusion.clipping import ClipDetector

TIMES_S = np.arange(600) / 100
SWAY_DPS = 60 * np.sin(2 * np.pi * TIMES_S * 3.3)


def flagged(x_dps):
    noise = np.random.default_rng(0).normal(0, 0.08, (len(TIMES_S), 3))
    rows = np.column_stack([x_dps, SWAY_DPS, 0 * TIMES_S]) + noise
    detector = ClipDetector()
    return np.array(list(map(detector.is_clipped, map(tuple, rows.tolist()), TIMES_S)))


def test_a_rough_flat_top_is_known_from_its_second_time():
    true_dps = 600 * np.sin(2 * np.pi * TIMES_S)
    found, later = flagged(np.clip(true_dps, -420, 420)), TIMES_S > 0.5
    assert found[later & (np.abs(true_dps) > 420)].all()
    assert not found[np.abs(true_dps) < 400].any()


def test_neither_a_round_top_nor_a_sudden_steady_spin_is_clipping():
    assert not flagged(600 * np.sin(2 * np.pi * TIMES_S)).any()
    assert not flagged(420.0 * (TIMES_S % 2 > 1)).any()


def test_a_known_full_scale_is_not_lowered_by_the_rough_rule():
    true_dps = np.where(TIMES_S < 3, 650, 253) * np.sin(2 * np.pi * TIMES_S)
    rows = np.column_stack([np.clip(true_dps, -256, 256), SWAY_DPS, 0 * TIMES_S])
    found = np.array(list(map(ClipDetector().is_clipped, map(tuple, rows.tolist()), TIMES_S)))
    assert found[TIMES_S < 3].any() and not found[TIMES_S >= 3].any()
