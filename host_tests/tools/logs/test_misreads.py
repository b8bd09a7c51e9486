"""Wrong axes, signs and units are refused with the flags that cure them; sound logs never are."""

import numpy as np
import pytest
from scipy.io import loadmat

from host_tests.tools.logs.made import (
    HEADER,
    RAD,
    A,
    G,
    M,
    T,
    W,
    advice,
    dates,
    from_angles,
    on_axes,
    plain,
    readings,
    text,
    worst_deg,
    xyz,
)
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs import Sample, read_log
from ninedof_tools.logs.axes import axes_text
from ninedof_tools.logs.turning import Reading, axes_flags, judge
from ninedof_tools.logs.turning.fit import ORDERS

MPU_9250, LSM9DS1 = "+y+x-z", "-x+y+z"
BARE = "t," + xyz("a*", "g*", "m*")
AS_LOGGED = Reading({}, dict.fromkeys(("accel", "gyro", "mag"), "+x+y+z"), None)
IRON_UT = np.array([250, -600, 90])

MISREAD = {
    "MPU-9250": (plain(mag=on_axes(M, MPU_9250)), "--mag-axes=+y+x-z"),
    "ICM-20948": (plain(mag=on_axes(M, "+x-y-z")), "--mag-axes=+x-y-z"),
    "LSM9DS1": (
        plain(on_axes(A, LSM9DS1), on_axes(W, LSM9DS1)),
        "--accel-axes=-x+y+z --gyro-axes=-x+y+z",
    ),
    "one axis of the gyro": (plain(gyro=on_axes(W, "+x+y-z")), "--gyro-axes=+x+y-z"),
    "the whole gyro": (plain(gyro=-W), "--gyro-axes=-x-y-z"),
    "the accelerometer": (plain(on_axes(A, "-z-x-y")), "--accel-axes=-y-z-x"),
    "rad/s": (plain(gyro=W * RAD), "--gyro-unit rad/s"),
    "deg/s": (plain().replace("_dps", "_radps"), "--gyro-unit deg/s"),
    "mdps": (plain(gyro=W * 1000), "--gyro-unit mdps"),
    "half the range": (plain(gyro=W / 2), "--gyro-unit 2"),
    "ticks": (text(HEADER.replace("_s", "_us"), T * 1e4, A, W, M), "--time-unit 0.0001"),
    "unit and axes": (
        plain(gyro=W * RAD, mag=on_axes(M, MPU_9250)),
        "--gyro-unit rad/s --mag-axes=+y+x-z",
    ),
    "no units": (
        text(BARE, T * 1e3, A * G, W * RAD, M / 100),
        "--time-unit ms --accel-unit m/s^2 --gyro-unit rad/s --mag-unit gauss",
    ),
    "no units, and axes": (
        text(BARE, T, A, W, on_axes(M, MPU_9250) / 50),
        "--time-unit s --accel-unit g --gyro-unit deg/s --mag-unit a.u. --mag-axes=+y+x-z",
    ),
    "ticks of no unit": (text(HEADER.replace("_s", ""), T * 1e4, A, W, M), "--time-unit 0.0001"),
}


@pytest.mark.parametrize("fault", MISREAD)
def test_a_misread_log_is_refused_with_the_flags_that_cure_it(replay, clean, fault):
    content, cure = MISREAD[fault]
    flags = advice(replay(content))
    assert " ".join(flags) == cure
    assert worst_deg(replay(content, *flags), clean["9dof"]) < 0.01


@pytest.mark.parametrize(
    ("content", "cure"),
    [
        (plain(gyro=W * RAD, mag=None), "--gyro-unit rad/s"),
        (plain(gyro=on_axes(W, "+y+x+z"), mag=None), "--gyro-axes=+y+x+z"),
        (plain(on_axes(A, LSM9DS1), on_axes(W, LSM9DS1), None), MISREAD["LSM9DS1"][1]),
        (plain(mag=on_axes(M, MPU_9250) + IRON_UT), "--mag-axes=+y+x-z"),
        (plain(gyro=W * RAD, mag=M + IRON_UT), "--gyro-unit rad/s"),
    ],
    ids=range(5),
)
def test_neither_a_missing_field_nor_hard_iron_hides_a_fault(replay, content, cure):
    assert " ".join(advice(replay(content))) == cure


def test_small_tilts_earn_a_wrong_unit_a_warning(replay):
    accel, gyro, _ = readings(T, lambda t: from_angles(np.outer(np.sin(1.5 * t), [15, 5, 0])))
    outcome = replay(plain(accel, gyro * RAD, None))
    assert outcome.status == 0
    assert "--gyro-unit rad/s" in outcome.err
    assert "--gyro-unit" not in replay(plain(accel, gyro, None)).err


