"""`ninedof bench ahrs`: what Ahrs costs for each sample, and its error at every sample."""

import argparse
from pathlib import Path

import numpy as np

from ninedof.ahrs import Ahrs
from ninedof_tools.bench.tables import print_table
from ninedof_tools.errors import NinedofError
from ninedof_tools.sim.trials import Score, Trial, find_trials, load_trial
from ninedof_tools.terminal.arguments import positive_number
from ninedof_tools.terminal.progress import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--broad", type=Path, metavar="FOLDER", help="also score these trials")
    parser.add_argument(
        "--peer", type=Path, metavar="FOLDER", help="also time this copy of micropython-fusion"
    )
    parser.add_argument(
        "--seconds", type=positive_number, default=30, help="of samples, for each timing (30)"
    )


def run(arguments: argparse.Namespace) -> None:
    if arguments.seconds < 1:
        raise NinedofError("--seconds must be at least 1")
    paths = find_trials(arguments.broad) if arguments.broad else []
    _print_costs(arguments.peer, arguments.seconds)
    if paths:
        _print_errors(paths)


def scores(trial: Trial) -> tuple[Score, Score]:
    """Of Ahrs and of VQF, both with their defaults and read after every sample."""
    from ninedof_tools.bench.peers import run_vqf  # the peers are an extra

    ahrs = Ahrs(calibrated=True)
    estimates = []
    columns = trial.gyro_dps.tolist(), trial.accel_g.tolist(), trial.mag_ut.tolist()
    for gyro_dps, accel_g, mag_ut in zip(*columns, strict=True):
        ahrs.update(gyro_dps, accel_g, mag_ut, 1 / trial.rate_hz)
        estimates.append(ahrs.quaternion)
    rows = np.arange(len(estimates))
    return trial.score(rows, np.array(estimates)), trial.score(rows, run_vqf(trial))


def _print_costs(peer_folder: Path | None, seconds: float) -> None:
    from ninedof_tools.bench import ahrs_speed  # the emulator is an extra

    contenders = ahrs_speed.contenders() + ([ahrs_speed.peer(peer_folder)] if peer_folder else [])
    rows = []
    with progress_bar("Timing") as show:
        for done, contender in enumerate(contenders, 1):
            cost = ahrs_speed.measure(contender, seconds)
            cells = (
                f"{cost.mean_ms:.2f}",
                f"{cost.longest_ms:.1f}",
                f"{cost.heap_bytes / 1024:.0f}",
            )
            rows.append([contender.name, *cells])
            if show:
                show(done / len(contenders))
    print(f"Emulated RP2040 at 125 MHz, {seconds:g} s of tumbling at {ahrs_speed.RATE_HZ} Hz.")
    print_table(["One sample", "Mean, ms", "Longest, ms", "Heap, KB"], rows)


def _print_errors(paths: list[Path]) -> None:
    results = {}
    with progress_bar("Scoring") as show:
        for done, path in enumerate(paths, 1):
            pair = scores(load_trial(path))
            results[path.stem] = np.array(
                [(each.total_deg, each.inclination_deg) for each in pair]
            )
            if show:
                show(done / len(paths))
    results["mean"] = np.mean(list(results.values()), axis=0)
    rows = [
        [name, *(f"{total:.2f} / {inclination:.2f}" for total, inclination in pair)]
        for name, pair in results.items()
    ]
    print("\nRMS error in degrees at every sample, total / inclination.")
    print_table(["Trial", "Ahrs", "VQF"], rows)
