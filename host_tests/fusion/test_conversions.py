"""Quaternions, frames and angles, against SciPy."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ninedof.fusion.angles import angles_deg
from ninedof.fusion.frames import FRAMES, from_enu, vector_from_enu
from ninedof.fusion.quaternion import conjugate, multiply, normalize, rotate

POSES = Rotation.random(200, np.random.default_rng(1))
ENU_TO_NED = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])


def as_tuple(rotation):
    return tuple(rotation.as_quat(scalar_first=True).tolist())


def apart_deg(quaternion, rotation):
    return np.degrees(
        (Rotation.from_quat(quaternion, scalar_first=True) * rotation.inv()).magnitude()
    )


def pose(frame, roll, pitch, heading):
    if frame == "ned":
        return Rotation.from_euler("ZYX", [heading, pitch, roll], degrees=True)
    return Rotation.from_euler("ZXY", [-heading, pitch, roll], degrees=True)


def test_quaternion_algebra():
    vector = (0.3, -1.2, 2.5)
    for a, b in zip(POSES[:100], POSES[100:], strict=True):
        assert apart_deg(multiply(as_tuple(a), as_tuple(b)), a * b) < 1e-9
        assert apart_deg(conjugate(as_tuple(a)), a.inv()) < 1e-9
        assert rotate(as_tuple(a), vector) == pytest.approx(a.apply(vector))
        scaled = tuple(-3.0 * part for part in as_tuple(a))
        assert normalize(scaled) == pytest.approx(a.as_quat(canonical=True, scalar_first=True))


@pytest.mark.parametrize("part", [0.0, float("nan"), float("inf")])
def test_what_is_no_rotation_normalizes_to_the_identity(part):
    assert normalize((part, 0.0, part, 0.0)) == (1.0, 0.0, 0.0, 0.0)


@pytest.mark.parametrize("frame", FRAMES)
def test_frames(frame):
    world = ENU_TO_NED if frame == "ned" else Rotation.identity()
    for enu in POSES:
        converted = from_enu(normalize(as_tuple(enu)), frame)
        assert apart_deg(converted, world * enu) < 1e-9
        assert converted[0] >= 0.0
        assert apart_deg(from_enu(converted, frame), enu) < 1e-9
    assert vector_from_enu((1.0, 2.0, 3.0), frame) == pytest.approx(world.apply([1, 2, 3]))


@pytest.mark.parametrize("frame", FRAMES)
def test_the_identity_is_level_and_faces_north(frame):
    assert angles_deg((1.0, 0.0, 0.0, 0.0), frame) == pytest.approx((0, 0, 0), abs=1e-12)


@pytest.mark.parametrize("frame", FRAMES)
def test_angles_are_euler_angles(frame):
    for angles in np.random.default_rng(2).uniform((-180, -89, 0), (180, 89, 360), (200, 3)):
        quaternion = as_tuple(pose(frame, *angles))
        assert angles_deg(quaternion, frame) == pytest.approx(angles, abs=1e-8)
        assert angles_deg(tuple(-part for part in quaternion), frame) == pytest.approx(angles)


def test_angles_mean_what_a_pilot_means():
    facing_east = Rotation.from_euler("z", -90, degrees=True)
    assert facing_east.apply([0, 1, 0]) == pytest.approx([1, 0, 0])
    assert angles_deg(as_tuple(facing_east))[2] == pytest.approx(90)
    nose_up = Rotation.from_euler("x", 20, degrees=True)
    assert nose_up.apply([0, 1, 0])[2] > 0
    assert angles_deg(as_tuple(nose_up))[1] == pytest.approx(20)
    right_side_down = Rotation.from_euler("y", 30, degrees=True)
    assert right_side_down.apply([1, 0, 0])[2] < 0
    assert angles_deg(as_tuple(right_side_down))[0] == pytest.approx(30)


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("pitch", [90, -90, 89.99, -89.99])
def test_at_the_vertical_heading_holds_the_whole_turn(frame, pitch):
    true = pose(frame, 25, pitch, 70)
    angles = angles_deg(np.float32(as_tuple(true)).tolist(), frame)
    assert angles[0] == pytest.approx(0, abs=1e-9)
    assert apart_deg(as_tuple(pose(frame, *angles)), true) < 0.02


def test_heading_never_reads_360():
    assert angles_deg((1.0, 0.0, 0.0, 1e-17))[2] == 0.0
