"""The note's filters and their parts, against a dense transcription of its equations."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from host_tests.fusion.oracle import Oracle, least_squares, unit
from host_tests.fusion.scenes import make_blocks
from ninedof.fusion.an5023 import An5023Filter
from ninedof.fusion.block import Block
from ninedof.fusion.compass import compass
from ninedof.fusion.frames import FRAMES
from ninedof.fusion.tilt_error import tilt_error
from ninedof_tools.sim.motion import Script, Still, Tumble, error_deg, pose


def rotation(quaternion):
    return Rotation.from_quat(quaternion, scalar_first=True)


@pytest.mark.parametrize("use_magnetometer", [True, False])
@pytest.mark.parametrize("frame", FRAMES)
def test_every_step_agrees_with_the_equations(frame, use_magnetometer):
    motion = Script(Tumble(), start=pose(("x", 130), ("z", 70)))
    motion = motion.with_acceleration((0.3, -0.2, 0.1), 3, 5).with_field((9, 4, -7), 4, 7)
    fusion = An5023Filter(frame=frame, use_magnetometer=use_magnetometer, field_ut=48)
    oracle = Oracle(frame, 48 if use_magnetometer else None)
    for block in make_blocks(motion, 10, offset_dps=(3, -2, 1)):
        block.gyro_moment_deg = (0.0, 0.0, 0.0)  # eq. 120 has one turn a step
        fusion.update(block)
        if oracle.rotation is None and not use_magnetometer:
            oracle.rotation = rotation(fusion.quaternion)  # any heading is right
            continue
        oracle.update(block.gyro_dps, block.accel_g, block.mag_ut, block.duration_s)
        assert (oracle.rotation.inv() * rotation(fusion.quaternion)).magnitude() < 1e-8
        assert fusion.gyro_offset_dps == pytest.approx(oracle.offset_dps, abs=1e-9)
        assert fusion.inclination_deg == pytest.approx(oracle.delta_deg, abs=1e-7)


@pytest.mark.parametrize("frame", FRAMES)
def test_the_compass_is_the_top_eigenvector(frame):
    random = np.random.default_rng(1)
    for _ in range(50):
        accel_g, mag_ut = random.normal(0, 0.7, 3), random.normal(0, 30, 3)
        dip_deg = random.uniform(-80, 80)
        noises = abs(mag_ut @ mag_ut / 48**2 - 1), abs(accel_g @ accel_g - 1)
        expected = least_squares(frame, -unit(accel_g), unit(mag_ut), dip_deg, *noises)
        found = compass(accel_g, mag_ut, frame=frame, field_ut=48, inclination_deg=dip_deg)
        assert (expected.inv() * rotation(found)).magnitude() < 1e-3


def test_the_compass_finds_any_pose():
    for truth in [Rotation.from_euler("x", np.pi), *Rotation.random(30, rng=2)]:
        accel_g, mag_ut = truth.inv().apply([(0, 0, 1), (0, 20, -40)])
        assert (truth.inv() * rotation(compass(accel_g, mag_ut))).magnitude() < 1e-4


@pytest.mark.parametrize("mag_ut", [(0, 0, 0), (0, 0, -40), (np.nan, 1, 1), (np.inf, 0, 0)])
def test_the_compass_declines_without_a_north(mag_ut):
    assert compass((0, 0, 1), mag_ut) is None


@pytest.mark.parametrize("u", [(0, 0, 1), (1, 1, 1), (-1, -1, -1), (1, 2, -3)])
@pytest.mark.parametrize("v", ["opposite", "same", (3, -1, 2)])
def test_a_tilt_error_turns_one_vector_on_to_the_other(u, v):
    u = unit(u)
    v = -u if v == "opposite" else u if v == "same" else unit(v)
    turn = rotation(tilt_error(u, v))
    assert turn.inv().apply(u) == pytest.approx(v, abs=1e-9)  # eq. 66
    assert turn.magnitude() == pytest.approx(np.arccos(np.clip(u @ v, -1, 1)), abs=1e-6)


def test_offset_and_inclination_stop_at_their_limits():
    fusion = An5023Filter(offset_walk_dps2=1e3, offset_limit_dps=2, inclination_limit_deg=50)
    for block in make_blocks(Still(), 10, offset_dps=(9, -9, 0)):
        fusion.update(block)
    assert np.abs(fusion.gyro_offset_dps).max() == 2
    assert fusion.inclination_deg == 50


def test_readings_exactly_on_their_spheres_still_give_the_heading():
    fusion = An5023Filter(field_ut=50)
    for _ in range(50):
        fusion.update(Block(0.04, (0, 0, 0), (0, 0, 1), (30, 0, -40)))
    assert error_deg(fusion.quaternion, pose(("z", 90))) < 1e-6
