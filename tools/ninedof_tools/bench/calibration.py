"""`ninedof bench calibration`: what one tumble's calibration is worth, on BROAD's trials.

Each draw of chip errors is put on all the trials. It is calibrated from one trial, and the
default filter is then scored on all the others.
"""

import argparse
import copy
import time
from collections.abc import Sequence
from itertools import cycle, islice
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ninedof.ahrs import Ahrs
from ninedof.calibration.model import Calibration
from ninedof.fusion.block import Block
from ninedof_tools.bench.tables import print_table
from ninedof_tools.calibrate import parameters as p
from ninedof_tools.calibrate.effects import any_poses, effects
from ninedof_tools.calibrate.field_only import gather
from ninedof_tools.calibrate.fitting import Result, collect, fit
from ninedof_tools.calibrate.readings import Readings
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs import read_log
from ninedof_tools.sim.chip_errors import ChipErrors
from ninedof_tools.sim.trials import Trial, find_trials, load_trial
from ninedof_tools.terminal.progress import progress_bar

MOST_RATIO = 1.25  # of the calibrated error to a flawless sensor's
# By BROAD's numbers. Draws take turns among the tumbles.
TUMBLES = {
    "01": "slow",
    "03": "slow",
    "07": "fast",
    "21": "fast, with translation",
    "29": "with translation, past a magnet",
}
_WITH_ATTACHED_MAGNET = range(32, 37)  # their iron is not the one that was calibrated
_MINUTE_S = 60.0
_LEAD_IN_S = 2.0
_BROAD_FIELD_UT = 44.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="holds BROAD's .mat files")
    parser.add_argument("--draws", type=int, default=10, help="of chip errors (10)")
    parser.add_argument(
        "--logs", nargs="*", type=Path, default=[], help="real tumbles, to fit whole and in halves"
    )


def run(arguments: argparse.Namespace) -> int:
    paths = {path.name[:2]: path for path in find_trials(arguments.folder)}
    if absent := sorted(TUMBLES.keys() - paths.keys()):
        raise NinedofError(f"{arguments.folder} lacks the trials {', '.join(absent)}")
    if arguments.draws < len(TUMBLES):
        raise NinedofError(f"--draws takes {len(TUMBLES)} or more, one for each tumble")
    scorers = {
        number: Scorer(load_trial(path))
        for number, path in paths.items()
        if number.isdigit() and int(number) not in _WITH_ATTACHED_MAGNET
    }
    is_met = _print_draws(scorers, arguments.draws)
    for path in arguments.logs:
        _print_log(path)
    return 0 if is_met else 1


class Scorer:
    """Scores a calibration of a faulty sensor on one trial, which it cuts into blocks once."""

    def __init__(self, trial: Trial) -> None:
        self.trial = trial
        rows, self._blocks = zip(*trial.blocks(), strict=True)
        self._rows = np.array(rows)
        self.flawless_deg = self.error_deg(ChipErrors(), None)

    def error_deg(self, errors: ChipErrors, calibration: Calibration | None) -> float:
        """The total RMS error."""
        ahrs = Ahrs(calibration, calibrated=calibration is None)
        estimates = []
        for block in _with_errors(self._blocks, errors):
            ahrs.update_block(block)
            estimates.append(ahrs.quaternion)
        return self.trial.score(self._rows, np.array(estimates)).total_deg


def calibrate_from(trial: Trial, errors: ChipErrors) -> Result:
    """The fit of a trial, as a sensor with these errors reads it."""
    return _fit(
        Readings(
            np.arange(len(trial.truth)) / trial.rate_hz,
            errors.gyro_dps(trial.gyro_dps),
            errors.accel_g(trial.accel_g),
            errors.mag_ut(trial.mag_ut),
        )
    )


def _fit(readings: Readings) -> Result:
    return fit(readings, gather(readings.fields_ut.tolist()), Calibration())


def _with_errors(blocks: Sequence[Block], errors: ChipErrors) -> list[Block]:
    """The errors are linear, so a block's means and moments take them as its samples would."""
    faulty = [copy.copy(block) for block in blocks]
    for name, reads in {
        "gyro_dps": errors.gyro_dps,
        "gyro_moment_deg": lambda moments: moments @ errors.gyro_matrix.T,
        "accel_g": errors.accel_g,
        "accel_moment_gs": lambda moments: moments @ errors.accel_matrix.T,
        "mag_ut": errors.mag_ut,
        "mag_mean_ut": errors.mag_ut,
    }.items():
        having = [block for block in faulty if getattr(block, name)]
        true = np.reshape([getattr(block, name) for block in having], (-1, 3))
        for block, value in zip(having, reads(true).tolist(), strict=True):
            setattr(block, name, tuple(value))
    return faulty


class _Draw(NamedTuple):
    """Mean errors over the trials that it was not calibrated from."""

    flawless_deg: float
    iron_only_deg: float
    calibrated_deg: float
    from_a_minute_deg: float
    minute_fit_s: float


