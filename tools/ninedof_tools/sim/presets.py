"""Ready-made rigs, each with the calibration that suits it."""

from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np
from scipy.linalg import polar

from ninedof.calibration.model import Calibration
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs import LogOptions, read_log
from ninedof_tools.sim.chip_errors import ChipErrors
from ninedof_tools.sim.motion import FIELD_UT, Motion
from ninedof_tools.sim.recorded import Recorded
from ninedof_tools.sim.rig import HARD_IRON_UT, SOFT_IRON, SensorRig

_LEAD_IN_S = 3.0  # of the long rest that a BROAD trial starts with


def beside_iron(motion: Motion, seed: int = 0) -> tuple[SensorRig, Calibration]:
    """Noisy but otherwise flawless chips, beside strong hard and soft iron."""
    rig = SensorRig(motion, seed, hard_iron_ut=HARD_IRON_UT, soft_iron=SOFT_IRON)
    soft_iron = np.linalg.inv(SOFT_IRON).tolist()
    fit = {"hard_iron_ut": HARD_IRON_UT, "soft_iron": soft_iron, "field_ut": FIELD_UT}
    return rig, Calibration.from_dict(fit)


def as_bought(motion: Motion, seed: int = 0) -> tuple[SensorRig, Calibration]:
    """The same with the errors of gain, offset and alignment that real chips come with."""
    drawn = ChipErrors.draw(seed)
    turn = polar(drawn.mag_matrix)[0]
    errors = replace(drawn, mag_matrix=SOFT_IRON @ turn, hard_iron_ut=np.array(HARD_IRON_UT))
    return SensorRig(motion, seed, errors=errors), errors.calibration(FIELD_UT)


def playing(
    path: Path, seconds: float, options: LogOptions | None = None
) -> tuple[SensorRig, Calibration]:
    """Chips that deliver up to `seconds` of a log or a trial, taken as calibrated."""
    is_trial = path.suffix.lower() in (".mat", ".npz")
    motion = _read_trial(path, seconds) if is_trial else _read(path, seconds, options)
    has_field = motion.mag_ut(np.zeros(1)).any()
    calibration = Calibration(hard_iron_ut=(0.0, 0.0, 0.0) if has_field else None)
    return SensorRig(motion, ideal=True), calibration


def _read_trial(path: Path, seconds: float) -> Recorded:
    from ninedof_tools.sim.trials import load_trial  # needs SciPy

    trial = load_trial(path)
    start_s = trial.movement_start_s - _LEAD_IN_S
    trial = trial.excerpt(start_s, min(seconds, len(trial.truth) / trial.rate_hz))
    times_s = np.arange(len(trial.truth)) / trial.rate_hz
    mag_ut = trial.mag_ut if trial.has_field else None
    return Recorded(times_s, trial.gyro_dps, trial.accel_g, mag_ut, trial.truth)


def _read(path: Path, seconds: float, options: LogOptions | None) -> Recorded:
    stream = (sample for sample in read_log(path, options) if sample.accel_g)
    first = next(stream, None)
    samples = list(takewhile(lambda each: first and each.time_s < first.time_s + seconds, stream))
    if len(samples) < 2:
        raise NinedofError(f"{path} has too few rows to play")
    times_s, accel_g, gyro_dps, fields_ut = zip(*samples, strict=True)
    # A chip always has a reading, so the nearest one fills each hole.
    newest = next(filter(None, fields_ut), (0.0, 0.0, 0.0))
    return Recorded(times_s, gyro_dps, accel_g, [newest := each or newest for each in fields_ut])
