"""The cases that the accuracy benchmark scores, each a group of trials, and their limits."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from ninedof_tools.sim import scenes
from ninedof_tools.sim.trials import Trial, find_trials, load_trial

BROAD = "BROAD"
SHORT_START = "BROAD, started 2 s before the movement"
LATE_START = "BROAD, started 10 s into the movement"
DELAYS_GIVEN = "BROAD, delays given"
RAW = ", raw gyro"
SCENES = ("waves", "vehicle's turn", "clipping gyro")

# The most that our mean error may be, as a share of VQF's. Any other case may be as large.
MEAN_LIMITS = {
    "repoimu_pendulum": 1.05,
    "repoimu_tstick": 1.05,
    BROAD: 0.85,
    SHORT_START: 0.85,
    "euroc" + RAW: 0.5,
    "phones_clean" + RAW: 0.5,
    "phones_disturbed" + RAW: 0.6,
}
# BROAD's sensor, against its cameras. The accelerometer is on the gyro's chip.
_DELAYS = {"gyro_delay_s": 0.0025, "accel_delay_s": 0.0025, "mag_delay_s": 0.0155}


class Run(NamedTuple):
    """One trial of one case. The filters are told `delays`."""

    case: str
    trial: Trial
    delays: Mapping[str, float] = {}


def trial_limit_deg(case: str, vqf_deg: float) -> float:
    """The most that one trial's error may be."""
    return (1.2 if case in SCENES else 1.5) * vqf_deg + 1.0


def find_files(folder: Path) -> list[Path]:
    """The trials in `motion/SET/` and `broad/`, or in a folder of BROAD's alone."""
    others = sorted(folder.glob("motion/*/*.npz"))
    if (folder / "broad").is_dir():
        return others + find_trials(folder / "broad")
    return others or find_trials(folder)


def recorded_runs(path: Path) -> Iterator[Run]:
    trial = load_trial(path)
    if path.suffix == ".npz":
        yield Run(path.parent.name, trial)
        if trial.removed_offset_dps:
            yield Run(path.parent.name + RAW, trial.with_raw_gyro())
    else:
        yield Run(BROAD, trial)
        yield Run(SHORT_START, trial.excerpt(trial.movement_start_s - 2))
        late = trial.excerpt(trial.movement_start_s + 10)
        if late.moving.any():
            yield Run(LATE_START, late)
        yield Run(DELAYS_GIVEN, trial, _DELAYS)


def made_up_runs(count: int) -> Iterator[Run]:
    """So many of each scene. The filter's constants were chosen on seeds under 100."""
    for index in range(count):
        seed = 100 + index
        rate_dps = (-1) ** index * (10 - 7 * index / max(count - 1, 1))
        turn = scenes.vehicle_turn(round(rate_dps, 1), seed=seed)
        yield from map(Run, SCENES, (scenes.waves(seed), turn, scenes.clipping_gyro(seed)))