def _try(scorers: dict[str, Scorer], tumble: str, errors: ChipErrors) -> _Draw:
    trial = scorers[tumble].trial
    others = [scorer for number, scorer in scorers.items() if number != tumble]
    whole = calibrate_from(trial, errors).calibration
    began_s = time.process_time()
    minute = calibrate_from(trial.excerpt(trial.movement_start_s - _LEAD_IN_S, _MINUTE_S), errors)
    fit_s = time.process_time() - began_s
    # What a board finds by itself, at best: the magnetometer's iron and nothing else.
    exact = errors.calibration(_BROAD_FIELD_UT)
    iron = Calibration(exact.hard_iron_ut, exact.soft_iron, exact.field_ut)

    def mean_deg(calibration: Calibration) -> float:
        return fmean(scorer.error_deg(errors, calibration) for scorer in others)

    flawless_deg = fmean(scorer.flawless_deg for scorer in others)
    return _Draw(
        flawless_deg, mean_deg(iron), mean_deg(whole), mean_deg(minute.calibration), fit_s
    )


def _print_draws(scorers: dict[str, Scorer], count: int) -> bool:
    tumbles = list(islice(cycle(TUMBLES), count))
    cases = [(tumble, ChipErrors.draw(seed)) for seed, tumble in enumerate(tumbles)]
    cases += [(tumble, ChipErrors()) for tumble in TUMBLES]
    draws = []
    with progress_bar("Calibrating") as show:
        for done, (tumble, errors) in enumerate(cases, 1):
            draws.append(_try(scorers, tumble, errors))
            if show:
                show(done / len(cases))
    faulty, flawless = np.array(draws[:count]), np.array(draws[count:])
    groups = {
        f"{number}: {kind}": faulty[np.equal(tumbles, number)] for number, kind in TUMBLES.items()
    }
    rows = []
    for name, group in (groups | {"All draws": faulty, "No errors added": flawless}).items():
        mean = _Draw(*group.mean(axis=0))
        worst = max(draw.calibrated_deg / draw.flawless_deg for draw in map(_Draw._make, group))
        ratios = (
            each / mean.flawless_deg for each in (mean.calibrated_deg, mean.from_a_minute_deg)
        )
        values = (mean.flawless_deg, mean.iron_only_deg, mean.calibrated_deg, *ratios, worst)
        rows.append([name, str(len(group)), *(f"{value:.2f}" for value in values)])
    print(f"Total RMS error in degrees: the mean over the other {len(scorers) - 1} trials.")
    header = ["Calibrated from", "Draws", "Flawless", "Iron only", "Calibrated", "Ratio"]
    print_table([*header, "Ratio, from one minute", "Worst ratio"], rows)
    mean = _Draw(*faulty.mean(axis=0))
    is_met = bool(mean.calibrated_deg <= MOST_RATIO * mean.flawless_deg)
    print(f"\nThe ratio of all draws may be {MOST_RATIO}: {'met' if is_met else 'MISSED'}.")
    print(f"Fitting a minute took {mean.minute_fit_s:.1f} s of processor time.")
    return is_met


def _print_log(path: Path) -> None:
    readings, _ = collect(read_log(path))
    middle = len(readings.times_s) // 2
    parts = (readings, readings.part(slice(middle)), readings.part(slice(middle, None)))
    fits = [result.whole for result in map(_fit, parts) if result.whole]
    if len(fits) < len(parts):
        raise NinedofError(f"{path}, or a half of it, has no usable motion")
    rows = []
    for name, indices, scale in (
        ("Gyro gains, %", np.array([0, 4, 8]), 100),
        ("Gyro cross-axis, %", np.array([1, 2, 3, 5, 6, 7]), 100),
        ("Gyro offset, deg/s", p.GYRO_OFFSET, np.degrees(1)),
        ("Accelerometer offset, mg", p.ACCEL_OFFSET, 1000),
        ("Accelerometer gains, %", p.ACCEL_GAIN, 100),
        ("Hard iron, uT", p.HARD_IRON, 1),
        ("Soft iron, %", p.SOFT_IRON, 100),
        ("Alignment, degrees", p.ALIGNMENT, np.degrees(1)),
    ):
        whole, first, second = (scale * each.estimate.values[indices] for each in fits)
        spread, *halves = (scale**2 * np.diag(each.estimate.covariance)[indices] for each in fits)
        squares = (spread, (first - second) ** 2, halves[0] + halves[1])
        found = " ".join(f"{value:z.2f}" for value in whole)
        rows.append([name, found, *(f"{np.sqrt(np.mean(each)):.2f}" for each in squares)])
    print_table([path.name, "Found", "Uncertainty", "Halves differ by", "Should differ by"], rows)
    apart = effects(fits[1].estimate.values, fits[2].estimate.values[None], any_poses())
    print(
        f"\nThe halves differ by {apart.turn_deg:.1f} degrees a turn, {apart.tilt_deg:.2f} of "
        f"tilt and {apart.heading_deg:.1f} of heading."
    )
