"""Logs as people have them, through `ninedof replay`."""

import gzip
import re
import sys
import tracemalloc

import numpy as np
import pytest

from host_tests.harness import quaternions, table
from ninedof_tools.logs import read_log
from ninedof_tools.sim.motion import Hold, Script, Tumble
from ninedof_tools.sim.trials import errors_deg
from ninedof_tools.terminal import progress

HEADER = "time_s,ax_g,ay_g,az_g,gx_dps,gy_dps,gz_dps,mx_ut,my_ut,mz_ut"
MOTION = Script(Hold(1), Tumble(rate_dps=170))
G, RAD = 9.80665, np.pi / 180


def readings(times_s):
    steps_s = np.diff(times_s, prepend=0)
    gyro = [
        MOTION.gyro_dps(np.array([t]), step)[0] for t, step in zip(times_s, steps_s, strict=True)
    ]
    return np.column_stack([times_s, MOTION.accel_g(times_s), gyro, MOTION.mag_ut(times_s)])


ROWS = readings(np.arange(1, 401) / 100)


def text_of(rows=ROWS, header=HEADER, units=(1, 1, 1, 1)):
    scaled = rows * np.repeat(units, (1, 3, 3, 3))[: rows.shape[1]]
    return (
        "\n".join([header, *(",".join(f"{value:.12g}" for value in row) for row in scaled)]) + "\n"
    )


def names(time, *sensors):
    return ",".join([time, *(sensor.replace("*", axis) for sensor in sensors for axis in "xyz")])


def errors_of(outcome):
    assert outcome.status == 0, outcome.err
    rows = table(outcome.out)
    return errors_deg(quaternions(rows), MOTION.orientations(rows["time_s"]))


CLEAN = text_of()
PHYPHOX = names(
    "Time (s)", "Acceleration * (m/s^2)", "Gyroscope * (rad/s)", "Magnetic Field * (µT)"
)
SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": text_of(header=PHYPHOX, units=(1, G, RAD, 1)).encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "capitals": CLEAN.upper(),
    "empty rows": CLEAN.replace("\n", "\r\n,,,\r\n\r\n"),
    "title": "My walk, day 2\n\n" + CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "any order": text_of(ROWS[:, ::-1], ",".join(HEADER.split(",")[::-1])),
    "ms and gauss": text_of(
        header=names("t_ms", "acc_*_g", "gyr_*_dps", "mag_*_gauss"), units=(1e3, 1, 1, 0.01)
    ),
    "us": text_of(
        header=names(
            "Timestamp (us)", "Accelerometer * (g)", "Gyroscope * (deg/s)", "Magnetometer * (uT)"
        ),
        units=(1e6, 1, 1, 1),
    ),
    "ns and tesla": text_of(
        header=names("time [ns]", "a* [m/s²]", "w* [rad/s]", "m* [T]"), units=(1e9, G, RAD, 1e-6)
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_other_forms_give_the_same_result(replay, form):
    clean, other = (table(replay(content).out) for content in (CLEAN, SAME[form]))
    assert other["time_s"] == pytest.approx(clean["time_s"])
    assert quaternions(other) == pytest.approx(quaternions(clean), abs=1e-6)


@pytest.mark.parametrize("rate_hz", [20, 100, 833])
@pytest.mark.parametrize("jitter", [0, 0.3])
def test_any_rate_and_uneven_time_follow_the_truth(replay, rate_hz, jitter):
    steps_s = np.random.default_rng(0).uniform(1 - jitter, 1 + jitter, 3 * rate_hz) / rate_hz
    outcome = replay(text_of(readings(np.cumsum(steps_s))))
    assert outcome.out.startswith("time_s,qw,qx,qy,qz,")
    assert errors_of(outcome)[:, 0].max() < (2 if rate_hz == 20 else 1)


def test_flags_name_what_the_header_does_not(replay):
    bare = text_of(header=names("t", "a*", "g*", "m*"), units=(1e3, G, RAD, 1))
    assert "--time-unit ms" in replay(bare).err
    flags = [
        "--time-unit",
        "ms",
        "--accel-unit",
        "m/s^2",
        "--gyro-unit",
        "rad/s",
        "--mag-unit",
        "uT",
    ]
    assert errors_of(replay(bare, *flags))[:, 0].max() < 1


def test_no_magnetometer_and_a_gap_are_warned_of(replay):
    outcome = replay(text_of(np.delete(ROWS, range(30, 70), 0)[:, :7], HEADER[:-18]))
    assert "no magnetometer" in outcome.err
    assert "a gap of 0.4 s" in outcome.err
    assert errors_of(outcome)[:, 2].max() < 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text_of(units=(1, G, 1, 1)), "line 2: gravity reads 9.81 g"),
        (text_of(units=(1, 1, RAD, 1)), "--gyro-unit rad/s"),
        (text_of(np.vstack([ROWS[:50], ROWS[40:]])), "line 52: time runs backwards"),
        (CLEAN.replace("\n0.3,", "\nsoon,3.1.4,"), "line 31"),
        (CLEAN.replace("gy_dps", "speed"), "no column for its y axis"),
        (HEADER + "\n" + "1" * 10**6, "line 2: longer than 65536"),
        (HEADER + "\n", "no complete readings"),
        ("", "empty"),
        (re.sub(r"(?<=,)-([\d.]+)(?=[,\n])", r"(\1)", CLEAN), "is not a number"),
        (b"PK\x03\x04", "workbook"),
    ],
    ids=range(10),
)
def test_a_bad_log_is_one_line_with_the_cause_and_spoils_no_output(
    replay, tmp_path, content, cause
):
    output = tmp_path / "out.csv"
    output.write_text("precious")
    outcome = replay(content, "--output", output)
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert cause in outcome.err
    assert output.read_text() == "precious"


