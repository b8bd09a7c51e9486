"""The default filter against made-up motion. Report numbers are those of users' field reports."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from host_tests.fusion.scenes import make_blocks, run
from ninedof.fusion.an5023 import An5023Filter
from ninedof.fusion.block import Block
from ninedof.fusion.flags import FIELD_DISTURBED, HEADING_VALID, REST, SATURATED
from ninedof.fusion.kalman import KalmanFilter
from ninedof_tools.sim.motion import Hold, Script, Still, Tumble, Turn, error_deg, pose

TILTED = pose(("z", 40), ("x", 25), ("y", -60))
LARGE_OFFSETS_DPS = [(3, -3, 3), (-6, 6, -6), (7, 7, 7)]


def random_poses(count, seed=0):
    return Rotation.random(count, rng=np.random.default_rng(seed)).as_quat(scalar_first=True)


@pytest.mark.parametrize("dip_deg", [-80, -45, 0, 60, 80])
def test_it_is_right_within_a_second_in_any_pose(dip_deg):
    poses = [pose(), pose(("x", 180)), pose(("y", 90)), pose(("z", 180)), *random_poses(8)]
    # Half the second goes on finding the gyro's offset. That leaves 12 samples with 1.2 uT of
    # noise, and this is what they can show of north, at 3.5 standard deviations.
    limit_deg = 0.5 + 3.5 * math.degrees(1.2 / 12**0.5 / (48 * math.cos(math.radians(dip_deg))))
    for seed, start in enumerate(poses):
        result = run(Still(start, dip_deg=dip_deg), 1, offset_dps=(7, -7, 7), seed=seed)
        assert result.tilt_deg[-1] < 0.5
        assert result.heading_deg[-1] < limit_deg
        assert result.flags[-1] & HEADING_VALID
        assert result.filter.inclination_deg == pytest.approx(dip_deg, abs=3)


@pytest.mark.parametrize("dip_deg", [-70, 0, 70])
def test_report_11_heading_is_from_north_once_it_is_valid(dip_deg):
    for seed, heading_deg in enumerate(range(0, 360, 30)):
        for tilt_deg in (0, 50, 180):
            start = pose(("z", heading_deg), ("x", tilt_deg))
            result = run(Still(start, dip_deg=dip_deg), 2, offset_dps=(3, -3, 3), seed=seed)
            assert result.heading_deg[result.flags & HEADING_VALID != 0].max() < 5


@pytest.mark.parametrize("use_magnetometer", [True, False])
@pytest.mark.parametrize("offset_dps", LARGE_OFFSETS_DPS)
def test_report_15_a_large_offset_is_learnt_within_seconds(offset_dps, use_magnetometer):
    fusion = KalmanFilter(use_magnetometer=use_magnetometer)
    result = run(Still(TILTED), 30, fusion, offset_dps=offset_dps)
    late = result.during(3)
    assert np.abs(result.offsets_dps[late] - offset_dps).max() < 0.1
    assert (result.flags[late] & REST).all()
    assert error_deg(result.quaternions[250], result.quaternions[-1]) < 0.7


@pytest.mark.parametrize("axis", ["z", "-z", "x"])
@pytest.mark.parametrize("offset_dps", [(0, 0, 0), (3, -3, 3), (-6, 6, -6)])
@pytest.mark.parametrize("turn_s", [2, 30])
def test_report_15_a_turn_at_boot_is_not_kept_as_offset(axis, offset_dps, turn_s):
    result = run(Script(Turn(axis, 3 * turn_s, turn_s)), 50, offset_dps=offset_dps)
    assert np.abs(result.offsets_dps[result.during(15)] - offset_dps).max() < 0.45
    assert result.total_deg[result.during(15)].max() < 3.5
    assert not (result.flags[result.during(6, turn_s)] & REST).any()


@pytest.mark.parametrize("rate_dps", [0.5, 1.5, 5])
@pytest.mark.parametrize("axis", ["z", "y"])
def test_a_slow_turn_after_rest_is_not_taken_for_offset(axis, rate_dps):
    result = run(Script(Hold(10), Turn(axis, 40 * rate_dps, 40)), 60, offset_dps=(2, 1, -3))
    assert np.abs(result.offsets_dps[result.during(3)] - (2, 1, -3)).max() < rate_dps / 2
    assert result.total_deg[result.during(3)].max() < 2.5


@pytest.mark.parametrize("use_magnetometer", [True, False])
def test_a_stale_stored_offset_is_replaced(use_magnetometer):
    fusion = KalmanFilter(use_magnetometer=use_magnetometer, gyro_offset_dps=(1, 1, -4))
    result = run(Still(), 30, fusion, offset_dps=(1, -2, 4))
    assert np.abs(result.offsets_dps[result.during(20)] - (1, -2, 4)).max() < 0.1
    assert result.tilt_deg[-1] < 0.2
    assert not use_magnetometer or result.heading_deg[-1] < 1


@pytest.mark.parametrize("offset_dps", LARGE_OFFSETS_DPS)
@pytest.mark.parametrize("step", [Tumble(60), Tumble(60, 1, 30), Turn("z", 2400, 60)])
def test_the_offset_is_learnt_without_any_rest(step, offset_dps):
    result = run(Script(step), 60, offset_dps=offset_dps)
    assert np.abs(result.offsets_dps[-1] - offset_dps).max() < 0.25
    assert result.total_deg[result.during(30)].max() < 2


def test_fast_motion_inside_a_block_is_kept():
    # With ideal sensors and nothing but the gyro to hold heading, only integration is tested.
    motion = Script(Hold(2), Tumble(20, rate_dps=400))
    blocks = make_blocks(motion, 22, noise=0)
    assert run(motion, 22, KalmanFilter(use_magnetometer=False), blocks).total_deg.max() < 0.3
    for block in blocks:
        block.gyro_moment_deg = (0.0, 0.0, 0.0)
    assert run(motion, 22, KalmanFilter(use_magnetometer=False), blocks).total_deg.max() > 1


@pytest.mark.parametrize("frequency_hz", [0.5, 2, 5, 12.5, 25])
def test_tilt_holds_under_shaking(frequency_hz):
    class Shaken(Script):
        def _world_accel_g(self, times_s):
            swing = np.cos(2 * np.pi * frequency_hz * (times_s - 5)) * (times_s > 5)
            return np.outer(swing, (0.8, 0.3, 0.4)) + np.array([0, 0, 1])

    assert run(Shaken(start=TILTED), 30).tilt_deg[25:].max() < 1.25


@pytest.mark.parametrize("step", [Hold(40), Tumble(40, rate_dps=60)])
@pytest.mark.parametrize("world", [True, False])
def test_a_magnet_is_flagged_and_moves_neither_tilt_nor_heading(step, world):
    motion = Script(Hold(10), step)
    clean = run(motion, 40)
    result = run(motion.with_field((30, 0, 0), 15, 25, world=world), 40)
    assert np.abs(result.tilt_deg - clean.tilt_deg).max() < 0.1  # by way of the offset
    assert result.heading_deg[50:].max() < 2
    assert (result.flags[result.during(15.8, 25)] & FIELD_DISTURBED).all()
    assert not (result.flags[result.during(30) | result.during(1, 15)] & FIELD_DISTURBED).any()


@pytest.mark.parametrize("start_s", [1, 2, 3, 5, 8])
@pytest.mark.parametrize("approach_s", [0.5, 2, 5])
def test_a_magnet_that_comes_slowly_is_not_taken_for_a_turn(start_s, approach_s):
    motion = Still()
    for step in range(30):
        motion = motion.with_field((1, 0, -0.5), start_s + approach_s * step / 30)
    result = run(motion, 15, offset_dps=(2, 1, -3))
    assert np.abs(result.offsets_dps[-1] - (2, 1, -3)).max() < 0.1


def test_a_short_slow_turn_at_boot_is_unlearnt_in_motion():
    result = run(Script(Turn("z", 8, 1), Tumble(30)), 30, offset_dps=(2, 1, -3))
    assert result.total_deg[result.during(20)].max() < 1.5


def test_a_magnet_that_only_turns_the_field_is_rejected():
    # 24 uT of level field, turned by 40 degrees: the strength and the inclination stay.
    extra = 24 * np.array([math.sin(0.7), math.cos(0.7) - 1, 0])
    result = run(Still().with_field(extra, 15, 25), 30)
    assert result.heading_deg[50:].max() < 1.5
    assert (result.flags[result.during(15.8, 25)] & FIELD_DISTURBED).all()


@pytest.mark.parametrize("step", [Hold(99), Tumble(99)])
def test_a_new_field_that_stays_is_adopted(step):
    # With 24 uT more to the east, magnetic north lies at 45 degrees.
    result = run(Script(Hold(10), step).with_field((24, 0, 0), 20), 70)
    assert result.heading_deg[result.during(3, 32)].max() < 3
    assert result.heading_deg[result.during(55)] == pytest.approx(45, abs=2)
    assert not (result.flags[result.during(55)] & FIELD_DISTURBED).any()


@pytest.mark.parametrize(("field_ut", "limit_s"), [(48, 5), (None, 18)])
@pytest.mark.parametrize("step", [Hold(99), Tumble(99)])
@pytest.mark.parametrize("magnet_ut", [(30, 0, -10), (-60, 20, 90)])
def test_it_recovers_from_a_start_beside_a_magnet(step, field_ut, limit_s, magnet_ut):
    motion = Script(Hold(4), step).with_field(magnet_ut, 0, 5)
    result = run(motion, 40, KalmanFilter(field_ut=field_ut), offset_dps=(2, 2, 2))
    assert result.total_deg[result.during(5 + limit_s)].max() < 2.5


@pytest.mark.parametrize(("push_s", "peak_deg"), [(2, 3), (10, 21), (30, 21)])
def test_report_17_long_acceleration_is_as_the_docs_say(push_s, peak_deg):
    result = run(Still().with_acceleration((0.3, 0, 0), 10, 10 + push_s), 20 + push_s)
    assert result.tilt_deg.max() < peak_deg
    assert result.tilt_deg[result.during(15 + push_s)].max() < 1


@pytest.mark.parametrize("axis", ["x", "-x", "z", "-z", (1, 1, 0.2)])
@pytest.mark.parametrize("rate_dps", [2500, 4000])
def test_report_18_it_recovers_after_the_gyro_saturates(axis, rate_dps):
    rate_dps /= 0.7 if isinstance(axis, tuple) else 1
    result = run(Script(Hold(10), Turn(axis, 0.2 * rate_dps, 0.2), start=TILTED), 16)
    assert (result.flags[result.during(10.03, 10.2)] & SATURATED).all()
    assert result.total_deg[result.during(12)].max() < 3
    assert not result.flags[-1] & (SATURATED | FIELD_DISTURBED)


def test_it_recovers_from_a_gyro_whose_gain_is_off():
    motion = Script(Hold(5), Turn("z", 1080, 9), Turn("x", 360, 3))
    result = run(motion, 45, gyro_gain=1.02)
    assert result.tilt_deg[result.during(22)].max() < 0.5
    assert result.total_deg[result.during(37)].max() < 2.5


@pytest.mark.parametrize("gap_s", [0.2, 3])
def test_it_recovers_after_a_gap(gap_s):
    motion = Script(Hold(5), Tumble(20))
    blocks = make_blocks(motion, 25)
    missing = round(gap_s * 25)
    blocks[250 : 250 + missing] = [None] * missing
    blocks[250 + missing].gap_s = gap_s
    result = run(motion, 25, blocks=blocks)
    assert result.total_deg[result.during(13 + gap_s)].max() < 5
    assert result.total_deg[-1] < 1.5


def test_a_late_magnetometer_is_made_up_for():
    motion = Script(Hold(3), Turn((1, 0, 0.4), 30000, 100, world=True))
    for fusion, limit_deg in (KalmanFilter(), 2), (KalmanFilter(mag_delay_s=0.02), 1):
        result = run(motion, 60, fusion, mag_lag_s=0.02)
        assert result.total_deg[result.during(50)].max() < limit_deg


def test_given_delays_are_made_up_for():
    motion = Script(Hold(3), Tumble(20, rate_dps=300))
    fusion = KalmanFilter(gyro_delay_s=0.01, accel_delay_s=0.01, mag_delay_s=0.01)
    result = run(motion, 20, fusion, noise=0)
    ahead = motion.orientations(result.times_s + 0.01)
    assert max(map(error_deg, result.quaternions[100:], ahead[100:])) < 0.3


def test_heading_is_not_valid_without_a_field():
    blocks = make_blocks(Still(), 10)
    for block in blocks[:50] + blocks[150:]:
        block.mag_ut = None
    result = run(Still(), 10, blocks=blocks)
    valid = result.flags & HEADING_VALID != 0
    assert valid[result.during(3, 6)].all()
    assert not valid[result.during(0, 2) | result.during(7.5)].any()
    assert not (run(Still(dip_deg=90), 5).flags & HEADING_VALID).any()


@pytest.mark.parametrize("make", [KalmanFilter, An5023Filter])
@pytest.mark.parametrize(
    ("frame", "axes"),
    [("enu", np.eye(3)), ("windows8", np.eye(3)), ("ned", [[0, 1, 0], [1, 0, 0], [0, 0, -1]])],
)
def test_outputs_are_in_the_chosen_frame(make, frame, axes):
    push_g = np.array([0.05, -0.02, 0.03])
    motion = Still(TILTED).with_acceleration(push_g, 3)
    result = run(motion, 3.04, make(frame=frame), noise=0)
    truth = Rotation.from_matrix(axes) * Rotation.from_quat(TILTED, scalar_first=True)
    assert error_deg(result.quaternions[-2], truth.as_quat(scalar_first=True)) < 0.01
    assert result.filter.linear_acceleration_g() == pytest.approx(axes @ push_g, abs=0.01)


any_vector = st.tuples(*[st.floats() | st.sampled_from([0.0, 1.0, -1.0, 40.0, 2000.0])] * 3)


@st.composite
def any_block(draw):
    block = Block(
        draw(st.floats() | st.sampled_from([0.04, 0.2])),
        draw(any_vector | st.just((0.0, 0.0, 0.0))),
        draw(st.none() | any_vector | st.just((0.0, 0.0, 1.0))),
        draw(st.none() | any_vector | st.just((0.0, 0.0, -40.0))),
    )
    if draw(st.booleans()):
        block.gyro_moment_deg, block.accel_moment_gs = draw(any_vector), draw(any_vector)
        block.gap_s = draw(st.floats() | st.just(0.0))
    return block


@pytest.mark.parametrize("make", [KalmanFilter, An5023Filter])
@given(st.lists(st.tuples(any_block(), st.sampled_from([1, 1, 60])), max_size=6))
def test_report_16_no_input_gives_nan_or_an_exception(make, repeats):
    fusion = make()
    for block, count in repeats:
        for _ in range(count):
            fusion.update(block)
            assert math.hypot(*fusion.quaternion) == pytest.approx(1, abs=1e-6)
        outputs = *fusion.linear_acceleration_g(), *fusion.gyro_offset_dps, fusion.inclination_deg
        assert all(map(math.isfinite, outputs))
        assert 0 < fusion.heading_accuracy_deg <= 180


@pytest.mark.parametrize("reading", [math.nan, math.inf, 0.0, 1e30, 900.0, -8.0])
@pytest.mark.parametrize("sensor", ["gyro_dps", "accel_g", "mag_ut"])
def test_it_recovers_from_a_burst_of_nonsense(sensor, reading):
    blocks = make_blocks(Still(TILTED), 60)
    for block in blocks[250:275]:
        setattr(block, sensor, (reading,) * 3)
    assert run(Still(TILTED), 60, blocks=blocks).total_deg[-1] < 2
