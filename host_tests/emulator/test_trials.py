"""A phone that a walker carries, played through the chips and the emulated RP2040."""

import numpy as np
import pytest

from host_tests.harness import rms
from ninedof_tools.bench.cases import Run, trial_limit_deg
from ninedof_tools.bench.scores import score
from ninedof_tools.install.build import build_files
from ninedof_tools.messages import Estimate
from ninedof_tools.sim import presets
from ninedof_tools.sim.emulator import EmulatedBoard
from ninedof_tools.sim.motion import error_deg
from ninedof_tools.sim.scoring import timed_messages
from ninedof_tools.sim.trials import load_trial
from ninedof_tools.sim.virtual import stored_files

SECONDS = 20


@pytest.mark.emulator
def test_a_phone_in_a_pocket_streams_within_the_limit_of_a_trial(recordings):
    path = recordings / "motion" / "phones_disturbed" / "a_iPhone5_FrontPocket.npz"
    rig, calibration = presets.playing(path, SECONDS + 1)
    board = EmulatedBoard(rig, build_files("pico") | stored_files({}, calibration))
    errors_deg = np.array(
        [
            error_deg(message.quaternion, rig.motion.orientation(time_s))
            for time_s, message in timed_messages(board, SECONDS, latency_s=0.011)
            if isinstance(message, Estimate)
        ]
    )
    vqf = score(Run("phones", load_trial(path).excerpt(0, SECONDS)), ["VQF"])["VQF"]
    assert len(errors_deg) > 25 * (SECONDS - 2)
    assert rms(errors_deg[np.isfinite(errors_deg)]) < trial_limit_deg("phones", vqf.error_deg)
