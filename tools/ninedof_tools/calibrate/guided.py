"""Leads the user through calibrating a board. Nothing here saves."""

import contextlib
import json
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ninedof.calibration.accelerometer import fit_six_faces
from ninedof.hints import Vector
from ninedof_tools.calibrate.advice import next_move, verdict
from ninedof_tools.client import Client, CommandError
from ninedof_tools.connection.changes import set_setting
from ninedof_tools.errors import NinedofError
from ninedof_tools.messages import RawBlock

Show = Callable[[str], None]

_ASK_EVERY_S = 0.3
_FACES = ("+X", "-X", "+Y", "-Y", "+Z", "-Z")
_STILL_BLOCKS = 30
_STILL_G = 0.012  # the most that a block's mean may stray; a steady hand manages that
_UPRIGHT = 0.94  # the cosine of 20 degrees


def magnetometer(client: Client, seconds: float, show: Show) -> str:
    """Gather until the fit is good, the time is up or Ctrl-C comes. Returns the verdict."""
    _check_sensors(client)
    client.command("calibration begin")
    with contextlib.suppress(KeyboardInterrupt):
        for _ in _rounds(client, seconds):
            progress = client.command("calibration progress")
            if progress["state"] == "good":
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
    return verdict(client.command("calibration"), progress["coverage_percent"])


def accelerometer(client: Client, seconds: float, show: Show) -> str:
    """Wait for a still second on each face, in any order. Returns the verdict."""
    _check_sensors(client)
    faces: dict[str, Vector] = {}
    recent: deque[Any] = deque(maxlen=_STILL_BLOCKS)
    end_s = time.monotonic() + seconds
    with _raw_samples(client):
        while missing := [face for face in _FACES if face not in faces]:
            if time.monotonic() > end_s:
                raise NinedofError(
                    f"the board never lay still with {', '.join(missing)} up, "
                    "so nothing has changed"
                )
            show(
                f"{len(faces)} of 6 faces. Hold it still with one of these up: {' '.join(missing)}"
            )
            for message in client.poll():
                if isinstance(message, RawBlock) and message.accel_counts:
                    recent.append(np.mean(message.accel_g, axis=0))
                    if len(recent) == _STILL_BLOCKS:
                        faces |= _face_of(np.array(recent))
    offset_g, gain = fit_six_faces([faces[face] for face in _FACES])
    install(client, {"accel_offset_g": offset_g, "accel_gain": gain})
    offsets = ", ".join(f"{1000 * each:z.0f}" for each in offset_g)
    gains = ", ".join(f"{each:.3f}" for each in gain)
    is_usual = max(map(abs, offset_g)) < 0.15 and max(abs(each - 1) for each in gain) < 0.08
    words = "Good." if is_usual else "Far from what this chip should need: run `ninedof doctor`."
    return f"{words}\nOffsets {offsets} mg, gains {gains}."


def gyro(client: Client, seconds: float, show: Show) -> str:
    """Wait for rest, and take the learnt offset as the starting value. Returns the verdict."""
    _check_sensors(client)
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


def install(client: Client, document: dict[str, Any]) -> None:
    """Replace the parts of the board's calibration that the document holds."""
    client.command("calibration set " + json.dumps(document, separators=(",", ":")))


def _check_sensors(client: Client) -> None:
    if faults := client.command("status")["active_faults"]:
        raise NinedofError(f"the board reports {', '.join(faults)}: run `ninedof doctor`")


def _rounds(client: Client, seconds: float) -> Iterator[None]:
    end_s = time.monotonic() + seconds
    while time.monotonic() < end_s:
        yield
        next_s = time.monotonic() + _ASK_EVERY_S
        while time.monotonic() < next_s:
            client.poll()


def _face_of(readings_g: Any) -> dict[str, Vector]:
    mean = readings_g.mean(axis=0)
    axis = int(np.abs(mean).argmax())
    length = np.linalg.norm(mean)
    is_still = np.abs(readings_g - mean).max() < _STILL_G and 0.7 < length < 1.3
    if not is_still or abs(mean[axis]) < _UPRIGHT * length:
        return {}
    return {_FACES[2 * axis + int(mean[axis] < 0)]: tuple(mean.tolist())}


@contextlib.contextmanager
def _raw_samples(client: Client) -> Iterator[None]:
    output_format, fields = client.settings["format"], client.settings["fields"]
    try:
        client.command("set format quaternion")
        client.command("set fields raw")
        yield
    finally:
        set_setting(client, "fields", fields)
        set_setting(client, "format", output_format)
