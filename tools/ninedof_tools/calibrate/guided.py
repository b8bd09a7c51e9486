"""Leads the user through calibrating one sensor of a board. Nothing here saves."""

import contextlib
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ninedof_tools.calibrate.advice import CIRCLES, has_level_fit, next_move, verdict
from ninedof_tools.calibrate.board import check_sensors, install, raw_samples
from ninedof_tools.calibrate.faces import Faces, faces_verdict
from ninedof_tools.client import Client, CommandError
from ninedof_tools.errors import NinedofError
from ninedof_tools.messages import RawBlock

Show = Callable[[str], None]

_ASK_EVERY_S = 0.3
_STILL_BLOCKS = 30


def magnetometer(client: Client, seconds: float, show: Show) -> str:
    """Gather until the fit is good, the time is up or Ctrl-C comes. Returns the verdict."""
    check_sensors(client)
    client.command("calibration begin")
    with contextlib.suppress(KeyboardInterrupt):
        for _ in _rounds(client, seconds):
            progress = client.command("calibration progress")
            has_circled = has_level_fit(progress) and progress["circles"] >= CIRCLES
            if progress["state"] == "good" or has_circled:
                break
            covered = progress["cells"].count("1")
            bar = "#" * covered + "." * (len(progress["cells"]) - covered)
            show(f"[{bar}] {progress['coverage_percent']:3} %  {next_move(progress)}")
    progress = client.command("calibration progress")
    if not progress["fits"]:
        cure = "turn the board every way, also upside down"
        if progress["coverage_percent"] > 70 or progress["state"] == "disturbed":
            cure = "move away from magnets, steel and loudspeakers"
        raise NinedofError(
            f"no sure fit at {progress['coverage_percent']} % coverage, so nothing has changed: "
            f"{cure}, and try again"
        )
    calibration = client.command("calibration")
    return verdict(calibration, progress["coverage_percent"], "level_axis" in calibration)


def accelerometer(client: Client, seconds: float, show: Show) -> str:
    """Wait for a still second on each face, in any order. Returns the verdict."""
    check_sensors(client)
    faces = Faces()
    recent: deque[Any] = deque(maxlen=_STILL_BLOCKS)
    end_s = time.monotonic() + seconds
    with raw_samples(client):
        while missing := faces.missing:
            if time.monotonic() > end_s:
                raise NinedofError(
                    f"the board never lay still with {', '.join(missing)} up, "
                    "so nothing has changed"
                )
            done = 6 - len(missing)
            show(f"{done} of 6 faces. Hold it still with one of these up: {' '.join(missing)}")
            for message in client.poll():
                if isinstance(message, RawBlock) and message.accel_counts:
                    recent.append(np.mean(message.accel_g, axis=0))
                    if len(recent) == _STILL_BLOCKS:
                        faces.offer(recent)
    install(client, faces.fit())
    return faces_verdict(faces.fit())


def gyro(client: Client, seconds: float, show: Show) -> str:
    """Wait for rest, and take the learnt offset as the starting value. Returns the verdict."""
    check_sensors(client)
    if client.settings["filter"] != "default":
        raise NinedofError(
            "only the default filter finds rest: `ninedof config set filter default`"
        )
    show("Lay the board down and leave it still.")
    for _ in _rounds(client, seconds):
        try:
            client.command("calibration gyro")
        except CommandError as error:
            if error.name != "not_ready":
                raise
        else:
            rates_dps = client.command("calibration")["gyro_offset_dps"]
            return f"Good.\nGyro offset {', '.join(f'{each:z.2f}' for each in rates_dps)} deg/s."
    raise NinedofError("the board never lay still, so nothing has changed")


def _rounds(client: Client, seconds: float) -> Iterator[None]:
    end_s = time.monotonic() + seconds
    while time.monotonic() < end_s:
        yield
        next_s = time.monotonic() + _ASK_EVERY_S
        while time.monotonic() < next_s:
            client.poll()
