"""Runs the filters and their peers on one trial, and scores all at the same instants."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ninedof.fusion.an5023 import An5023Filter
from ninedof.fusion.kalman import KalmanFilter
from ninedof_tools.bench import peers
from ninedof_tools.bench.cases import Run
from ninedof_tools.sim.trials import Array, Indices, Trial, heading_errors_deg

FILTERS = ("ninedof", "VQF", "Madgwick", "imufusion", "an5023")
_PEERS = {"VQF": peers.run_vqf, "imufusion": peers.run_imufusion, "Madgwick": peers.run_madgwick}


class Result(NamedTuple):
    """RMS errors of one filter on one trial."""

    error_deg: float  # the total error; without a magnetometer, the inclination's
    inclination_deg: float
    drift_deg: float | None  # without a magnetometer: of the heading, from the first estimate's
    # Of the filters that state their accuracy, with a magnetometer:
    within: float | None = None  # the share of headings that lie within the stated bound
    width: float | None = None  # the median bound, over the RMS heading error


def score(run: Run, filters: Sequence[str] = FILTERS) -> dict[str, Result]:
    """By filter. Madgwick is left out where there is no magnetometer."""
    trial = run.trial
    shifted = peers.without_delays(trial, **run.delays) if run.delays else trial
    ours = KalmanFilter(use_magnetometer=trial.has_field, **run.delays)  # type: ignore[arg-type]
    rows, result = _run_filter(trial, ours)
    results = {"ninedof": result}
    for name in filters:
        if name == "an5023":
            results[name] = _run_filter(shifted, An5023Filter(use_magnetometer=trial.has_field))[1]
        elif name in _PEERS and (trial.has_field or name != "Madgwick"):
            results[name] = _result(trial, rows, _PEERS[name](shifted)[rows])
    return results


def _run_filter(trial: Trial, fusion: KalmanFilter | An5023Filter) -> tuple[Indices, Result]:
    outputs = []
    for row, block in trial.blocks():
        fusion.update(block)
        outputs.append((row, *fusion.quaternion, fusion.heading_accuracy_deg))
    table = np.array(outputs)
    rows = table[:, 0].astype(np.int64)
    return rows, _result(trial, rows, table[:, 1:5], table[:, 5])


def _result(
    trial: Trial, rows: Indices, estimates: Array, bounds_deg: Array | None = None
) -> Result:
    total_deg, heading_deg, inclination_deg = trial.score(rows, estimates)
    scored = trial.is_scored(rows)
    errors_deg = heading_errors_deg(estimates[scored], trial.truth[rows][scored])
    if not trial.has_field:
        drift_deg = np.unwrap(errors_deg, period=360) - errors_deg[0]
        return Result(inclination_deg, inclination_deg, float(np.sqrt(np.mean(drift_deg**2))))
    if bounds_deg is None:
        return Result(total_deg, inclination_deg, None)
    within = float(np.mean(np.abs(errors_deg) <= bounds_deg[scored]))
    width = float(np.median(bounds_deg[scored])) / heading_deg
    return Result(total_deg, inclination_deg, None, within, width)
