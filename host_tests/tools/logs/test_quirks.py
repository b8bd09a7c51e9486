"""What published exports do beyond a plain table, each made up around the one known motion."""

import numpy as np
import pytest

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
    plain,
    pose,
    text,
    xyz,
)
from ninedof_tools.logs import LogOptions, read_log

COUNT = np.arange(len(T))
UP = pose(T).inv().apply([0, 0, 1])
STILL_A, STILL_W = np.tile([0, 0, 1], (len(T), 1)), np.full_like(W, 0.01)
XSENS = "PacketCounter,SampleTimeFine," + xyz("Acc_^", "Gyr_^", "Mag_^")
STAMPED = HEADER.replace("time_s", "timestamp")
WEATHER = "time_s,temp,humidity,pressure,yaw," + xyz("acc_*", "gyro_*", "mag_*")


def in_turn(*blocks):
    """The first row of each, then the second of each, and so on."""
    blocks = [np.full(len(T), block) if np.isscalar(block) else block for block in blocks]
    return np.stack(blocks, axis=1).reshape(len(T) * len(blocks), -1)


def monitored(content):
    stamps = ["12:59:55.000", *dates("%H:%M:%S.%3")]
    return "".join(f"{a} -> {b}\n" for a, b in zip(stamps, content.split(), strict=True))


def ros(stamp_names, sensors):
    seconds, nanoseconds = np.divmod(1_600_000_000 * 10**9 + 40_000_000 * (COUNT + 7), 10**9)
    header = f"{stamp_names},{xyz(*(f'{name}.*' for name in sensors))}"
    return text(header, seconds, nanoseconds, A * G, W * RAD, M * 1e-6)


ROS = ("linear_acceleration", "angular_velocity", "magnetic_field")
# Each is the file, and the options that it needs.
TABLES = {
    "a row for each sensor": (
        text(
            "time_s,sensor,x,y,z",
            *(in_turn(T, T, T, T), in_turn("accel_g", "mag_ut", "light", "gyro_dps")),
            in_turn(A, M, 9 * A, W),
        ),
        {},
    ),
    "the same, with rows that overtake one another": (
        text(
            "time_s,device,x,y,z",
            in_turn(T + 0.004, T + 0.002, T),
            in_turn("TYPE_ACCELEROMETER", "TYPE_MAGNETIC_FIELD", "TYPE_GYROSCOPE"),
            in_turn(A * G, M, W * RAD),
        ),
        {"accel_unit": "m/s^2", "gyro_unit": "rad/s", "mag_unit": "uT"},
    ),
    "ROS 2's stamp": (ros("header.stamp.sec,header.stamp.nanosec", ROS), {}),
    "ROS 1's, with semicolons": (
        ros("header.stamp.secs,header.stamp.nsecs", ROS).translate(str.maketrans(",", ";")),
        {},
    ),
    "ROS's names with slashes": (
        text("/imu/header/stamp," + xyz(*(f"/imu/{name}/*" for name in ROS)), 1.6e9 + T, A * G,
             W * RAD, M * 1e-6),
        {},
    ),
    "an Xsens MT without comments": (text(XSENS, COUNT, 400 * COUNT, A * G, W * RAD, M / 50), {}),
    "the same without times": (text(XSENS, COUNT, "", A * G, W * RAD, M / 50), {"rate_hz": 25}),
    "an Xsens DOT with semicolons": (
        text(XSENS, COUNT, 40_000 * COUNT, A * G, W, M / 50).translate(str.maketrans(",.", ";,")),
        {},
    ),
    "a serial monitor's stamps": (monitored(plain()), {}),
    "a clock of dashes": (text(STAMPED, dates("%Y-%m-%d_%H-%M-%S.%3"), A, W, M), {}),
    "a clock of dots": (text(STAMPED, dates("%Y-%m-%dT%H.%M.%S.%3"), A, W, M), {}),
    "a word after the axis, and a row of units": (
        text(
            "S1_Timestamp_Unix_CAL," + xyz("S1_Accel_LN_^_CAL", "S1_Gyro_^_CAL", "S1_Mag_^_CAL")
            + "\nms" + ",m/(s^2)" * 3 + ",deg/s" * 3 + ",uT" * 3,
            *(1.6e12 + 1000 * T, A * G, W, M),
        ),
        {},
    ),
    "rivals that are uncompensated, raw or for waking up": (
        text(
            "time_s," + xyz("UncompGyro^ (dps)", "Gyro^ (dps)", "mag_*_raw (uT)", "mag_* (uT)")
            + "," + xyz("Accelerometer Wakeup.* (g)", "Accelerometer Non-wakeup.* (g)"),
            *(T, W + 1, W, M + 9, M, A + 0.1, A),
        ),
        {},
    ),
    "MAVLink's names": (
        text("time_usec," + xyz(*(f"HIGHRES_IMU.*{name}" for name in ("acc", "gyro", "mag"))),
             1e6 * T, A * G, W * RAD, M / 100),
        {"accel_unit": "m/s^2", "gyro_unit": "rad/s", "mag_unit": "gauss"},
    ),
    "a weather board that is no Sense HAT": (
        text(WEATHER, T, 20, 40, 1000, 10, A, W, M),
        {"accel_unit": "g", "gyro_unit": "deg/s", "mag_unit": "uT"},
    ),
}  # fmt: skip


