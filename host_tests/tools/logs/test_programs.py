"""One motion as other programs write it. Each form must give what the project's own does."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from host_tests.tools.logs.made import (
    END_DEG,
    HEADER,
    RAD,
    A,
    G,
    M,
    T,
    W,
    advice,
    angles,
    dates,
    on_axes,
    plain,
    pose,
    readings,
    text,
    worst_deg,
    xyz,
)

COUNT = np.arange(len(T))
STAMPS_NS = 1_600_000_000 * 10**9 + 40_000_000 * COUNT
UP = pose(T).inv().apply([0, 0, 1])
DOWN_A, DOWN_W, DOWN_M = (on_axes(values, "+y+x-z") for values in (A, W, M))
XSENS = xyz("Acc_^", "Gyr_^", "Mag_^", separator="\t")
SENSOR_LOG = (
    "loggingTime(txt),loggingSample(N),accelerometerTimestamp_sinceReboot(s),"
    f"{xyz('accelerometerAcceleration^(G)')},gyroTimestamp_sinceReboot(s),"
    f"{xyz('gyroRotation^(rad/s)')},magnetometerTimestamp_sinceReboot(s),{xyz('magnetometer^(µT)')}"
)
MOTION = "motionTimestamp_sinceReboot(s)," + xyz(
    "motionRotationRate^(rad/s)",
    "motionUserAcceleration^(G)",
    "motionGravity^(G)",
    "motionMagneticField^(µT)",
)
ISO = dates("%Y-%m-%dT%H:%M:%S.%3+01:00")
SENSE_HAT = text(
    f"temp,pres,hum,yaw,pitch,roll,{xyz('mag_*', 'acc_*', 'gyro_*')},datetime",
    *(28.5, 1010, 40, 40, 350, 5, DOWN_M, -DOWN_A, DOWN_W * RAD, dates("%Y-%m-%d %H:%M:%S.%f")),
)
PX4 = (
    f"timestamp,{xyz('gyro_rad[#]')},gyro_integral_dt,accelerometer_timestamp_relative,"
    f"{xyz('accelerometer_m_s2[#]')},accelerometer_integral_dt"
)
PX4_ROWS = (30e6 + T * 1e6, DOWN_W * RAD, 0.04, 0, DOWN_A * G, 0.04)
TOOLBOX = "time," + xyz("gF*", "w*", "B*")
XDK = " unit--timestamp[ms];" + xyz("bmi160_a_*[mg]", "bmi160_g_*[mDeg]", separator=";")


def sensor_log(extra_names="", *extra, field=M):
    rows = (ISO, COUNT, 5000.003 + T, -A, 5000 + T, W * RAD, 5000 + T // 0.1 / 10, field)
    return text(SENSOR_LOG + extra_names, *rows, *extra)


def motioncal(accel, gyro, mag):
    raw = text("", np.round(accel * 8192), np.round(gyro * 16), np.round(mag * 10)).split()
    unified = text("", accel * G, gyro * RAD, mag).split()
    return "".join(f"Raw:{a}\r\nUni:{b}\r\n" for a, b in zip(raw, unified, strict=True))


def bracketed():
    rows = zip(
        A.tolist(), W.tolist(), M.tolist(), (7_000_000 + 40_000 * COUNT).tolist(), strict=True
    )
    lines = [json.dumps(row) for row in rows]
    return "\n".join([*lines[:50], "marker", *lines[50:]])


def labelled(form):
    rows = np.column_stack([T, A, W, M]).tolist()
    return "\n".join(form(dict(zip(HEADER.split(","), row, strict=True))) for row in rows) + "\n"


# Each is the file, the flags that it needs, and what must be said of it.
FORMS = {
    "SensorLog": (sensor_log(), "", "recognised SensorLog"),
    "SensorLog with its calibrated field": (
        sensor_log("," + MOTION, 5000 + T, W * RAD, UP - A, -UP, M, field=M + 600),
        "",
        "'motionMagneticFieldX(µT)'",
    ),
    "SensorLog with that field left empty": (
        sensor_log("," + MOTION, 5000 + T, W * RAD, UP - A, -UP, 0 * M),
        "",
        "'magnetometerX(µT)'",
    ),
    "SensorLog with motion alone": (
        text("loggingTime(txt)," + MOTION, ISO, 5000 + T, W * RAD, UP - A, -UP, M),
        "",
        "gravity, which is added",
    ),
    "SensorLog with its sign given too": (sensor_log(), "--accel-axes=-x-y-z", "SensorLog"),
    "SensorLog with a negative unit": (sensor_log(), "--accel-unit=-1", "SensorLog"),
    "SensorLog renamed": (
        sensor_log(),
        "--columns _,_,_,ax_g,ay_g,az_g,time_s,gx_radps,gy_radps,gz_radps,_,mx_ut,my_ut,mz_ut",
        "signs reversed",
    ),
    "Core Motion": (
        text(
            "," + xyz("gravity.*", "rotationRate.*", "userAcceleration.*", "magneticField.*"),
            *(COUNT, -UP, W * RAD, UP - A, M),
        ),
        "--rate-hz 25",
        "signs reversed",
    ),
    "Sense HAT": (SENSE_HAT, "--frame ned", "recognised Sense HAT"),
    "Sense HAT by another script": (
        text(
            f"Date/time,Temp_h,Humidity,Pressure,{xyz('Compass_*', 'Accel_*', 'Gyro_*')}",
            *(dates("%d/%m/%Y %H:%M:%S.%f"), 28, 40, 1010, DOWN_M, -DOWN_A, DOWN_W * RAD),
        ),
        "--frame ned",
        "recognised Sense HAT",
    ),
    "PX4": (
        text(
            f"{PX4},magnetometer_timestamp_relative,{xyz('magnetometer_ga[#]')},baro_alt_meter",
            *(*PX4_ROWS, 0, DOWN_M / 100, 120),
        ),
        "--frame ned",
        "recognised PX4",
    ),
    "MotionCal": ("Found sensors\r\n6,-13\r\n" + motioncal(A, W, M), "--rate-hz 25", "MotionCal"),
    "bracketed": (bracketed(), f"--columns {HEADER[7:]},time_us", "left out 'marker'"),
    "JSON lines": (labelled(json.dumps), "", ""),
    "a plotter's labels": (
        labelled(lambda row: " ".join(f"{k}:{v}" for k, v in row.items())),
        "",
        "",
    ),
    "Physics Toolbox": (
        text(
            f"\ntime,{xyz('gF*', 'a*', 'w*', 'B*')},\n0.02,{'0.0000,' * 12}",
            *(T + 0.04, A, (A - UP) * G, W * RAD, M),
            end=",",
        ),
        "",
        "'gFx' in g",
    ),
    "Physics Toolbox with units": (
        text(
            "time," + xyz("gF*", "a* (m/s^2)", "w* (rad/s)", "B* (µT)") + ",Azimuth",
            *(T, A, (A - UP) * G, W * RAD, M, 40),
        ),
        "",
        "'gFx' in g",
    ),
    "Physics Toolbox with a clock, over midnight": (
        text(TOOLBOX, dates("%H:%M:%S:%3", "2020-01-01T23:59:55.020"), A, W * RAD, M).translate(
            str.maketrans(",.-", ";,\u2212")
        ),
        "",
        "recognised Physics Toolbox",
    ),
    "Physics Toolbox on iOS": (
        text(TOOLBOX, dates("%Y-%m-%d %H:%M:%S.%30"), -A, W * RAD, M),
        "",
        "signs reversed",
    ),
    "Bosch XDK with every chip": (
        text(
            XDK + ";" + xyz("bma280_*[mg]", "bmg160_*[mDeg]", "bmm150_*[microT]", separator=";"),
            *(T * 1000, A * 1000, W * 1000, A * 1100, W * 900, M),
            separator=";",
            end=";",
        ),
        "",
        "'bmi160_a_x[mg]'",
    ),
    "HyperIMU": (
        text(
            "@ HyperIMU\n@ Date: Wed Jan 01 12:00:00 GMT+00:00 2020, Sampling Time: 40ms\n\n"
            "timestamp,"
            + xyz(*(f"MPL_{n}.*" for n in ("Gyroscope", "Accelerometer", "Magnetic_Field")))
            + ","
            + xyz("MPL_Linear_Acceleration.*"),
            *(1577880000000 + T * 1000, W * RAD, A * G, M, (A - UP) * G),
        ),
        "",
        "in ms since 1970",
    ),
    "HyperIMU on another phone, with no time": (
        text(
            "@ HyperIMU\n@ Date:Thu May 21 15:07:17 GMT+02:00 2020, Sampling Rate:40ms\n"
            + xyz(
                "accelerometer_lsm6ds3_c.*",
                "LSM6DSO Gyroscope Sensor UnCalibrated.*",
                "LSM6DSO Gyroscope Non-wakeup.*",
                "Geomagnetic Rotation Vector.*",
                "AK09918 Magnetic field Sensor.*",
                "gravity  Non-wakeup.*",
            ),
            *(A * G, W * RAD + 0.1, W * RAD, UP, M, UP * G),
        ),
        "",
        "stated 25 rows a second",
    ),
    "Xsens": (
        text(
            f"// General information:\nPacketCounter\tSampleTimeFine\t{XSENS}",
            *((65400 + COUNT) % 2**16, (2**32 - 40_000 + 400 * COUNT) % 2**32),
            *(A * G, W * RAD, M / 40),
            separator="\t",
        ),
        "",
        "recognised Xsens MT Manager",
    ),
    "Xsens with a counter": (
        text(
            f"// Start Time: 0\n// Sample rate: 25.0Hz\nCounter\t{XSENS}",
            *((65400 + COUNT) % 2**16, A * G, W * RAD, M / 40),
            separator="\t",
            end="\t",
        ),
        "",
        "stated 25 Hz",
    ),
    "Xsens with no times": (
        text(
            f"// Update Rate: 25.0Hz\nPacketCounter\tSampleTimeFine\t{XSENS}",
            *(COUNT, "NaN", A * G, W * RAD, M / 40),
            separator="\t",
        ),
        "",
        "stated 25 Hz",
    ),
    "Xsens DOT": (
        text(
            "sep=,\nDeviceTag:,1\nOutputRate:,25Hz\n\nPacketCounter,SampleTimeFine,"
            + xyz("FreeAcc_^", "Acc_^", "Gyr_^", "Mag_^"),
            *(COUNT, 2268972329 + 40_000 * COUNT, A - UP, A * G, W, M / 40),
        ),
        "",
        "recognised Xsens DOT",
    ),
    "ROS": (
        text(
            "%time,field.header.stamp,field.orientation.x,field.angular_velocity_covariance0,"
            + xyz(
                "field.angular_velocity.*", "field.linear_acceleration.*", "field.magnetic_field.*"
            ),
            *((STAMPS_NS + 10**7 * (COUNT % 3)).astype(str), STAMPS_NS.astype(str)),
            *(0, 0, W * RAD, A * G, M * 1e-6),
        ),
        "",
        "in ns since 1970",
    ),
    "axes counted from 1, and units before the axis": (
        text("Time (s),acc1 (g),acc2 (g),acc3 (g)," + xyz("gyro_dps_*", "mag_uT_*"), T, A, W, M),
        "",
        "",
    ),
    "a gyro known only by its unit": (
        text("Time(s)," + xyz("Acc^(g)", "As^(°/s)", "Angle^(°)", "H^(uT)"), T, A, W, A, M),
        "",
        "",
    ),
    "MicroPython's ticks coming round": (
        text(HEADER.replace("_s", "_us"), (2**30 - 10**6 + 40_000 * COUNT) % 2**30, A, W, M),
        "",
        "",
    ),
    "a twelve-hour clock": (
        text(HEADER.replace("_s", ""), dates("%m/%d/%Y %I:%M:%S.%3 %p"), A, W, M),
        "",
        "",
    ),
}
WITHOUT_FIELD = {
    "Bosch XDK": (text(XDK + ";", T * 1000, A * 1000, W * 1000, separator=";", end=";"), ""),
    "motors beside it": (
        text(HEADER.partition("mx")[0] + "m1,m2,m3,m4", T, A, W, 900, 900, 900, 900),
        "",
    ),
    "PX4 today": (text(PX4, *PX4_ROWS), "--frame ned"),
}


def test_the_made_motion_ends_where_it_should(clean):
    assert clean["9dof"][-1] == pytest.approx(END_DEG, abs=0.7)


@pytest.mark.parametrize("form", FORMS)
def test_a_program_s_file_opens_and_what_was_assumed_is_said(replay, clean, form):
    content, flags, said = FORMS[form]
    outcome = replay(content, *flags.split())
    assert worst_deg(outcome, clean["9dof"]) < 0.2
    assert said in outcome.err
    assert outcome.err.count("warning") == (form == "bracketed")


@pytest.mark.parametrize("form", WITHOUT_FIELD)
def test_a_file_without_a_field_gives_6dof(replay, clean, form):
    content, flags = WITHOUT_FIELD[form]
    found = angles(replay(content, *flags.split()))
    # Without a field, where heading starts is a matter of the frame.
    found[:, 2] += clean["6dof"][0, 2] - found[0, 2]
    assert np.abs((found - clean["6dof"] + 180) % 360 - 180).max() < 0.2


def test_a_counter_shows_the_rows_that_were_lost(replay):
    kept = np.delete(COUNT, range(20, 40))
    header = f"// Sample rate: 25.0Hz\nCounter\t{XSENS}"
    content = text(header, kept, A[kept] * G, W[kept] * RAD, M[kept] / 40, separator="\t")
    assert "a gap of 0.8 s" in replay(content).err


def test_another_board_s_names_are_not_taken_for_a_sense_hat_s(replay):
    content = text(
        f"time_s,humidity,pressure,{xyz('acc_*', 'gyro_*', 'mag_*')}", T, 40, 99, A, W, M
    )
    assert " ".join(advice(replay(content))) == "--accel-unit g --gyro-unit deg/s --mag-unit uT"


def test_a_minus_in_columns_reverses_that_column(replay, clean):
    names = HEADER.replace("mx_ut,my_ut,mz_ut", "my_ut,mx_ut,-mz_ut")
    assert worst_deg(replay(plain(mag=DOWN_M), "--columns", names), clean["9dof"]) < 0.01
    assert "time cannot be reversed" in replay(plain(), f"--columns=-{HEADER}").err


@pytest.mark.parametrize(
    "flags", [(), ("--columns", "_,_,_,_,_,_,mx,my,mz", "--mag-unit", "0.1")], ids=["", "named"]
)
def test_a_tumble_in_motioncal_s_lines_calibrates(ninedof, tmp_path, flags):
    def tumble(times_s):
        return Rotation.from_euler("zxy", np.outer(times_s, [1.1, 0.67, 0.41]))

    accel, gyro, mag = readings(np.arange(750) * 0.04, tumble)
    path = tmp_path / "tumble.txt"
    path.write_text(motioncal(accel, gyro, mag + np.array([30, -20, 45])))
    found = json.loads(ninedof("calibrate", "--from", path, *flags).out)
    assert found["hard_iron_ut"] == pytest.approx([30, -20, 45], abs=0.2)
    assert found["field_ut"] == pytest.approx(50, abs=0.2)
