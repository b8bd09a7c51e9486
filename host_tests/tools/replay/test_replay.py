"""What replay writes, at which rate, and what it never writes over."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest

from host_tests.ahrs.samples import sampled
from host_tests.harness import quaternions, table
from ninedof_tools.errors import NinedofError
from ninedof_tools.recording.layout import HEADER
from ninedof_tools.replay import replay
from ninedof_tools.sim.motion import Hold, Script, Tumble, pose
from ninedof_tools.sim.trials import errors_deg

MOTION = Script(Hold(2), Tumble(), start=pose(("z", -40), ("x", 20)))
RECORDING = (Path(__file__).parents[1] / "recording" / "recording_format_1.csv").read_bytes()


def write_log(path, samples):
    columns = np.cumsum(samples.durations_s), samples.accel_g, samples.gyro_dps, samples.mag_ut
    np.savetxt(path, np.column_stack(columns), "%.6f", ",", header=HEADER, comments="")
    return path


@pytest.fixture
def log(tmp_path):
    return write_log(tmp_path / "log.csv", sampled(MOTION, 6))


def error_deg(rows):
    return errors_deg(quaternions(rows), MOTION.orientations(rows["time_s"]))[:, 0]


def test_the_headings_accuracy_comes_last_and_the_starting_pose_is_told(ninedof, log):
    outcome = ninedof("replay", log)
    rows = table(outcome.out)
    assert rows.dtype.names[15:] == ("inclination_deg", "heading_accuracy_deg")
    assert error_deg(rows)[-1] < rows["heading_accuracy_deg"][-1] < 20
    assert "starts at roll 0, pitch 20" in outcome.err
    blind = table(ninedof("replay", log, "--sensors", "6dof").out)
    assert (blind["heading_accuracy_deg"] == 180).all()
    first = next(replay(log))
    assert (len(first), first.heading_accuracy_deg > 0) == (7, True)


@pytest.mark.parametrize("output_hz", [1, 10, 30, 60, 100])
def test_rows_come_at_the_output_rate_and_each_holds_at_its_time(ninedof, log, output_hz):
    rows = table(ninedof("replay", log, "--output-hz", output_hz).out)
    assert len(rows) == pytest.approx(6 * output_hz, abs=0 if output_hz == 100 else 1)
    assert np.diff(rows["time_s"]) == pytest.approx(1 / output_hz, abs=0.0099)
    assert error_deg(rows)[rows["time_s"] > 1].max() < 1


def test_a_slow_log_gives_a_row_for_each_of_its_own_and_says_so(ninedof, tmp_path):
    log = write_log(tmp_path / "slow.csv", sampled(MOTION, 2, rate_hz=50))
    outcome = ninedof("replay", log, "--output-hz", 100)
    assert len(table(outcome.out)) == 100
    assert "50 readings a second" in outcome.err
    assert "1 to 100" in ninedof("replay", log, "--output-hz", 101).err


def test_a_gap_is_flagged_at_a_slow_rate_too(ninedof, log):
    lines = log.read_text().splitlines(keepends=True)
    log.write_text("".join(lines[:120] + lines[150:]))
    flags = table(ninedof("replay", log, "--output-hz", 1).out)["flags"].astype(int)
    assert list(flags & 16 > 0)[:4] == [False, False, True, False]


def test_a_calibration_file_corrects_all_three_sensors(ninedof, tmp_path):
    samples = sampled(MOTION, 8)
    gyro_matrix = np.array([[1.04, 0.02, 0], [-0.01, 0.96, 0.02], [0.02, 0, 1.03]])
    samples.gyro_dps = (samples.gyro_dps + np.array([2, 0, -1])) @ np.linalg.inv(gyro_matrix).T
    samples.accel_g = samples.accel_g / (1.05, 0.95, 1.0) + (0.06, -0.05, 0.04)
    samples.mag_ut += (40, -30, 20)
    calibration = {
        "gyro_matrix": gyro_matrix.tolist(),
        "gyro_offset_dps": [2, 0, -1],
        "accel_gain": [1.05, 0.95, 1.0],
        "accel_offset_g": [0.06, -0.05, 0.04],
        "hard_iron_ut": [40, -30, 20],
    }
    log, file = write_log(tmp_path / "raw.csv", samples), tmp_path / "calibration.json"
    file.write_text(json.dumps(calibration))
    rows = table(ninedof("replay", log, "--calibration", file, "--output-hz", 100).out)
    assert error_deg(rows)[100:].max() < 1


DATA = {
    "recording": RECORDING,
    "end of a recording": RECORDING[-900:],
    "log": f"{HEADER}\n0,0,0,1,0,0,0,20,0,-40\n".encode(),
    "wide log": f"{HEADER}\n0,0,0,1,0,0,0,20,0,-40\n".encode("utf-16"),
    "packed log": gzip.compress(b"Raw:1,2,3,4,5,6,7,8,9\n"),
    "unknown log": b"[[0.1, 0.2, 0.9], [1, 2, 3]]\n",
    "binary log": bytes(range(8)) * 100,
}


@pytest.mark.parametrize("kind", DATA)
def test_no_output_replaces_data_without_force(ninedof, log, tmp_path, kind):
    path = tmp_path / "precious.png"
    path.write_bytes(DATA[kind])
    for flag in "--output", "--plot":
        outcome = ninedof("replay", log, flag, path)
        assert (outcome.status, "--force" in outcome.err) == (1, True)
    assert path.read_bytes() == DATA[kind]
    assert ninedof("replay", log, "-o", path, "--force").status == 0
    assert path.read_text().startswith("time_s,qw")


def test_no_output_replaces_an_input_by_any_name_without_force(ninedof, log, tmp_path):
    calibration, link = tmp_path / "calibration.json", tmp_path / "link.csv"
    calibration.write_text('{"hard_iron_ut": [0, 0, 0]}')
    link.symlink_to(log)
    for path in link, calibration:
        outcome = ninedof("replay", log, "--calibration", calibration, "-o", path)
        assert "same file" in outcome.err
    expected = ninedof("replay", log).out
    assert ninedof("replay", log, "-o", log, "--force").status == 0
    assert log.read_text() == expected


def test_an_earlier_output_or_an_empty_file_is_replaced(ninedof, log, tmp_path):
    path = tmp_path / "out.csv"
    for content in "", '{"hard_iron_ut": [1, 2, 3]}', ninedof("replay", log).out[:2000]:
        path.write_text(content)
        assert ninedof("replay", log, "-o", path).status == 0
        assert len(table(path.read_text())) == 150


@pytest.mark.parametrize("kind", [NinedofError, FileNotFoundError])
def test_a_missing_file_is_caught_as_either_error(tmp_path, kind):
    with pytest.raises(kind, match=r"absent\.csv"):
        next(replay(tmp_path / "absent.csv"))
