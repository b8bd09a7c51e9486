"""A file for each sensor, named one by one, as a folder or as a zip; and the limits on packing."""

import gzip
import io
import tracemalloc
import zipfile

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
    from_angles,
    on_axes,
    plain,
    pose,
    readings,
    text,
    worst_deg,
    xyz,
)
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs import read_log

# Each sensor keeps its own times.
ACCEL_T, MAG_T = np.arange(-0.013, 11.1, 0.01), np.arange(-0.03, 11.1, 0.05)
ACCEL, MAG = readings(ACCEL_T)[0], readings(MAG_T)[2]
UP = pose(ACCEL_T).inv().apply([0, 0, 1])
SHAKE = np.random.default_rng(0).normal(0, 0.3, ACCEL.shape)


def logger_file(times_s, values):
    stamps = [str(1_600_000_000 * 10**9 + round(time_s * 1e9)) for time_s in times_s]
    return text("time,seconds_elapsed,z,y,x", stamps, times_s, values[:, ::-1])


def sensor_logger(platform, standardised="false", leave_out=""):
    is_apple = (platform, standardised) == ("ios", "false")
    sign = -1 if is_apple else 1
    files = {
        "Metadata.csv": f"version,platform,standardisation\n3,{platform},{standardised}\n",
        "Annotation.csv": "",
        "Location.csv": "time,seconds_elapsed,speed,latitude\n1,0.1,0,50\n",
        "Orientation.csv": text("time,seconds_elapsed,yaw,qx,qz,roll,qw,qy,pitch", T, T, A, A, 0),
        "Accelerometer.csv": logger_file(ACCEL_T, sign * (ACCEL - UP + SHAKE) * G),
        "Gravity.csv": logger_file(ACCEL_T, sign * (UP - SHAKE) * G),
        "AccelerometerUncalibrated.csv": logger_file(ACCEL_T, -ACCEL if is_apple else ACCEL * G),
        "Gyroscope.csv": logger_file(T, W * RAD),
        "GyroscopeUncalibrated.csv": logger_file(T, W * RAD + 0.1),
        "Magnetometer.csv": logger_file(MAG_T, MAG),
        "MagnetometerUncalibrated.csv": logger_file(MAG_T, MAG + 600),
        "WatchMagnetometer.csv": logger_file(MAG_T, -MAG),
    }
    if platform == "android":
        files["TotalAcceleration.csv"] = logger_file(ACCEL_T, ACCEL * G)
    files.pop(leave_out, None)
    return files


def phyphox(accel, linear, gyro, mag):
    def file(name, *columns):
        return text(f'"Time (s)",{xyz(name)}', *columns).translate(str.maketrans(",.", ";,"))

    return {
        "Accelerometer.csv": file(accel, ACCEL_T, ACCEL * G),
        "Linear Accelerometer.csv": file(linear, ACCEL_T, (ACCEL - UP) * G),
        "Gravity.csv": file(accel, ACCEL_T, (UP + SHAKE) * G),
        "Gyroscope.csv": file(gyro, T, W * RAD),
        "Magnetometer.csv": file(mag, MAG_T, MAG),
        "meta/device.csv": '"property";"value"\n"version";"1.1.16"\n',
        "meta/time.csv": '"event";"experiment time";"system time"\n"START";0,0E0;1600000000,0\n',
    }


def x_imu3(device):
    stamp = "Timestamp (us),"
    files = {
        "Inertial.csv": text(
            stamp + xyz("Gyroscope ^ (deg/s)", "Accelerometer ^ (g)"), 5e6 + T * 1e6, W, A
        ),
        "Magnetometer.csv": text(stamp + xyz("^ (a.u.)"), 5e6 + MAG_T * 1e6, MAG / 50),
        "HighGAccelerometer.csv": text(stamp + xyz("^ (g)"), 5e6 + ACCEL_T * 1e6, ACCEL + SHAKE),
        "Quaternion.csv": text(stamp + "W,X,Y,Z", 5e6 + T * 1e6, 1, 0, 0, 0),
        "Device.json": "{}",
    }
    return {f"{device}/{name}": content for name, content in files.items()}


