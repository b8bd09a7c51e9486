"""`ninedof bench accuracy`: score the filters and their peers on a folder of BROAD trials."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ninedof.fusion.an5023 import An5023Filter
from ninedof.fusion.kalman import KalmanFilter
from ninedof_tools.bench import peers
from ninedof_tools.bench.tables import print_table
from ninedof_tools.logs.output import whole_file
from ninedof_tools.sim.trials import Score, Trial, find_trials, load_trial
from ninedof_tools.terminal.progress import progress_bar

FILTERS = ("ninedof", "an5023", "VQF", "imufusion", "Madgwick")
# The most that our total and inclination errors may be, as shares of VQF's.
TARGETS = {"whole": (0.90, 1.0), "short start": (0.95, 1.05), "delays given": (1.0, 1.0)}
_PEERS = {"VQF": peers.run_vqf, "imufusion": peers.run_imufusion, "Madgwick": peers.run_madgwick}
_SHORT_START_S = 2.0
# BROAD's sensor, against its cameras. The accelerometer is on the gyro's chip.
_DELAYS = {"gyro_delay_s": 0.0025, "accel_delay_s": 0.0025, "mag_delay_s": 0.0155}

_Results = dict[str, dict[str, dict[str, Score]]]  # by case, trial and filter


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="holds BROAD's .mat files")
    parser.add_argument("--plot", metavar="FILE", help="also draw the result, as a PNG")


def run(arguments: argparse.Namespace) -> None:
    paths = find_trials(arguments.folder)
    results: _Results = {case: {} for case in TARGETS}
    with progress_bar("Scoring") as show:
        for done, path in enumerate(paths, 1):
            trial = load_trial(path)
            for case in TARGETS:
                results[case][trial.name] = score(trial, case)
            if show:
                show(done / len(paths))
    print(f"RMS error in degrees, total / inclination, on {len(paths)} trials.")
    for case, trials in results.items():
        rows = [
            [name, *(_cell(each) for each in scores.values())] for name, scores in trials.items()
        ]
        means = [_mean(trials, name) for name in FILTERS]
        print_table([case, *FILTERS], [*rows, ["mean", *map(_cell, means)]])
    _print_targets(results)
    if arguments.plot:
        _draw(results, arguments.plot)


def score(trial: Trial, case: str, filters: Sequence[str] = FILTERS) -> dict[str, Score]:
    """Each filter's score in one of the TARGETS' cases, all at the ends of the same blocks."""
    if case == "short start":
        trial = trial.excerpt(trial.movement_start_s - _SHORT_START_S)
    delays = _DELAYS if case == "delays given" else {}
    rows, estimates = trial.run(KalmanFilter(**delays))  # type: ignore[arg-type]
    scores = {"ninedof": trial.score(rows, estimates)}
    shifted = peers.without_delays(trial, **delays) if delays else trial
    for name in filters:
        if name == "an5023":
            scores[name] = trial.score(*shifted.run(An5023Filter()))
        elif name in _PEERS:
            scores[name] = trial.score(rows, _PEERS[name](shifted)[rows])
    return scores


def _mean(trials: dict[str, dict[str, Score]], name: str) -> Score:
    return Score(*np.mean([scores[name] for scores in trials.values()], axis=0).tolist())


def _cell(result: Score) -> str:
    return f"{result.total_deg:.2f} / {result.inclination_deg:.2f}"


def _print_targets(results: _Results) -> None:
    rows = []
    for case, trials in results.items():
        ours, theirs = _mean(trials, "ninedof"), _mean(trials, "VQF")
        shares = ours.total_deg / theirs.total_deg, ours.inclination_deg / theirs.inclination_deg
        verdicts = [
            f"{share:.2f} (at most {limit:.2f}, {'met' if share <= limit else 'MISSED'})"
            for share, limit in zip(shares, TARGETS[case], strict=True)
        ]
        worse = [
            name.partition("_")[0]
            for name, scores in trials.items()
            if scores["ninedof"].total_deg > scores["VQF"].total_deg + 1
        ]
        rows.append([case, *verdicts, ", ".join(worse) or "none"])
    print_table(["ninedof / VQF", "Total", "Inclination", "Trials over 1 degree worse"], rows)


def _draw(results: _Results, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 6), layout="constrained")
    cases = list(results.items())[:2]
    for axes, (case, trials) in zip(figure.subplots(len(cases)), cases, strict=True):
        labels = [name.partition("_")[0] for name in trials]
        for name, marker in zip(FILTERS, "oxD^v", strict=True):
            errors = [scores[name].total_deg for scores in trials.values()]
            size = 8 if name == "ninedof" else 5
            axes.plot(errors, marker, markersize=size, label=f"{name}, {np.mean(errors):.2f}")
        axes.set_xticks(range(len(labels)), labels)
        axes.set(title=f"BROAD trials, {case}", ylabel="total RMS error, degrees", yscale="log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
        axes.legend(title="mean", loc="center left", bbox_to_anchor=(1, 0.5))
    with whole_file(path) as file:
        figure.savefig(file, format="png", dpi=100)