def read(source, **options):
    """Rows of the time since the first sample and its readings; and the warnings."""
    warnings = []
    samples = list(read_log(source, LogOptions(**options), warn=warnings.append, note=len))
    rows = [
        np.hstack([each.time_s - samples[0].time_s, *filter(None, each[1:])]) for each in samples
    ]
    return np.array(rows), warnings


def write(folder, files):
    for name, content in files.items():
        (folder / name).write_text(content)
    return folder


def is_close(rows, *columns):
    return np.allclose(rows, np.column_stack([T, *columns]), rtol=0, atol=1e-5)


@pytest.mark.parametrize("form", TABLES)
def test_a_table_gives_the_readings_that_were_put_into_it(tmp_path, form):
    content, options = TABLES[form]
    rows, warnings = read(write(tmp_path, {"log.csv": content}) / "log.csv", **options)
    assert is_close(rows, A, W, M)
    assert warnings == []


def test_of_devices_that_take_turns_only_the_first_is_read(tmp_path):
    content = text(
        "time_s,DeviceName," + xyz("Acc^(g)", "As^(dps)"),
        *(in_turn(T, T - 0.01), in_turn("left", "right")),
        *(in_turn(A, STILL_A), in_turn(W, STILL_W)),
    )
    rows, warnings = read(write(tmp_path, {"log.csv": content}) / "log.csv")
    assert is_close(rows, A, W)
    assert ["only 'left' is read" in warning for warning in warnings] == [True]


def test_a_column_of_ids_that_only_counts_loses_no_row(tmp_path):
    content = text(f"sensor_id,{HEADER}", COUNT, T, A, W, M)
    assert is_close(read(write(tmp_path, {"log.csv": content}) / "log.csv")[0], A, W, M)


def test_ardupilot_s_tables_are_joined_for_the_first_of_its_imus_and_compasses(tmp_path):
    rows = in_turn(1e6 * T, 1e6 * T), in_turn(0, 1)
    files = {
        "IMU.csv": text(
            f"TimeUS,I,{xyz('Gyr^', 'Acc^')},EG,EA",
            *(*rows, in_turn(W * RAD, STILL_W), in_turn(A, STILL_A) * G, 0, 0),
        ),
        "MAG.csv": text(f"TimeUS,I,{xyz('Mag^', 'Ofs^')}", *rows, in_turn(M, -M) * 10, 5, 6, 7),
    }
    assert is_close(read(write(tmp_path, files))[0], A, W, M)


def test_px4_s_residuals_are_not_taken_for_a_magnetometer(tmp_path):
    files = {
        "sensor_combined_0.csv": text(
            "timestamp," + xyz("accelerometer_m_s2[#]", "gyro_rad[#]"), 1e6 * T, A * G, W * RAD
        ),
        "estimator_innovations_0.csv": text("timestamp," + xyz("mag_field[#]"), 1e6 * T, STILL_W),
    }
    assert is_close(read(write(tmp_path, files))[0], A, W)


@pytest.mark.parametrize("name", ["walk_{}.csv", "{} (1).csv"])
def test_sensor_logger_s_files_may_be_renamed(tmp_path, name):
    sensors = {
        "Accelerometer": (UP - A) * G,
        "Gravity": -UP * G,
        "Gyroscope": W * RAD,
        "Magnetometer": M,
        "WatchMagnetometer": -M,
    }
    files = {
        name.format(sensor): text("time,seconds_elapsed,z,y,x", 1.6e18 + 1e9 * T, T, v[:, ::-1])
        for sensor, v in sensors.items()
    }
    files[name.format("Metadata")] = "version,platform\n3,ios\n"
    assert is_close(read(write(tmp_path, files))[0], A, W, M)


def test_a_field_in_no_known_unit_can_be_left_out_as_the_refusal_says(replay):
    content = text(HEADER.replace("_ut", ""), T, A, W, M * 13)
    outcome = replay(content)
    assert advice(outcome)[1].startswith("(")
    assert "--sensors 6dof" in outcome.err
    assert replay(content, "--sensors", "6dof").status == 0


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (plain(accel=0 * A), "the accelerometer reads only zeros"),
        ("FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\n", "mavlogdump"),
        (b"\xa3\x95\x80\x80YFMT\x00", "mavlogdump"),
    ],
    ids=range(3),
)
def test_a_refusal_names_the_cause(replay, content, cause):
    assert cause in replay(content).err


def test_an_abbreviated_option_keeps_its_meaning_beside_a_later_one(replay, tmp_path):
    short = plain(A[:30], W[:30], M[:30], T[:30])
    assert replay(short, "--out", tmp_path / "a.csv").status == 0
    assert replay(short, f"--o={tmp_path / 'b.csv'}", "--output-h", "5").status == 0
    assert [len((tmp_path / name).read_text().split()) for name in ("a.csv", "b.csv")] == [31, 7]
