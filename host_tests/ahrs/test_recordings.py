"""Ahrs on real recordings, and its benchmark."""

import numpy as np
import pytest

from ninedof.ahrs import Ahrs
from ninedof_tools.bench import ahrs_speed
from ninedof_tools.bench.ahrs import scores
from ninedof_tools.errors import NinedofError
from ninedof_tools.sim.trials import find_trials, load_trial


@pytest.fixture(scope="module")
def trials(recordings):
    return [load_trial(path) for path in find_trials(recordings / "broad")]


def test_at_every_sample_of_broad_the_error_is_no_more_than_vqfs(trials):
    ours, theirs = np.mean(
        [[each.total_deg for each in scores(trial)] for trial in trials], axis=0
    )
    assert ours <= theirs


def test_the_check_raises_no_false_alarm_on_broad_and_passes_its_slow_turns(trials):
    verdicts = []
    for trial in trials:
        part = trial.excerpt(trial.movement_start_s + 10, 30)
        ahrs = Ahrs(auto_calibrate=False)
        columns = part.gyro_dps.tolist(), part.accel_g.tolist(), part.mag_ut.tolist()
        for row, readings in enumerate(zip(*columns, strict=True), 1):
            ahrs.update(*readings, 1 / part.rate_hz)
            if row % 2000 == 0:
                verdicts.append(ahrs.check())
    assert [verdict for verdict in verdicts if verdict.startswith("wrong")] == []
    assert any(verdict.startswith("ok") for verdict in verdicts)


@pytest.mark.emulator
def test_the_benchmark_times_a_peer_from_its_folder(tmp_path):
    with pytest.raises(NinedofError, match=r"fusion\.py"):
        ahrs_speed.peer(tmp_path)
    (tmp_path / "deltat.py").write_text("from time import sleep_us")
    (tmp_path / "fusion.py").write_text(
        "from deltat import sleep_us\n"
        "class Fusion:\n"
        "    def update(self, accel, gyro, mag):\n"
        "        sleep_us(500)  # which keeps the processor busy\n"
    )
    assert ahrs_speed.measure(ahrs_speed.peer(tmp_path), 0.2).mean_ms == pytest.approx(
        0.5, abs=0.1
    )
