"""That the benchmarks run and measure what they say. Their figures are not judged here."""

import numpy as np
import pytest
from scipy.io import savemat

from ninedof_tools.sim.motion import Hold, Script, Tumble, Turn, pose
from ninedof_tools.sim.trials import errors_deg


def test_the_error_splits_into_heading_and_inclination():
    errors = errors_deg([pose(("z", 30)), pose(("x", 20))], [pose(), pose()])
    assert errors == pytest.approx(np.array([(30, 30, 0), (20, 0, 20)]))


def test_every_filter_follows_a_perfect_trial(ninedof, tmp_path):
    motion, times_s = Script(Hold(4), Tumble(rate_dps=40)), np.arange(2000) / 200
    trial = {
        "imu_gyr": np.radians(motion.gyro_dps(times_s, 0.005)),
        "imu_acc": motion.accel_g(times_s) * 9.81,
        "imu_mag": motion.mag_ut(times_s),
        "opt_quat": motion.orientations(times_s),
        "movement": times_s > 4,
        "sampling_rate": 200.0,
    }
    savemat(tmp_path / "01_made_up.mat", trial)
    plot = "--plot", tmp_path / "plot.png"
    output = ninedof("bench", "accuracy", tmp_path, "--scenes", 0, *plot).out
    cells = next(line for line in output.splitlines() if "| BROAD " in line).split("|")[3:-1]
    assert [float(cell.split("/")[0]) for cell in cells] == pytest.approx([0] * 5, abs=1.5)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_gyro_that_reads_high_shows_as_drift_where_there_is_no_field(ninedof, tmp_path):
    motion, times_s = Script(Hold(3), Turn("z", 300, 7)), np.arange(1001) / 100
    folder = tmp_path / "motion" / "turntable"
    folder.mkdir(parents=True)
    np.savez(
        folder / "turn.npz",
        time_s=times_s,
        gyro_dps=1.1 * motion.gyro_dps(times_s, 0.01),
        accel_g=motion.accel_g(times_s),
        truth_quat=motion.orientations(times_s),
    )
    output = ninedof("bench", "accuracy", tmp_path, "--scenes", 0).out
    row = output.partition("Heading drift")[2].splitlines()[2].split("|")
    # 30 degrees too many, gained evenly over the last 7 s of 10.
    assert float(row[2].split()[0]) == pytest.approx(30 * (0.7 / 3) ** 0.5, rel=0.03)
    (folder / "turn.npz").write_bytes(b"PK not an archive")
    assert "turn.npz is not a readable" in ninedof("bench", "accuracy", tmp_path).err


@pytest.mark.emulator
def test_the_speed_benchmark_counts_the_time_on_the_wire(ninedof):
    output = ninedof("bench", "speed", "--seconds", 2, "--modules").out
    bus_ms = float(next(line for line in output.splitlines() if "| bus" in line).split("|")[2])
    assert bus_ms > 102 * 9 / 400  # 102 bytes of samples, at 400 kHz
    assert "ninedof.fusion.kalman" in output