def verdict_on(times_s, accel, gyro, mag):
    fields = [None] * len(times_s) if mag is None else mag.tolist()
    return judge(enumerate(map(Sample, times_s.tolist(), accel.tolist(), gyro.tolist(), fields)))


@pytest.mark.parametrize("sensor", ["accel", "gyro", "mag"])
def test_every_order_and_sign_of_a_sensor_is_found(sensor):
    for order in ORDERS[1:]:
        cure = axes_text(order)
        columns = {"accel": A, "gyro": W, "mag": M}
        columns[sensor] = columns[sensor] @ order
        verdict = verdict_on(T, *columns.values())
        # A vector turns just as its opposite does.
        assert verdict.misread == (cure != "-x-y-z" or sensor == "gyro"), cure
        if verdict.misread:
            flags, remarks = axes_flags(verdict, AS_LOGGED)
            if sensor == "mag" and axes_text(-order) in (MPU_9250, "+x-y-z"):
                assert "as south of" in remarks[0]
                cure = axes_text(-order)
            assert flags == [f"--{sensor}-axes={cure}"]


def test_the_cure_allows_for_the_flags_already_given(replay):
    outcome = replay(MISREAD["MPU-9250"][0], "--mag-axes=+z+x+y")
    assert advice(outcome) == ["--mag-axes=+y+x-z"]


def test_skip_checks_lets_it_through(replay):
    assert replay(MISREAD["LSM9DS1"][0], "--skip-checks").status == 0


def test_a_log_to_calibrate_from_is_refused_for_it_too(tmp_path):
    (tmp_path / "log.csv").write_text(MISREAD["MPU-9250"][0])
    with pytest.raises(NinedofError, match=r"--mag-axes=\+y\+x-z"):
        next(read_log(tmp_path / "log.csv", need="any"))


def test_a_turn_about_one_axis_shows_the_fault_but_gets_no_flags(replay):
    accel, gyro, mag = readings(
        T, lambda t: from_angles(np.outer(np.maximum(t - 2, 0), [0, 0, 40]))
    )
    outcome = replay(plain(accel, gyro, on_axes(mag, MPU_9250)))
    assert advice(outcome) == []
    assert "turns about every axis" in outcome.err


def test_reversed_acceleration_shows_in_the_starting_pose_and_has_a_flag(replay, clean):
    assert (
        "starts at roll 5, pitch -10, heading 40, in a field that dips 60" in replay(plain()).err
    )
    told = replay(plain(-A)).err
    assert all(words in told for words in ("upside down", "dips -60", "--accel-axes"))
    assert worst_deg(replay(plain(-A), "--accel-axes=-x-y-z"), clean["9dof"]) < 0.01


@pytest.mark.parametrize("axes", ["+x+y", "+x+x+z", "", "--x+y+z", "x y w"])
def test_bad_axes_are_explained(replay, axes):
    assert "each of x, y and z once" in replay(plain(), f"--mag-axes={axes}").err


def test_a_hint_is_absent_where_the_log_cannot_tell(replay):
    still = slice(0, 45)
    outcome = replay(text(BARE, T[still] * 1e4, A[still], W[still], M[still] * 10))
    assert all(f"--{name}-unit (" in outcome.err for name in ("time", "gyro", "mag"))
    # In motion the product of time and rate shows, but not which of them has the odd unit.
    assert "--time-unit (" in replay(text(BARE, T * 1e4, A, W * RAD, M)).err


@pytest.mark.parametrize("counts_per_dps", [16.4, 65.5, 131])
def test_counts_get_the_worth_of_one(replay, counts_per_dps):
    counts = text(
        BARE, T * 1e3, *(np.round(each) for each in (A * 16384, W * counts_per_dps, M / 0.6))
    )
    flags = advice(replay(counts))
    units = dict(zip(flags[::2], flags[1::2], strict=True))
    assert float(units["--accel-unit"]) == pytest.approx(1 / 16384)
    assert float(units["--gyro-unit"]) == pytest.approx(1 / counts_per_dps, rel=0.04)
    assert units["--mag-unit"].startswith("(")


@pytest.mark.parametrize(
    ("header", "cause"), [(BARE, "no known unit"), (HEADER, "no sensor reads")]
)
def test_absurd_numbers_do_not_upset_the_search_for_a_hint(replay, recwarn, header, cause):
    spoilt = np.where(np.isin(np.arange(len(T)), (30, 150))[:, None], 1e300, W)
    assert cause in replay(text(header, T, A, spoilt, M)).err
    assert not recwarn.list


def test_dates_far_apart_get_no_unit_of_time(replay):
    rows = slice(None, None, 50)
    content = text(
        HEADER.replace("_s", ""), dates("%Y-%m-%d %H:%M:%S.%f")[rows], A[rows], W[rows], M[rows]
    )
    outcome = replay(content)
    assert "2 s apart" in outcome.err
    assert "--time-unit" not in outcome.err


