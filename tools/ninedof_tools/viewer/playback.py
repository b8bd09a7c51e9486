"""A log's or a recording's estimates, worked out once and handed to the page whole."""

import math
from array import array
from collections.abc import Iterable, Sequence
from concurrent.futures import Future

import numpy as np

from ninedof.ahrs import Ahrs
from ninedof.fusion.frames import from_enu
from ninedof_tools.errors import NinedofError
from ninedof_tools.viewer.broadcast import Broadcast

# The parts of a row, named as in a live board's samples, and their lengths. Time is first.
_LAYOUT = {
    "time_s": 1,
    "quaternion": 4,
    "pose": 4,
    "angles_deg": 3,
    "flags": 1,
    "accuracy_deg": 1,
    "gyro_dps": 3,
    "accel_g": 3,
    "mag_ut": 3,
    "is_mag_raw": 1,
}
_WIDTH = sum(_LAYOUT.values())
_ABSENT = (math.nan, math.nan, math.nan)
_MOST_ROWS = 25 * 3600 * 12  # 100 MB, which the page has to hold too
_LONGEST_STEP_S = 0.5  # a longer one leaves a gap in the plots, unless it is usual in this file


class Playback:
    """What the server serves in place of a board's session."""

    kind = "file"

    def __init__(self) -> None:
        self.broadcast = Broadcast()
        self.downloads: dict[str, bytes] = {}

    def request(self, action: str) -> Future[None] | None:
        """A file takes no commands."""
        return None

    def load(self, name: str, steps: Iterable[tuple[float, Ahrs]]) -> None:
        """`steps` are replay's. Time is counted from the first of them."""
        values = array("f")
        start_s = last = None
        for time_s, last in steps:
            if len(values) == _MOST_ROWS * _WIDTH:
                self.broadcast.say(f"only the first {_MOST_ROWS} estimates are shown")
                break
            start_s = time_s if start_s is None else start_s
            values.extend(_row(time_s - start_s, last))
        if last is None:
            raise NinedofError(f"{name} is too short for an estimate")
        steps_s = np.diff(values[::_WIDTH]) if len(values) > _WIDTH else [0.0]
        self.downloads["/samples"] = values.tobytes()  # the page runs on this same machine
        self.broadcast.set_state(
            name,
            last.options["frame"],
            last.options,
            layout=_LAYOUT,
            longest_step_s=max(_LONGEST_STEP_S, 1.5 * float(np.median(steps_s))),
        )


def _row(time_s: float, ahrs: Ahrs) -> Sequence[float]:
    gyro_dps, accel_g, mag_ut = ahrs.readings()
    raw_mag_ut = None if ahrs.calibration.has_field else ahrs.raw_mag_ut
    return [
        time_s,
        *ahrs.quaternion,
        *from_enu(ahrs.quaternion, ahrs.options["frame"]),  # which undoes itself
        *ahrs.angles_deg(),
        ahrs.flags,
        ahrs.heading_accuracy_deg,
        *(gyro_dps or _ABSENT),
        *(accel_g or _ABSENT),
        *(mag_ut or raw_mag_ut or _ABSENT),
        bool(raw_mag_ut and not mag_ut),
    ]