LOGS = {
    "Sensor Logger on Android": (sensor_logger("android"), "TotalAcceleration.csv"),
    "Sensor Logger on iOS": (sensor_logger("ios"), "Gravity.csv in m/s^2 with its signs reversed"),
    "Sensor Logger standardised": (sensor_logger("ios", "true"), "gravity, which is added"),
    "Sensor Logger without gravity": (
        sensor_logger("ios", leave_out="Gravity.csv"),
        "AccelerometerUncalibrated.csv in g",
    ),
    "phyphox on Android": (
        phyphox(
            '"Acceleration * (m/s^2)"',
            '"Linear Acceleration * (m/s^2)"',
            '"Gyroscope * (rad/s)"',
            '"Magnetic field * (µT)"',
        ),
        "accelerometer from Accelerometer.csv",
    ),
    "phyphox on iOS": (
        phyphox('"^ (m/s^2)"', '"^ (m/s^2)"', '"^ (rad/s)"', '"^ (µT)"'),
        "accelerometer from Accelerometer.csv",
    ),
    "x-IMU3": (x_imu3("x-IMU3 0123ABCD (USB)"), "magnetometer from Magnetometer.csv"),
}


def folder_of(files, folder):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content, encoding="utf-8")
    return folder


def zip_of(files, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.mark.parametrize("log", LOGS)
def test_a_folder_its_files_and_a_zip_give_what_one_table_does(
    ninedof, replay, clean, tmp_path, log
):
    files, said = LOGS[log]
    folder = folder_of(files, tmp_path / "log")
    outcome = ninedof("replay", folder)
    # The noise is not the table's, since the times are not.
    assert worst_deg(outcome, clean["9dof"]) < 0.7
    assert said in outcome.err
    assert "warning" not in outcome.err
    assert ninedof("replay", *folder.rglob("*.csv")).out == outcome.out
    packed = {f"walk/{name}": content for name, content in files.items()}
    assert replay(zip_of(packed | {"__MACOSX/._Gyroscope.csv": "\0" * 99})).out == outcome.out


def test_px4_s_topics_are_joined(ninedof, clean, tmp_path):
    def topic(header, times_s, *blocks):
        return text(f"timestamp,{header}", 3e7 + times_s * 1e6, *blocks)

    accel, gyro, mag = (on_axes(values, "+y+x-z") for values in (A * G, W * RAD, MAG / 100))
    files = {
        "log_sensor_combined_0.csv": topic(
            xyz("gyro_rad[#]", "accelerometer_m_s2[#]"), T, gyro, accel
        ),
        "log_vehicle_magnetometer_0.csv": topic(xyz("magnetometer_ga[#]"), MAG_T, mag),
        "log_sensor_mag_0.csv": topic("device_id,x,y,z", MAG_T, 7, mag + 0.3),
        "log_sensor_gyro_0.csv": topic("device_id,x,y,z", T, 7, gyro + 0.1),
        "log_vehicle_imu_status_0.csv": topic(xyz("mean_accel[#]", "mean_gyro[#]"), T, A, A),
        "log_vehicle_local_position_0.csv": topic(xyz("*", "v*", "a*"), T, A, A, A),
        "log_estimator_innovations_0.csv": topic(xyz("mag_field[#]", "gravity[#]"), T, A, A),
    }
    outcome = ninedof("replay", folder_of(files, tmp_path), "--frame", "ned")
    assert worst_deg(outcome, clean["9dof"]) < 0.7


def test_the_other_files_are_interpolated_to_the_gyro_s_times(tmp_path):
    samples = list(read_log(folder_of(LOGS["phyphox on iOS"][0], tmp_path)))
    assert [sample.time_s for sample in samples] == pytest.approx(T)
    assert np.abs([sample.mag_ut for sample in samples] - M).max() < 1


def test_an_iphone_s_files_named_alone_take_their_sign_from_beside_them(ninedof, clean, tmp_path):
    folder_of(sensor_logger("ios"), tmp_path)
    names = [
        tmp_path / f"{n}.csv" for n in ("Gyroscope", "Accelerometer", "Gravity", "Magnetometer")
    ]
    assert worst_deg(ninedof("replay", *names), clean["9dof"]) < 0.7
    (tmp_path / "Metadata.csv").unlink()
    assert "iOS needs --accel-axes=-x-y-z" in ninedof("replay", *names).err


ANDROID = sensor_logger("android")
GYRO = {"Gyroscope.csv": ANDROID["Gyroscope.csv"]}
BAD = {
    "two logs": ({"a.csv": plain(), "b.csv": plain()}, "name the files of one log"),
    "two devices": (x_imu3("left") | x_imu3("right"), "name the files of one log"),
    "no accelerometer": (GYRO, "no file has accelerometer columns"),
    "no gravity": (
        GYRO | {"Accelerometer.csv": logger_file(T, W / 100)},
        "seems to have been removed",
    ),
    "other times": (
        GYRO | {"TotalAcceleration.csv": logger_file(T + 500, A * G)},
        "at the gyroscope's times",
    ),
    "a bad row": (
        ANDROID | {"Magnetometer.csv": ANDROID["Magnetometer.csv"].replace(",0.02,", ",0.02,7?")},
        "Magnetometer.csv, line 3",
    ),
    "other axes": (
        ANDROID | {"Magnetometer.csv": logger_file(MAG_T, on_axes(MAG, "+y+x-z"))},
        "--mag-axes=+y+x-z",
    ),
    "nothing": ({"photo.jpg": ""}, "holds no table"),
}


@pytest.mark.parametrize("fault", BAD)
def test_a_bad_folder_is_refused_with_the_cause(ninedof, tmp_path, fault):
    files, cause = BAD[fault]
    outcome = ninedof("replay", folder_of(files, tmp_path))
    assert (outcome.status, outcome.out) == (1, "")
    assert cause in outcome.err


def test_one_sensor_s_file_asks_for_the_others(ninedof, tmp_path):
    outcome = ninedof("replay", folder_of(GYRO, tmp_path) / "Gyroscope.csv")
    assert "name them all or their folder" in outcome.err


def test_no_output_replaces_a_file_of_the_folder(ninedof, tmp_path):
    target = folder_of(ANDROID, tmp_path) / "Gyroscope.csv"
    assert ninedof("replay", tmp_path, "-o", target).status == 1
    assert target.read_text() == GYRO["Gyroscope.csv"]


START = plain(times_s=T).encode()
SOUND_ZIP = zip_of({"log.csv": START})
PACKED = {
    "blank lines": (lambda: gzip.compress(b"\n" * 10**7), "blank lines"),
    "blank lines after readings": (lambda: gzip.compress(START + b" \r\n" * 10**6), "blank lines"),
    "empty rows": (lambda: gzip.compress(START + b",,,\n" * 10**6), "hold no reading"),
    "comments": (lambda: gzip.compress(START + b"#\n" * 10**6), "hold no reading"),
    "only comments": (lambda: gzip.compress(b"#\n" * 10**6), "no header"),
    "long blanks": (lambda: gzip.compress((b" " * 60_000 + b"\n") * 200), "100 times its size"),
    "a row now and then": (
        lambda: gzip.compress(START.replace(b"\n", b"\n" * 5000)),
        "more lines than it has bytes",
    ),
    "a zip of blanks": (lambda: zip_of({"log.csv": b"\n" * 10**7}), "100 times its size"),
    "gzip in a zip": (lambda: zip_of({"a.csv.gz": gzip.compress(b"\n" * 10**7)}), "blank lines"),
    "many files": (lambda: zip_of({f"{n}.csv": "" for n in range(400)}), "more than 300 files"),
    "bzip2": (lambda: zip_of({"log.csv": START}, zipfile.ZIP_BZIP2), "unpack the archive"),
    "a workbook": (lambda: zip_of({"[Content_Types].xml": ""}), "save the table as CSV"),
    "a cut zip": (lambda: SOUND_ZIP[:2000], "damaged"),
    "a spoilt zip": (lambda: SOUND_ZIP[:9000] + bytes(9) + SOUND_ZIP[9009:], "log.csv"),
}


@pytest.mark.parametrize("kind", PACKED)
def test_a_packed_file_of_nothing_is_refused(replay, kind):
    content, cause = PACKED[kind]
    outcome = replay(content())
    assert outcome.status == 1
    assert cause in outcome.err


def test_even_made_up_rows_are_within_the_limit_on_packing(tmp_path):
    rows = "".join(
        f"{row / 200},0.000,0.000,1.000,0.0,0.0,0.0,0.0,20.0,-40.0\n" for row in range(25_000)
    )
    (tmp_path / "log.gz").write_bytes(gzip.compress(f"{HEADER}\n{rows}".encode()))
    assert sum(1 for _ in read_log(tmp_path / "log.gz")) == 25_000


def test_longer_files_are_joined_and_checked_in_no_more_memory(tmp_path):
    def rocking(times_s):
        return from_angles(np.outer(np.sin(times_s), [60, 0, 0]))

    peaks = []
    for count in (7000, 18_000):  # both long enough to fill the buffers
        times_s = np.arange(count) / 100
        columns = zip(readings(times_s, rocking, 0.01), (G, RAD, 1), strict=True)
        files = {
            f"{name}.csv": logger_file(times_s, values * unit)
            for name, (values, unit) in zip(
                ("TotalAcceleration", "Gyroscope", "Magnetometer"), columns, strict=True
            )
        }
        (tmp_path / "log.zip").write_bytes(zip_of(files))
        tracemalloc.start()
        assert sum(1 for _ in read_log(tmp_path / "log.zip")) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_no_file_at_all_is_an_error():
    with pytest.raises(NinedofError, match="no log"):
        next(read_log([]))
