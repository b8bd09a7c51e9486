import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ninedof.calibration.accelerometer import fit_six_faces
from ninedof.calibration.model import Calibration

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


def test_a_document_comes_back_whole_and_applies_as_documented():
    calibration = Calibration.from_dict(json.loads(json.dumps(FULL)))
    assert calibration.to_dict() == FULL
    assert calibration.correct_field((11, 8, 13)) == pytest.approx((12, 9, 10))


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