LONG = np.arange(1000) * 0.04


def sound_logs():
    random = np.random.default_rng(1)
    still = readings(LONG, lambda t: from_angles(np.outer(np.ones(len(t)), [5, -10, 40])))
    for _ in range(6):
        offset_dps, push_ut = random.normal(0, 3, 3), random.normal(0, 60, 3)
        soft_iron = np.eye(3) + random.normal(0, 0.12, (3, 3))
        yield T, A, W + offset_dps, M @ (soft_iron + soft_iron.T) / 2 + 5 * push_ut
        yield T, A, W, M + np.outer(np.exp(-((T - random.uniform(2, 9)) ** 2)), push_ut)
        yield T, A, W, M + np.outer(random.uniform(3, 8) < T, push_ut)
        # A magnet comes slowly, or circles, while the gyro has only its offset to tell.
        yield LONG, still[0], still[1] + offset_dps, still[2] + np.outer(LONG / 20, push_ut)
        circle = np.column_stack([np.cos(LONG), np.sin(LONG), 0 * LONG])
        yield LONG, still[0], still[1] + offset_dps, still[2] + 30 * circle
    yield LONG, *still
    # A car's bends push sideways in step with the rate; a swing pushes against its own tilt.
    level = readings(LONG, lambda t: from_angles(np.outer(np.sin(t / 2), [0, 0, 60])))
    yield LONG, level[0] + np.outer(level[1][:, 2] / 50, [1, 0, 0]), *level[1:]
    swing = readings(LONG, lambda t: from_angles(np.outer(np.sin(2 * t), [45, 0, 0])))
    rod_tip_g = 1.5 * np.outer((swing[1][:, 1] * RAD / 2) ** 2, [0, 0, 1])
    yield LONG, swing[0] * [-0.5, 1, 1] + rod_tip_g, swing[1], None
    # A gyro at its limit tells too little of a spin.
    spin = readings(LONG, lambda t: from_angles(np.outer(np.maximum(t - 2, 0), [0, 0, 600])))
    yield LONG, spin[0], spin[1].clip(-250, 250), spin[2]


def test_iron_magnets_stillness_and_swinging_raise_no_alarm():
    assert [n for n, log in enumerate(sound_logs()) if verdict_on(*log).misread] == []


def real_trials(recordings):
    """Each at 50 Hz or so, as means over the rows."""
    for path in sorted([*recordings.glob("motion/*/*.npz"), *recordings.glob("broad/*.mat")]):
        if path.suffix == ".npz":
            trial = np.load(path)
            rate_hz = (len(trial["time_s"]) - 1) / float(trial["time_s"][-1])
            gyro = trial["gyro_dps"] + trial.get("gyro_offset_removed_dps", 0)
            columns = trial["accel_g"], gyro, trial.get("mag_ut")
        else:
            trial = loadmat(
                path, variable_names=["imu_acc", "imu_gyr", "imu_mag", "sampling_rate"]
            )
            rate_hz = trial["sampling_rate"].item()
            columns = trial["imu_acc"] / G, trial["imu_gyr"] / RAD, trial["imu_mag"]
        size = max(1, round(rate_hz / 50))
        count = len(columns[0]) // size
        means = [
            None if rows is None else rows[: count * size].reshape(count, size, 3).mean(axis=1)
            for rows in columns
        ]
        yield path, np.arange(count) * size / rate_hz, *means


def test_no_real_trial_raises_an_alarm(recordings):
    verdicts = {path.name: verdict_on(*log) for path, *log in real_trials(recordings)}
    assert len(verdicts) >= 15
    assert [name for name, verdict in verdicts.items() if verdict.misread] == []
    for path in recordings.glob("logs/*.csv"):
        assert sum(1 for _ in read_log(path)) > 900


def test_a_real_uncalibrated_tumble_shows_an_mpu_9250_s_axes(replay, recordings):
    rows = np.loadtxt(recordings / "logs" / "fxos_fxas_tumble_29hz.csv", delimiter=",", skiprows=1)
    content = text(HEADER, rows[:, :7], on_axes(rows[:, 7:], MPU_9250))
    assert advice(replay(content)) == ["--mag-axes=+y+x-z"]


def test_the_dip_shows_wrong_axes_where_a_walk_hides_gravity():
    def walk(times_s):
        sway = np.outer(np.sin(4 * np.pi * times_s), [9, 0, 0]) + np.outer(
            np.cos(5 * times_s), [0, 9, 0]
        )
        return from_angles(
            sway + np.array([15, 30, 0]) + np.outer(np.sin(times_s / 4), [0, 0, 170])
        )

    accel, gyro, mag = readings(LONG, walk)
    assert not verdict_on(LONG, accel, gyro, mag).misread
    assert verdict_on(LONG, on_axes(accel, "+y+x+z"), gyro, mag).testimonies["accel"].objects