def test_long_work_shows_progress_in_a_terminal(replay, monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE_S", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    rows = "".join(f"{row / 200},0,0,1,0,0,0,0,20,-40\n" for row in range(3000))
    assert "replaying" in replay(f"{HEADER}\n{rows}").err


def test_a_longer_log_takes_no_more_memory(tmp_path):
    peaks = []
    for count in (4000, 24_000):
        path = tmp_path / "long.csv"
        rows = (f"{row / 200},0,0,1,0,0,{row % 7},0,20,-40\n" for row in range(count))
        path.write_text(HEADER + "\n" + "".join(rows))
        tracemalloc.start()
        assert sum(1 for _ in read_log(path)) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_x_ios_log_agrees_with_its_own_filter(ninedof, recordings):
    import imufusion

    path = recordings / "logs" / "xio_sensor_data_100hz.csv"
    ours = table(ninedof("replay", path).out)
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    ahrs = imufusion.Ahrs().set_sample_period(0.01)
    theirs = np.array(
        [ahrs.update_no_magnetometer(row[1:4], row[4:7]).get_quaternion() for row in rows]
    )
    at = np.searchsorted(rows[:, 0], ours["time_s"] - 1e-5)
    assert np.median(errors_deg(quaternions(ours), theirs[at])[:, 2]) < 1


def test_the_filter_the_calibration_and_the_plot_can_be_chosen(replay, tmp_path):
    calibration, image = tmp_path / "calibration.json", tmp_path / "plot.png"
    calibration.write_text('{"hard_iron_ut": [50, 0, 0], "field_ut": 48}')
    shifted = text_of(ROWS + 50 * (np.arange(10) == 7))
    assert errors_of(replay(shifted))[:, 1].max() > 30
    outcome = replay(shifted, "--calibration", calibration, "--filter", "an5023", "--plot", image)
    assert errors_of(outcome)[:, 0].max() < 4
    assert image.read_bytes().startswith(b"\x89PNG")
