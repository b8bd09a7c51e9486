import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ninedof.calibration.accelerometer import fit_six_faces
from ninedof.calibration.model import Calibration
from ninedof.fusion.block import Block

FULL = {
    "version": 1,
    "hard_iron_ut": [1.0, -2.0, 3.0],
    "soft_iron": [[1.1, 0.1, 0.0], [0.0, 0.9, 0.0], [0.0, 0.0, 1.0]],
    "field_ut": 48.0,
    "fit_error_percent": 1.5,
    "accel_offset_g": [0.01, 0.0, -0.02],
    "accel_gain": [1.0, 0.98, 1.02],
    "gyro_offset_dps": [3.0, -1.0, 0.5],
}
WHOLE = FULL | {
    "gyro_matrix": [[1.02, 0.01, -0.015], [0.0, 0.97, 0.02], [0.012, -0.01, 1.0]],
    "accel_cross_axis": [0.004, -0.005, 0.002],
    "field_alignment_deg": [1.0, -2.0, 3.0],
    "level_axis": [0.0, 0.6, 0.8],
    "level_doubt_ut": 12.0,
    "field_error_ut": 0.8,
}


def test_a_document_comes_back_whole_and_applies_as_documented():
    calibration = Calibration.from_dict(json.loads(json.dumps(FULL)))
    assert calibration.to_dict() == FULL
    assert calibration.correct_field((11, 8, 13)) == pytest.approx((12, 9, 10))


def test_the_optional_keys_come_back_and_apply_as_documented():
    calibration = Calibration.from_dict(WHOLE)
    assert calibration.to_dict() == WHOLE
    block = Block(0.04, (100, -50, 20), (0.3, -0.4, 0.9), (11, 8, 13))
    calibration.correct(block)
    rates_dps = np.dot(WHOLE["gyro_matrix"], (100, -50, 20))
    assert block.gyro_dps == pytest.approx(rates_dps)
    assert calibration.correct_rates((100, -50, 20)) == pytest.approx(rates_dps)
    cross_axis = [[1, 0.004, -0.005], [0.004, 1, 0.002], [-0.005, 0.002, 1]]
    assert block.accel_g == pytest.approx(np.dot(cross_axis, (0.29, -0.4 * 0.98, 0.92 * 1.02)))
    alignment = Rotation.from_rotvec((1, -2, 3), degrees=True)
    assert block.mag_ut == pytest.approx(alignment.apply((12, 9, 10)))


def test_a_new_field_fit_keeps_the_chips_errors_and_drops_the_old_fits_doubts():
    old = Calibration.from_dict(WHOLE)
    expected = {
        key: WHOLE[key]
        for key in WHOLE.keys() - {"level_axis", "level_doubt_ut", "field_error_ut"}
    }
    expected["hard_iron_ut"] = [4, 5, 6]
    assert old.with_field((4, 5, 6), old.soft_iron, 48, 1.5).to_dict() == expected
    assert Calibration.from_dict({"hard_iron_ut": [4, 5, 6]}, old).to_dict() == expected


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("hard_iron_ut", [np.nan, 0, 0]),
        ("hard_iron_ut", [1, 2]),
        ("soft_iron", [[1, 0, 0], [1, 0, 0], [0, 0, 1]]),
        ("soft_iron", [[-1, 0, 0], [0, 1, 0], [0, 0, 1]]),
        ("field_ut", 0),
        ("accel_gain", [0, 1, 1]),
        ("gyro_offset_dps", "none"),
        ("version", 2),
        ("gyro_matrix", [[0, 1, 0], [1, 0, 0], [0, 0, 1]]),
        ("accel_cross_axis", [0, 0, np.inf]),
        ("field_alignment_deg", [90, 0, 0]),
        ("level_axis", [0, 0, 0]),
        ("field_error_ut", -1),
    ],
)
def test_report_16_a_bad_value_is_refused_by_name(key, value):
    with pytest.raises(ValueError, match=key):
        Calibration.from_dict(FULL | {key: value})


def test_six_leaning_faces_give_offset_and_gain():
    offset_g, gain = np.array([0.03, -0.06, 0.02]), np.array([0.97, 1.03, 1.01])
    leans = Rotation.from_rotvec(np.random.default_rng(0).uniform(-12, 12, (6, 3)), degrees=True)
    ups = leans.apply([sign * axis for axis in np.eye(3) for sign in (1, -1)])
    assert fit_six_faces(ups / gain + offset_g) == (pytest.approx(offset_g), pytest.approx(gain))
    with pytest.raises(ValueError, match="order"):
        fit_six_faces(ups[::-1])
